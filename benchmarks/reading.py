"""Show that demands and other tools' networks load in time and memory proportional to their size.

    python benchmarks/reading.py [--pairs 10000000] [--links 400000]

Each format is written at a tenth of the size and at the full size, and read in a fresh process. A size of 0
leaves out its table. The exit status is 1 if a pair or a link costs more than half as much again in the
large file.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tool_networks
from harness import in_fresh_process, peak_bytes

from traffic_ca import read_demand, read_network
from traffic_ca.io.omx.writing import write_matrices
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tntp.writing import write_trips

MOST_GROWTH = 1.5
WRITERS = {
    "TNTP": lambda square, path: write_trips(listed(square), path, zones=len(square)),
    "CSV list": lambda square, path: write_csv(listed(square), path),
    "CSV square": lambda square, path: write_csv(square.reset_index(names="zone"), path),
    "Parquet": lambda square, path: listed(square).to_parquet(path),
    "OMX": lambda square, path: write_matrices(path, {"trips": square}),
    "Visum $V": lambda square, path: write_text(
        path, f"$VN\n{len(square)}\n{' '.join(map(str, square))}\n", square
    ),
    "Visum $O": lambda square, path: write_text(path, "$ON\n", listed(square)),
    "Emme text": lambda square, path: write_text(path, "t matrices\na matrix=mf01\n", listed(square)),
}


def listed(square):
    return square.stack().rename_axis(["origin", "destination"]).reset_index(name="trips")


def write_text(path, header, table):
    path.write_text(header)
    table.to_csv(path, sep=" ", header=False, index=False, mode="a")


def write_demand(name, pairs, path):
    """Write about this many pairs, and give their number and their trips."""
    count = math.ceil(math.sqrt(pairs))
    zones = np.arange(1, count + 1)
    square = pd.DataFrame(np.random.default_rng(0).integers(1, 10_000, (count, count)) / 100, zones, zones)
    WRITERS[name](square, path)
    return count**2, square.to_numpy().sum()


def write_network(name, links, path):
    """Write about this many links, and give their number, as the size and as what is to be read."""
    nodes, roads = tool_networks.grid(links)
    tool_networks.WRITERS[name](nodes, roads, path)
    return 2 * len(roads), 2 * len(roads)


def read(name, path):
    """The trips or the open links, and the processor seconds and the further memory that reading takes."""
    before, start = peak_bytes(), time.process_time()
    if name in WRITERS:
        total = read_demand(path).total
    else:
        total = read_network(path, **tool_networks.OPTIONS.get(name, {})).is_open.sum()
    return total, time.process_time() - start, peak_bytes() - before


def measure(names, write, full_size, unit, path):
    """Print a table, and give the most by which the cost of one pair or link grows."""
    print(f"| Format | {unit.title()}s | File, MB | Seconds | Memory, MB |\n|---|--:|--:|--:|--:|")
    growth = 0.0
    for name in names:
        costs = []
        for size in (full_size / 10, full_size):
            count, written = in_fresh_process(write, name, size, path)
            total, seconds, memory = in_fresh_process(read, name, path)
            if not math.isclose(total, written):
                sys.exit(f"{name}: {written} were written, but {total} were read.")
            megabytes = path.stat().st_size / 1e6
            print(f"| {name} | {count:,} | {megabytes:.0f} | {seconds:.1f} | {memory / 1e6:.0f} |")
            costs.append(np.array([seconds, memory]) / count)
        growth = max(growth, *(costs[1] / costs[0]))
    print(f"\nA {unit} costs at most {growth:.2f} times as much in the large file as in the small one.\n")
    return growth


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=10_000_000)
    parser.add_argument("--links", type=int, default=400_000)
    sizes = parser.parse_args()
    tables = (
        (WRITERS, write_demand, sizes.pairs, "pair"),
        (tool_networks.WRITERS, write_network, sizes.links, "link"),
    )
    with tempfile.TemporaryDirectory() as folder:
        growths = [measure(*table, Path(folder) / "input") for table in tables if table[2]]
    return int(max(growths, default=0) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
