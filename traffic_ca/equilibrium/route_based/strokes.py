"""The order in which the master problem keeps the links: along *strokes*, or chains that traffic follows.

The order changes only the speed. It brings the links of a route together, so that few `pieces` cover them.
"""

from dataclasses import dataclass

import numpy as np

from traffic_ca.compiled import aligned, inlined, kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.pieces import ROW_SHIFT, WIDTH
from traffic_ca.shortest_paths.graph import NONE, Graph

LARGEST = 1e150
"""Values are cut to this. A piece multiplies its whole row by 0 or ±1, and 0 × ∞ is no number."""


@dataclass(frozen=True)
class Layout:
    """The places of the links whose time varies, of any elastic trips, and then of other arcs with a cost."""

    entry: np.ndarray  # per place of the first two kinds, its entry of the state
    arcs: np.ndarray  # those that have a place
    arc_place: np.ndarray  # per one of those
    arc_piece: np.ndarray  # per arc, the piece that picks it alone; 0 if it has no place
    first_trips: int  # the place of the first OD pair's trips
    entries: int  # how many the state has

    @classmethod
    def along(cls, problem: TrafficProblem, flow: np.ndarray) -> "Layout":
        """Lay the links out along the strokes of these arc flows."""
        arcs = np.empty(problem.graph.arcs, np.uint32)
        _follow_strokes(problem.graph, flow.copy(), np.argsort(-flow, kind="stable"), arcs)
        has_cost = problem.arc_costs(problem.times.cost(np.zeros(problem.links))).any(axis=0)
        links, others = arcs[problem.varies[arcs]], arcs[(has_cost & ~problem.varies)[arcs]]
        trips = np.arange(0 if problem.elastic is None else len(problem.trips)) + problem.links
        entry, arcs = np.concatenate([links, trips]), np.concatenate([links, others])
        place = np.concatenate([np.arange(len(links)), len(entry) + np.arange(len(others))])
        piece = place // WIDTH << ROW_SHIFT | 1 << place % WIDTH
        arc_piece = np.zeros(len(flow), np.uint32 if len(entry) + len(others) < 2**26 else np.uint64)
        arc_piece[arcs] = piece
        return cls(entry, arcs, place, arc_piece, len(links), problem.links + len(trips))

    def placed_costs(self, cost: np.ndarray, trip_cost: np.ndarray) -> np.ndarray:
        """Per place, the cost of its arc or its trips."""
        placed = self.zeros()
        placed[self.arc_place], placed[self.first_trips : len(self.entry)] = cost[self.arcs], trip_cost
        return np.maximum(placed, -LARGEST, out=placed)

    def zeros(self) -> np.ndarray:
        """A zero per place, in whole rows."""
        return aligned(np.zeros, ((len(self.entry) + len(self.arcs) - self.first_trips) // WIDTH + 1) * WIDTH)

    def placed(self, values: np.ndarray) -> np.ndarray:
        """Per place, the value of its entry."""
        placed = self.zeros()
        placed[: len(self.entry)] = np.minimum(values[self.entry], LARGEST)
        return placed

    def by_entry(self, placed: np.ndarray) -> np.ndarray:
        """Per entry of the state, the value in its place. Zero for a link of constant time."""
        values = np.zeros(self.entries)
        values[self.entry] = placed[: len(self.entry)]
        return values


@kernel
def _follow_strokes(graph: Graph, flow: np.ndarray, busiest_first: np.ndarray, arcs: np.ndarray) -> None:
    """List all `arcs`, stroke by stroke. A listed arc's `flow` is set to −1.

    A stroke starts from the busiest arc that is left, and grows both ways by the busiest arcs there.
    """
    count = 0
    for seed in busiest_first:
        if flow[seed] >= 0:
            start = count
            count = _grow(graph.first_in, graph.in_arc, graph.tail, graph.head, flow, seed, arcs, count)
            for k in range((count - start) // 2):
                arcs[start + k], arcs[count - 1 - k] = arcs[count - 1 - k], arcs[start + k]
            count = _grow(graph.first_out, graph.out_arc, graph.head, graph.tail, flow, seed, arcs, count - 1)


@inlined
def _grow(
    first: np.ndarray,
    star: np.ndarray,
    far_end: np.ndarray,
    near_end: np.ndarray,
    flow: np.ndarray,
    arc: int,
    arcs: np.ndarray,
    count: int,
) -> int:
    """Add an arc to the first `count` arcs, and those that follow it with no U-turn. Returns the count."""
    while arc != NONE:
        arcs[count], flow[arc], count = arc, -1.0, count + 1
        node, behind, arc, most = far_end[arc], near_end[arc], int(NONE), -1.0
        for k in range(first[node], first[node + 1]):
            if flow[star[k]] > most and far_end[star[k]] != behind:
                arc, most = star[k], flow[star[k]]
    return count
