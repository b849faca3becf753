"""What the benchmarks share: the problems, the timing, and the tables."""

import argparse
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
import referee

import traffic_ca as tca

TOWN = Path(__file__).resolve().parents[1] / "networks" / "town"


@dataclass(frozen=True)
class Source:
    """A TNTP problem, with the weights that it was published with."""

    title: str
    pattern: str | Path  # within tntp/ of the public data, unless absolute; {} is net, trips or node
    weights: dict[str, float] = field(default_factory=dict)

    def file(self, kind):
        path = Path(self.pattern)
        path = path.with_name(path.name.format(kind))
        return path if path.is_absolute() else public_data() / "tntp" / path


SOURCES = {
    "chicago": Source(
        "Chicago Sketch",
        "Chicago-Sketch/ChicagoSketch_{}.tntp",
        {"toll_weight": 0.02, "distance_weight": 0.04},
    ),
    "berlin": Source("Berlin Center", "Berlin-Center/berlin-center_{}.tntp"),
    "austin": Source("Austin-sdb", "Austin-sdb/Austin_sdb_{}.txt"),
    "philadelphia": Source("Philadelphia", "Philadelphia/Philadelphia_{}.tntp", {"toll_weight": 0.055}),
    "winnipeg": Source("Winnipeg", "Winnipeg/Winnipeg_{}.tntp"),
    "barcelona": Source("Barcelona", "Barcelona/Barcelona_{}.tntp"),
    "terrassa": Source("Terrassa, no junction costs", "Terrassa-Asymmetric/Terrassa-Asym_{}.tntp"),
    "anaheim": Source("Anaheim", "Anaheim/Anaheim_{}.tntp"),
    "sioux-falls": Source("Sioux Falls", "SiouxFalls/SiouxFalls_{}.tntp"),
    "town": Source("Example town", TOWN / "town_{}.tntp"),
}


def public_data():
    if not os.environ.get("TRAFFIC_CA_DATA"):
        sys.exit("Set TRAFFIC_CA_DATA to the folder of public networks, which holds tntp/ and omx/.")
    return Path(os.environ["TRAFFIC_CA_DATA"])


@dataclass(frozen=True)
class Case:
    """One problem twice: as traffic-ca takes it, and as the referee does."""

    title: str
    network: tca.Network
    demand: tca.Demand | list[tca.UserClass]
    problem: referee.Problem
    options: dict = field(default_factory=dict)

    @classmethod
    def read(cls, name):
        """Each side reads the files for itself."""
        source = SOURCES[name]
        net, trips = source.file("net"), source.file("trips")
        problem = referee.read(net, trips, **source.weights)
        return cls(source.title, tca.read_network(net), tca.read_demand(trips), problem, source.weights)

    @classmethod
    def generated(cls, title, network, demand):
        """For a problem whose zones are blocked, and are its first nodes."""
        zones, links = len(network.zones), network.links
        trips, row = np.zeros((zones, zones)), network.zone_nodes(demand.zones)
        trips[row[demand.origin], row[demand.destination]] = demand.volume
        curve = links[["capacity", "free_flow_time", "alpha", "beta"]].to_numpy(float).T
        problem = referee.Problem(
            len(network.nodes), zones, network.tail, network.head, *curve, np.zeros(len(links)), trips
        )
        return cls(title, network, demand, problem)

    def scaled(self, factor):
        problem = replace(self.problem, demand=factor * self.problem.demand)
        title = f"{self.title}, demand × {factor}"
        return replace(self, title=title, demand=self.demand.scaled(factor), problem=problem)

    def with_options(self, **options):
        return replace(self, options=self.options | options)

    def assign(self, **options):
        with warnings.catch_warnings(action="ignore", category=tca.InputWarning):
            warnings.simplefilter("ignore", tca.ConvergenceWarning)
            return tca.assign(self.network, self.demand, **self.options | options)

    def load_kernels(self):
        """Keep compiling and loading out of the times that follow."""
        self.assign(max_iterations=2)


@dataclass(frozen=True)
class Judged:
    """A tool's run, with the referee's verdict on its flows."""

    seconds: float
    iterations: int
    relative_gap: float
    imbalance: float
    faults: list[str]
    round_seconds: float
    curve: list[tuple[float, float]]  # seconds and gap, by the tool's own account

    @classmethod
    def of(cls, problem, gap, flow, seconds, iterations, curve):
        verdict = referee.judge(problem, flow)
        return cls(
            seconds=float(seconds),
            iterations=int(iterations),
            relative_gap=verdict["relative_gap"],
            imbalance=verdict["imbalance"],
            faults=referee.faults(problem, verdict, gap),
            round_seconds=verdict["dijkstra_round_seconds"],
            curve=curve.tolist(),
        )

    @classmethod
    def of_result(cls, problem, gap, result):
        flow, summary = result.links["flow"].to_numpy(), result.summary
        curve = result.convergence[["seconds", "relative_gap"]].to_numpy()
        return cls.of(problem, gap, flow, summary["solve_seconds"], summary["iterations"], curve)

    @property
    def rounds(self):
        return self.seconds / self.round_seconds

    @property
    def verdict(self):
        return ", ".join([f"{self.relative_gap:.1e}", *(f"**{fault}**" for fault in self.faults)])


def median_run(runs):
    """The run of median time, with the median round and the faults of all."""
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    faults = sorted({fault for run in runs for fault in run.faults})
    return replace(middle, round_seconds=median(run.round_seconds for run in runs), faults=faults)


def measure(case, gap, repeats):
    """Solve to `gap` and judge, several times over."""
    case.load_kernels()
    return median_run([Judged.of_result(case.problem, gap, case.assign(gap=gap)) for _ in range(repeats)])


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def take_turns(cases, gap, repeats):
    """Each case's median seconds for the whole `assign` call, and its result.

    The cases take turns, so that a machine's slow spell falls on all alike.
    """
    seconds, results = [[] for _ in cases], [None] * len(cases)
    for case in cases:
        case.load_kernels()
    for _ in range(repeats):
        for k, case in enumerate(cases):
            took, results[k] = timed(case.assign, gap=gap)
            seconds[k].append(took)
            if not results[k].converged:
                sys.exit(f"{case.title} stopped short of {gap:g}: {results[k].summary['stop_reason']}.")
    return [median(each) for each in seconds], results


def in_fresh_process(function, *arguments):
    """Call it where `peak_bytes` starts afresh. A direct child would inherit this process's peak."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as process:
        return process.submit(function, *arguments).result()


def peak_bytes(of=resource.RUSAGE_SELF):
    return resource.getrusage(of).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def parser_of(doc, networks=None, repeats=3, threads=2):
    """The options that most scripts have."""
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    if networks:
        names = f"of {', '.join(SOURCES)} (default: {' '.join(networks)})"
        parser.add_argument(
            "--networks", nargs="+", choices=SOURCES, default=networks, metavar="NAME", help=names
        )
    if repeats:
        parser.add_argument("--repeats", type=int, default=repeats, help="runs of which the median counts")
    if threads:
        parser.add_argument("--threads", type=int, default=threads, help="the targets are for two")
    return parser


def figure(value):
    """Three significant digits, or all before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def gap_name(gap):
    return np.format_float_scientific(gap, trim="-", exp_digits=1)


def at_most(value, target):
    return _with_target(value, target, "≤", target is not None and value <= target)


def at_least(value, target):
    return _with_target(value, target, "≥", target is not None and value >= target)


def _with_target(value, target, sign, is_met):
    if target is None:
        return figure(value)
    return f"{figure(value)} (target {sign} {target:.3g}{'' if is_met else ', **missed**'})"


def print_table(rows):
    """Print dictionaries as a Markdown table, each as soon as it is made, and return the text."""
    lines = []
    for row in rows:
        for cells in [row.values()] if lines else [row, ["---"] * len(row), row.values()]:
            lines.append(f"| {' | '.join(map(str, cells))} |")
            print(lines[-1], flush=True)
    print()
    return "\n".join(lines)
