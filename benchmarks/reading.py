"""Show that a demand loads in time and memory proportional to its size.

    python benchmarks/reading.py [--pairs 10000000]

Each format is written at a tenth of the size and at the full size, and read in a fresh process.
The exit status is 1 if a pair costs more than half as much again in the large file.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import in_fresh_process, peak_bytes

from traffic_ca import read_demand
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
}


def listed(square):
    return square.stack().rename_axis(["origin", "destination"]).reset_index(name="trips")


def write(name, count, path):
    """Write the trips between `count` zones, and give their total."""
    zones = np.arange(1, count + 1)
    square = pd.DataFrame(np.random.default_rng(0).integers(1, 10_000, (count, count)) / 100, zones, zones)
    WRITERS[name](square, path)
    return square.to_numpy().sum()


def read(path):
    """The total, and the processor seconds and the further memory that reading takes."""
    before, start = peak_bytes(), time.process_time()
    total = read_demand(path).total
    return total, time.process_time() - start, peak_bytes() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=10_000_000)
    pairs = parser.parse_args().pairs
    print("| Format | Pairs | File, MB | Seconds | Memory, MB |\n|---|--:|--:|--:|--:|")
    growth = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demand"
        for name in WRITERS:
            costs = []
            for count in (math.ceil(math.sqrt(size)) for size in (pairs / 10, pairs)):
                written = in_fresh_process(write, name, count, path)
                total, seconds, memory = in_fresh_process(read, path)
                if not math.isclose(total, written):
                    sys.exit(f"{name}: {written} trips were written, but {total} were read.")
                size = path.stat().st_size
                print(f"| {name} | {count**2:,} | {size / 1e6:.0f} | {seconds:.1f} | {memory / 1e6:.0f} |")
                costs.append(np.array([seconds, memory]) / count**2)
            growth = max(growth, *(costs[1] / costs[0]))
    print(f"\nA pair costs at most {growth:.2f} times as much in the large file as in the small one.")
    return int(growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
