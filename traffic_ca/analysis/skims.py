"""Skims: the cost, time, distance and toll between every two zones."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.free_cycles import unroll
from traffic_ca.routes.split import tie_slack
from traffic_ca.routes.tied_bushes import grow
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import SLOTS
from traffic_ca.shortest_paths.tracing import ARC, KNOWN, ShortestPaths, trace

NAMES = "cost", "time", "distance", "toll"
SUMS = len(NAMES) - 1
"""How many of the skims are sums of a value per arc: all but the cost."""

FREE_LINK = -40.0
"""The logit weight of a link that costs nothing, so that a pair with no trips takes no detour over such."""


class Skims(NamedTuple):
    """One class's skim matrices, while they are being filled.

    Cost is that of the shortest route. Time, distance and toll are means over the routes in use. For an OD
    pair that has no trips they are plain means over the routes that tie for the least cost.
    """

    values: np.ndarray  # [arc, SUMS]
    cells: np.ndarray  # [NAMES, origin, destination]
    averaged: np.ndarray  # [origin, destination]: whether `average` has filled the cell

    @classmethod
    def blank(cls, values: np.ndarray, zones: int) -> "Skims":
        return cls(values, np.zeros((len(NAMES), zones, zones)), np.zeros((zones, zones), bool))

    def average(self, pairs: ODPairs, part: np.ndarray, bushes: Bushes, shares: np.ndarray) -> None:
        """Add the mean sums along the routes of bushes that carry this `part` of each OD pair's trips."""
        _average(self, pairs, part, bushes, shares, np.zeros((bushes.vertices, SUMS)))

    def complete(self, problem: TrafficProblem, cost: np.ndarray, gap: float) -> None:
        """Fill in every least cost, and the sums of the OD pairs that have no trips."""
        graph, search, slack = problem.graph, problem.oracle.priced(cost), tie_slack(min(gap, 1e-6))
        unrolled = unroll(graph, cost, cost < np.inf)
        weight = FREE_LINK * ((cost == 0) & (np.arange(graph.arcs) < problem.links))

        def fill(first: int) -> None:
            label = search(graph.source[first : first + SLOTS])
            pairs = self._without_trips(graph, label, first)
            tied = grow(graph, unrolled, pairs, Routes.none(graph, pairs), cost, label, slack).bushes
            bushes = tied.expanded(graph, unrolled, pairs)
            self.average(pairs, np.ones(len(bushes.end)), bushes, bushes.logit_shares(weight[bushes.arc]))
            _sum_along(self, graph, ShortestPaths.of(graph, cost, label, in_bulk=False), first)

        zones = np.arange(len(self.averaged))
        list(problem.threads.map(fill, zones[::SLOTS].tolist()))
        self.cells[:, zones, zones] = 0.0

    def _without_trips(self, graph: Graph, label: np.ndarray, first: int) -> ODPairs:
        """The OD pairs of the SLOTS origins from `first` on that have a route, and are not yet filled."""
        is_filled = self.averaged[first : first + SLOTS]
        is_wanted = ~is_filled & np.isfinite(label[graph.sink, : len(is_filled)]).T
        origin, destination = first + np.arange(len(is_filled)), np.nonzero(is_wanted)[1]
        return ODPairs.of(origin.astype(np.uint32), is_wanted.sum(axis=1), destination.astype(np.uint32))


@kernel
def _average(
    skims: Skims, pairs: ODPairs, part: np.ndarray, bushes: Bushes, shares: np.ndarray, totals: np.ndarray
) -> None:
    arc, tail, head, _, end = bushes
    for entry in range(len(arc)):
        for k in range(SUMS):
            totals[head[entry], k] += shares[entry] * (totals[tail[entry], k] + skims.values[arc[entry], k])
    for slot, origin in enumerate(pairs.origin):
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            if end[pair] > 0 and part[pair] > 0:
                skims.averaged[origin, pairs.destination[pair]] = True
                for k in range(SUMS):
                    skims.cells[k + 1, origin, pairs.destination[pair]] += part[pair] * totals[end[pair], k]


@kernel
def _sum_along(skims: Skims, graph: Graph, shortest: ShortestPaths, first: int) -> None:
    """Fill in the least costs of the SLOTS origins from `first` on, and any sums that are still missing.

    Those follow one shortest route. They are left only where cutting a cycle of ties cut off a destination.
    """
    (values, cells, averaged), nodes = skims, len(shortest.label)
    totals, visit, walk = np.zeros((nodes, SUMS)), np.zeros(nodes, np.int64), np.empty((nodes, 2), np.uint32)
    for origin in range(first, min(first + SLOTS, len(graph.source))):
        slot, start = origin - first, graph.source[origin]
        visit[start] = KNOWN + slot
        for k in range(SUMS):
            totals[start, k] = 0.0
        for destination, end in enumerate(graph.sink):
            least = cells[0, origin, destination] = shortest.label[end, slot]
            if averaged[origin, destination]:
                continue
            steps = trace(graph, shortest, slot, end, visit, walk) if least < np.inf else 0
            for step in range(steps - 1, -1, -1):
                arc = walk[np.uint64(step), ARC]
                visit[graph.head[arc]] = KNOWN + slot
                for k in range(SUMS):
                    totals[graph.head[arc], k] = totals[graph.tail[arc], k] + values[arc, k]
            for k in range(SUMS):
                cells[k + 1, origin, destination] = totals[end, k] if least < np.inf else np.inf
