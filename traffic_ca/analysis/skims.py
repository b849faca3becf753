"""Skims: the cost, time, distance and toll between every two zones."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.problem import Problem
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Pairs
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import LANES
from traffic_ca.shortest_paths.tracing import KNOWN, Shortest, trace

NAMES = "cost", "time", "distance", "toll"
SUMS = len(NAMES) - 1
"""All but the cost are sums of a value per arc."""


class Skims(NamedTuple):
    """One class's matrices, as they are filled."""

    values: np.ndarray  # [arc, SUMS]
    cells: np.ndarray  # [NAMES, origin, destination]
    averaged: np.ndarray  # [origin, destination]

    @classmethod
    def blank(cls, values: np.ndarray, zones: int) -> "Skims":
        return cls(values, np.empty((len(NAMES), zones, zones)), np.zeros((zones, zones), bool))

    def average(self, pairs: Pairs, trips: np.ndarray, bushes: Bushes, shares: np.ndarray) -> None:
        """For the pairs that have trips in these bushes: the sums along their routes, weighted by flow."""
        _average(self, pairs, trips, bushes, shares, np.zeros((bushes.vertices, SUMS)))

    def complete(self, problem: Problem, cost: np.ndarray) -> None:
        """Every least cost, and for the other pairs the sums along the cheapest route."""
        graph, search = problem.graph, problem.oracle.priced(cost)

        def fill(first: int) -> None:
            _sum_along(
                self, graph, Shortest.of(graph, cost, search(graph.source[first : first + LANES])), first
            )

        zones = np.arange(len(self.averaged))
        list(problem.threads.map(fill, zones[::LANES].tolist()))
        self.cells[:, zones, zones] = 0.0


@kernel
def _average(
    skims: Skims, pairs: Pairs, trips: np.ndarray, bushes: Bushes, shares: np.ndarray, totals: np.ndarray
) -> None:
    arc, tail, head, _, end = bushes
    for entry in range(len(arc)):
        for k in range(SUMS):
            totals[head[entry], k] += shares[entry] * (totals[tail[entry], k] + skims.values[arc[entry], k])
    for lane, origin in enumerate(pairs.origin):
        for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
            if end[pair] > 0 and trips[pair] > 0:
                skims.averaged[origin, pairs.destination[pair]] = True
                for k in range(SUMS):
                    skims.cells[k + 1, origin, pairs.destination[pair]] = totals[end[pair], k]


@kernel
def _sum_along(skims: Skims, graph: Graph, shortest: Shortest, first: int) -> None:
    """Fill the rows of the origins from `first` on."""
    (values, cells, averaged), nodes = skims, len(shortest.label)
    totals, visit, walk = np.zeros((nodes, SUMS)), np.zeros(nodes, np.int64), np.empty(nodes, np.uint32)
    for origin in range(first, min(first + LANES, len(graph.source))):
        lane, start = origin - first, graph.source[origin]
        visit[start] = KNOWN + lane
        for k in range(SUMS):
            totals[start, k] = 0.0
        for destination, end in enumerate(graph.sink):
            least = cells[0, origin, destination] = shortest.label[end, lane]
            if averaged[origin, destination]:
                continue
            steps = trace(graph, shortest, lane, end, visit, walk) if least < np.inf else 0
            for step in range(steps - 1, -1, -1):
                arc = walk[np.uint64(step)]
                visit[graph.head[arc]] = KNOWN + lane
                for k in range(SUMS):
                    totals[graph.head[arc], k] = totals[graph.tail[arc], k] + values[arc, k]
            for k in range(SUMS):
                cells[k + 1, origin, destination] = totals[end, k] if least < np.inf else np.inf
