"""Time the default method in rounds: SciPy Dijkstra searches from every zone, timed in the same run.

TRAFFIC_CA_DATA=... python benchmarks/rounds.py [NAME ...]
"""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import traffic_ca as tca

# name: files, toll weight, distance weight, and the first release's targets for 1e-6 and 1e-10
PROBLEMS = {
    "chicago": ("Chicago-Sketch/ChicagoSketch_{}.tntp", 0.02, 0.04, (8, 10)),
    "berlin": ("Berlin-Center/berlin-center_{}.tntp", 0, 0, (0.7, 1)),
    "austin": ("Austin-sdb/Austin_sdb_{}.txt", 0, 0, (4, 9)),
    "philadelphia": ("Philadelphia/Philadelphia_{}.tntp", 0.055, 0, (8, 14)),
}


def round_seconds(network: tca.Network, cost: np.ndarray) -> float:
    nodes = len(network.nodes)
    start = np.arange(nodes) + nodes * network.blocked  # a blocked zone is left from a copy of itself
    size = int(start.max()) + 1
    graph = csr_array((cost + 1e-300, (start[network.tail], network.head)), shape=(size, size))
    origins, began = start[network.zone_nodes(network.zones)], time.perf_counter()
    dijkstra(graph, indices=origins)
    return time.perf_counter() - began


def files_of(name: str) -> list[str]:
    path = str(Path(os.environ["TRAFFIC_CA_DATA"], "tntp", PROBLEMS[name][0]))
    return [path.format("net"), path.format("trips")]


def read(name: str) -> tuple[tca.Network, tca.Demand, dict[str, float]]:
    warnings.simplefilter("ignore", tca.InputWarning)
    (net, trips), (_, toll, distance, _) = files_of(name), PROBLEMS[name]
    return tca.read_network(net), tca.read_demand(trips), {"toll_weight": toll, "distance_weight": distance}


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        network, demand, weights = read(name)
        tca.assign(network, demand, max_iterations=1, **weights)  # loads the kernels
        result = tca.assign(network, demand, gap=1e-10, **weights)
        unit, history = round_seconds(network, result.links["cost"].to_numpy()), result.convergence
        for gap, target in zip((1e-6, 1e-10), PROBLEMS[name][3], strict=True):
            seconds = history["seconds"][history["relative_gap"] <= gap].min()
            print(f"{name:13} {gap:5g} {seconds:6.2f} s {seconds / unit:6.2f} rounds, target {target}")
    command = [sys.executable, "-m", "traffic_ca", "assign", *files_of(name), "--gap=1e-10", "--quiet"]
    command += [f"--{option.replace('_', '-')}={weight}" for option, weight in weights.items()]
    with TemporaryDirectory() as folder:
        # Forking would count this process's memory as the child's, so a small process goes between.
        report = (
            "import resource as r, subprocess as s, sys; s.check_output(sys.argv[1:]);"
            "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        )
        peak = subprocess.check_output([sys.executable, "-c", report, *command, "--out", f"{folder}/run"])
    print(f"{name:13} the whole command peaks at {int(peak) / 1024:.0f} MB")
