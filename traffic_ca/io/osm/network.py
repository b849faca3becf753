"""An extract's roads for cars as a network."""

from dataclasses import replace

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.osm.extract import read_extract
from traffic_ca.io.osm.links import directed, pieces
from traffic_ca.io.osm.restrictions import banned_turns
from traffic_ca.io.parts import NetworkParts, Unused
from traffic_ca.io.tabular.turns import by_link_ids
from traffic_ca.network import osm
from traffic_ca.network.link_defaults import LinkDefaults
from traffic_ca.options.advice import setting
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.table import Table

_KEPT = [
    "link_id",
    "direction",
    "from_node",
    "to_node",
    "length",
    "geometry",
    "osmid",
    "highway",
    "name",
    "ref",
]


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    extract = read_extract(file)
    roads, nodes = pieces(extract)
    if roads.empty:
        raise InputError(f"{file.name} has no roads for cars. An extract needs ways, and their nodes too.")
    tagged = directed(roads)
    bans, skipped = banned_turns(extract, tagged)
    source = Source(file.name, tagged["osmid"].to_numpy(), "way")
    links = Table(tagged[_KEPT].join(osm.road_values(tagged)), source, checksums=checksums(file.path))
    turns = by_link_ids(tagged[["link_id", "direction"]], bans.assign(banned=True))
    things = {
        f"a set of {skipped:,} turn restrictions that span several roads or hold at some times only": skipped,
        f"access by time of day on {extract.conditional:,} roads": extract.conditional,
    }
    return NetworkParts(
        _with_usual_values(links, file, faults),
        Table(nodes, Source(file.name, nodes["node_id"].to_numpy(), "node")),
        Table(turns, Source(file.name, word="turn ban")) if len(bans) else None,
        {"length_unit": "m", "speed_unit": "km/h", "crs": "EPSG:4326"},
        unused=tuple(Unused(what) for what, count in things.items() if count),
    )


def _with_usual_values(links: Table, file: InputFile, faults: Faults) -> Table:
    """Fill in the road class's speed, lanes and capacity, where neither tags nor link defaults give one."""
    given = file.options.get("link_defaults")
    defaults = LinkDefaults.of(None if given is None else Table.of(given, "link defaults"))
    usual = osm.usual_values(links.frame["link_type"])
    for role, values in defaults.for_links(links, {}, Faults()).items():
        if (name := "lane_capacity" if role == "capacity" else role) in usual:
            usual[name] = usual[name].where(np.isnan(values))
    if count := usual["lane_capacity"].notna().sum():
        faults.warnings.append(
            f"{count:,} links of {file.name} have no capacity, and get a default by road class and lanes. "
            f"Give your own with {setting('link_defaults')}."
        )
    return replace(links, frame=links.frame.fillna(usual).assign(lane_capacity=usual["lane_capacity"]))
