#!/usr/bin/env python3
"""Judge link flows against a TNTP problem, using nothing from the product.

    referee.py NET TRIPS LINKS_CSV [--toll-weight W] [--distance-weight W]

LINKS_CSV needs `link_id` (the 1-based row of the link in NET) and `flow`.
Prints JSON: the relative gap, the Beckmann objective, the worst flow imbalance at a node,
and the seconds that one all-origins SciPy Dijkstra round took (the unit of the speed targets).
It reads only the standard ten-column layout, plain or gzipped.
"""

import argparse
import csv
import gzip
import json
import re
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

MOST_LABELS = 2**25  # held at once: 256 MB, and enough for all of Philadelphia's origins
MOST_IMBALANCE = 1e-8  # at any node, as a share of all trips
ROUNDING = 1e-13  # in a relative gap


@dataclass
class Problem:
    nodes: int
    closed: int  # nodes below this index may start or end a trip, but not be passed through
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    free_time: np.ndarray
    b: np.ndarray
    power: np.ndarray
    fixed: np.ndarray
    demand: np.ndarray  # [origin, destination], intrazonal trips removed

    @property
    def is_connector(self) -> np.ndarray:
        return np.minimum(self.tail, self.head) < len(self.demand)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.fixed + self.free_time * (1 + self.b * (flow / self.capacity) ** self.power)

    def objective(self, flow: np.ndarray) -> float:
        delay = self.b * (flow / self.capacity) ** self.power / (self.power + 1)
        return float(flow @ (self.fixed + self.free_time * (1 + delay)))


def _sections(path: Path | str) -> tuple[str, str]:
    raw = Path(path).read_bytes()
    text = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode("latin-1")
    metadata, body = text.split("<END OF METADATA>")
    return metadata, re.sub(r"~.*", "", body)


def read(net: Path | str, trips: Path | str, toll_weight: float = 0, distance_weight: float = 0) -> Problem:
    metadata, body = _sections(net)
    tags = {key: int(value) for key, value in re.findall(r"<([A-Z ]+)>\s*(\d+)", metadata)}
    rows = [line.replace(";", " ").split()[:9] for line in body.splitlines() if line.strip(" \t;\x1a")]
    tail, head, capacity, length, free_time, b, power, _, toll = np.array(rows, float).T.copy()

    demand = np.zeros((tags["NUMBER OF ZONES"],) * 2)
    for block in _sections(trips)[1].split("Origin")[1:]:
        numbers = np.array(re.sub(r"[:;\x1a]", " ", block).split(), float)
        np.add.at(demand[int(numbers[0]) - 1], numbers[1::2].astype(int) - 1, numbers[2::2])
    np.fill_diagonal(demand, 0)

    return Problem(
        tags["NUMBER OF NODES"], tags["FIRST THRU NODE"] - 1, tail.astype(int) - 1, head.astype(int) - 1,
        capacity, free_time, b, power, toll_weight * toll + distance_weight * length, demand,
    )  # fmt: skip


def skim(problem: Problem, cost: np.ndarray) -> np.ndarray:
    """Least zone-to-zone costs. A closed node's out-links leave from a copy that nothing enters."""
    n, zones = problem.nodes, np.arange(len(problem.demand))
    tail = np.where(problem.tail < problem.closed, problem.tail + n, problem.tail)
    order = np.lexsort((cost, problem.head, tail))
    pair = tail[order] * 2 * n + problem.head[order]
    keep = order[np.r_[True, pair[1:] != pair[:-1]]]  # the cheapest of parallel links
    size = n + problem.closed
    graph = csr_array((cost[keep] + 1e-300, (tail[keep], problem.head[keep])), shape=(size, size))
    origins = np.where(zones < problem.closed, zones + n, zones)
    batches = np.array_split(origins, 1 + len(origins) * size // MOST_LABELS)
    return np.concatenate([dijkstra(graph, indices=batch)[:, zones] for batch in batches])


def judge(problem: Problem, flow: np.ndarray) -> dict[str, float]:
    cost = problem.cost(flow)
    start = time.perf_counter()
    least = skim(problem, cost)
    seconds = time.perf_counter() - start
    used = problem.demand > 0

    leaving = np.bincount(problem.tail, flow, problem.nodes)
    entering = np.bincount(problem.head, flow, problem.nodes)
    zones = len(problem.demand)
    leaving[:zones] -= problem.demand.sum(1)
    entering[:zones] -= problem.demand.sum(0)
    through_closed = np.abs(leaving[: problem.closed]).max(initial=0)

    return {
        "relative_gap": float(1 - least[used] @ problem.demand[used] / (cost @ flow)),
        "objective": problem.objective(flow),
        "imbalance": float(max(np.abs(leaving - entering).max(), through_closed, -flow.min())),
        "dijkstra_round_seconds": seconds,
    }


def faults(problem: Problem, verdict: dict[str, float], gap: float) -> list[str]:
    """What is wrong with flows that were to reach `gap`. A gap below zero means that trips are missing."""
    found, reached = [], verdict["relative_gap"]
    if not reached <= gap + ROUNDING:
        found.append("misses the gap")
    if reached < -ROUNDING or not verdict["imbalance"] <= MOST_IMBALANCE * problem.demand.sum():
        found.append("does not conserve demand")
    return found


def read_flows(links_csv: Path | str, links: int) -> np.ndarray:
    flow = np.full(links, np.nan)
    with Path(links_csv).open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            flow[int(row["link_id"]) - 1] = float(row["flow"])
    return flow


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("net", "trips", "links_csv"):
        parser.add_argument(name)
    parser.add_argument("--toll-weight", type=float, default=0)
    parser.add_argument("--distance-weight", type=float, default=0)
    args = parser.parse_args()
    problem = read(args.net, args.trips, args.toll_weight, args.distance_weight)
    print(json.dumps(judge(problem, read_flows(args.links_csv, len(problem.tail))), indent=2))
