"""Damaged copies of small files, for the readers that we wrote.

Each must give a sound result or an InputError. For a long run: python -m tests.io.fuzzing SEED COUNT
"""

import gzip
import random
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

from tests.io import other_tools as tools
from traffic_ca import InputError, read_demand, read_network
from traffic_ca.io.flows import read_flows

LINKS = "link_id,from_node,to_node,free_flow_time,capacity\n1,1,3,10,1800\n2,3,2,2.5,900\n3,2,1,4,1200\n"
SAMPLES = {
    "links": [
        LINKS,
        "Title\n\nID;A_NODE;B_NODE;dir;Cap_AB;Cap_BA;Length (km);Speed (km/h);name\n"
        '7;1;2;0;1.800;900;1,5;50;"a;b"\n'
        "8;2;N-3;-1;;900;2;30;c\nTotal;;\n",
        'link_id,capacity,fftt,closed,geometry\n1,10,2,0,"LINESTRING (0 0, 1 1)"\n'
        '2,10,2,1,"LINESTRING (1 1, 2 0)"\n',
        "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 2\n"
        "<TOLL FACTOR> 0.5\n"
        "<END OF METADATA>\n~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\t;\n"
        "\t1\t3\t100\t1\t2\t0.15\t4\t;\n\t3\t2\t100\t1\t2\t0.15\t4\t;\n",
    ],
    "demand": [
        "origin,destination,trips\n1,2,300\n2,1,4.5\n007,1,2\n",
        "zone\t1\t2\tTotal\n1\t0\t3\t3\n2\t4\t\t4\nTotal\t4\t3\t7\n",
        "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 7.5\n<END OF METADATA>\n~ note\nOrigin 1\n1 : 0; 2 : 3.5;\n"
        "Origin 2\n1 : 4;\n",
    ],
    "nodes": [
        "node_id,x,y,is_centroid,zone_id\n1,0,0,1,5\n2,1.5,1,true,9\n3,2,0,0,\n",
        "Node\tX\tY\t;\n1\t0\t0\t;\n2\t1\t1\t;\n",
    ],
    "turns": ["from_node,via_node,to_node,penalty\n1,3,2,0.5\n", "from_link,to_link,banned\n1,2,1\n2,3,0\n"],
    "flows": [
        "From\tTo\tVolume\tCost\n1\t3\t5\t1\n3\t2\t5\t1\n2\t1\t0\t1\n",
        "link_id,flow\n1,5\n2,5\n3,0\n",
    ],
}
OTHER_TOOLS = {
    "links": [tools.VISUM_NET, tools.MATSIM, tools.OSM],
    "emme": [tools.EMME],
    "demand": [
        *(tools.VISUM_DMD, tools.VISUM_O, tools.VISUM_V, tools.EMME_MATRIX),
        *(tools.emme_binary(), tools.aem(cars=[[0, 1], [2, 0]])),
    ],
}
PIECES = [
    *"\"',;:\t\n\r ~#<>-.0|\0\u00a0\ufeff\uff11\u00b2\u0663é=",
    *(
        "",
        "nan",
        "inf",
        "-1",
        "1e999",
        "1e308",
        "1e-320",
        "9" * 19,
        "9" * 400,
        "0x10",
        "1,000",
        "1.000",
        "5.4E+09",
    ),
    *(
        "Origin",
        "Origin 0",
        "total",
        "sep=;\n",
        "<END OF METADATA>",
        "<NUMBER OF ZONES> 99999\n",
        "direction",
        "_AB",
    ),
    *(
        "geometry",
        "POINT (1 1)",
        "LINESTRING (nan 0, inf 1)",
        "link_id",
        "zone_id",
        "speed",
        "length",
        "oneway",
    ),
]


def damaged(sample, chance):
    if isinstance(sample, bytes):
        at = chance.randrange(len(sample))
        return sample[:at] + chance.randbytes(2) + sample[at + 2 : chance.choice([None, None, at])]
    text = sample
    for _ in range(chance.choice([1, 1, 2, 3, 6])):
        gaps = [0, *(at + 1 for at, letter in enumerate(text) if letter in ",;:\t\n "), len(text) + 1]
        word = chance.randrange(len(gaps) - 1)
        at, other = sorted(chance.randint(0, len(text)) for _ in range(2))
        lines = text.splitlines(keepends=True) or [""]
        text = chance.choice(
            [
                *[text[: gaps[word]] + chance.choice(PIECES) + text[gaps[word + 1] - 1 :]] * 4,
                text[:at] + chance.choice(PIECES) + text[at:],
                text[:at] + text[at + 1 :],
                text[:at] + text[other:],
                text[:other] + text[at:],
                text[:other],
                text + chance.choice(lines),
                "".join(chance.sample(lines, len(lines))),
                text.replace(chance.choice(",;\t\n1"), chance.choice(PIECES)),
            ]
        )
    data = text.encode(chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace")
    data = gzip.compress(data, mtime=0) if chance.random() < 0.05 else data
    if data and chance.random() < 0.08:
        at = chance.randrange(len(data))
        data = data[:at] + chance.randbytes(1) + data[at + 1 : chance.choice([None, at + 1])]
    return data


def read_soundly(kind, path, links):
    """Read a file, and assert of the result what the solver relies on."""
    if kind == "demand":
        demand = read_demand(path)
        assert np.isfinite(demand.total) and (demand.volume > 0).all()
        assert all(
            ((end >= 0) & (end < len(demand.zones))).all() for end in (demand.origin, demand.destination)
        )
    elif kind == "flows":
        flows = read_flows(path, read_network(links))
        assert flows.shape == (3,) and np.isfinite(flows).all()
    else:
        options = {"links": {}, "emme": tools.EMME_FIELDS}.get(kind)
        network = read_network(links, **{kind: path}) if options is None else read_network(path, **options)
        numbers = network.links.loc[network.is_open, ["free_flow_time", "length", "alpha", "beta"]].to_numpy()
        assert np.isfinite(numbers).all() and (numbers >= 0).all()
        assert all(((end >= 0) & (end < len(network.nodes))).all() for end in (network.tail, network.head))
        assert (network.zone_nodes(network.zones) >= 0).all()


def crashes(seed, count, folder, samples=SAMPLES):
    """The inputs that ended in anything but a sound result or an InputError, each with its traceback."""
    chance, path, links = random.Random(seed), folder / "input", folder / "links.csv"
    links.write_text(LINKS)
    cases = [(kind, sample) for kind, each in samples.items() for sample in each]
    for _ in range(count):
        kind, sample = chance.choice(cases)
        path.write_bytes(damaged(sample, chance))
        if chance.random() < 0.05:
            kind = chance.choice(list(SAMPLES))
        try:
            with warnings.catch_warnings(action="error"):
                read_soundly(kind, path, links)
        except InputError:
            pass
        except Exception:
            yield f"{kind}: {path.read_bytes()!r}\n{traceback.format_exc()}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for samples in (SAMPLES, OTHER_TOOLS):
            for crash in crashes(int(sys.argv[1]), int(sys.argv[2]), Path(scratch), samples):
                print(crash)
