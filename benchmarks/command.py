"""Measure the whole `traffic-ca assign` command: its memory, and the wait outside the solve.

Each network gets an empty cache of kernels, so its first run is like the first ever. The targets are
Philadelphia's.
"""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harness import SOURCES, at_most, figure, in_fresh_process, parser_of, peak_bytes, print_table, timed

import traffic_ca as tca

MOST_MEGABYTES, MOST_WAIT, MOST_COMPILING = 500, 4, 20


class Cost(NamedTuple):
    seconds: float
    solving: float
    waiting: float
    megabytes: float
    processor: float  # seconds, of all threads together
    iterations: int
    objective: float

    @classmethod
    def median(cls, runs):
        return cls(*map(median, zip(*runs, strict=True)))


def inputs(source):
    nodes = source.file("node")
    return source.file("net"), source.file("trips"), nodes if nodes.exists() else None


def environment(cache, code=None):
    """The variables for a Python that keeps its kernels in `cache`, and imports from `code` if given."""
    imports = {} if code is None else {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"}
    return os.environ | {"NUMBA_CACHE_DIR": cache} | imports


def run_command(source, gap, threads, cache, code=None):
    net, trips, nodes = inputs(source)
    with TemporaryDirectory() as folder:
        out = Path(folder, "run")
        options = {"nodes": nodes, "gap": gap, "threads": threads, "out": out, **source.weights}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value]
        command = [sys.executable, "-m", "traffic_ca", "assign", net, trips, "--quiet", *flags]
        seconds, ended = timed(
            subprocess.run, command, env=environment(cache, code), capture_output=True, text=True
        )
        if ended.returncode:
            sys.exit(f"The command ended with status {ended.returncode}:\n{ended.stdout}{ended.stderr}")
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Cost(
        seconds=seconds,
        solving=summary["solve_seconds"],
        waiting=seconds - summary["solve_seconds"],
        megabytes=peak_bytes(resource.RUSAGE_CHILDREN) / 1e6,
        processor=used.ru_utime + used.ru_stime,
        iterations=summary["iterations"],
        objective=summary["objective"],
    )


def reading_seconds(source):
    net, trips, nodes = inputs(source)
    return timed(tca.read_network, net, nodes=nodes)[0] + timed(tca.read_demand, trips)[0]


def rows(source, repeats, threads):
    with TemporaryDirectory() as cache:

        def cost(gap, repeats=repeats):
            runs = [in_fresh_process(run_command, source, gap, threads, cache) for _ in range(repeats)]
            return Cost.median(runs)

        first, usual, loose, tight = cost(1e-6, repeats=1), cost(1e-6), cost(1e-4), cost(1e-10)
    reading = median(reading_seconds(source) for _ in range(repeats))
    figures = {
        "The whole command to 1e-6, s": figure(usual.seconds),
        "The wait outside its solve, s": at_most(usual.waiting, MOST_WAIT),
        "Peak memory to 1e-6, MB": at_most(usual.megabytes, MOST_MEGABYTES),
        "Peak memory to 1e-10, MB": at_most(tight.megabytes, MOST_MEGABYTES),
        "Reading, against the solve to 1e-4, s": at_most(reading, loose.solving),
        "Compiling in the first run ever, s": at_most(first.seconds - usual.seconds, MOST_COMPILING),
        "Peak memory of that run, MB": figure(first.megabytes),
    }
    return [{source.title: name, "Measured": value} for name, value in figures.items()]


if __name__ == "__main__":
    args = parser_of(__doc__, ["philadelphia"]).parse_args()
    for name in args.networks:
        print_table(rows(SOURCES[name], args.repeats, args.threads))
