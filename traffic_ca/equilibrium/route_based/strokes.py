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
    """The places of the links, and then of the other arcs that have a cost."""

    arcs: np.ndarray  # per place
    links: int  # how many of those are links
    arc_piece: np.ndarray  # per arc, the piece that picks it alone; 0 if it has no place

    @classmethod
    def along(cls, problem: TrafficProblem, flow: np.ndarray) -> "Layout":
        """Lay the links out along the strokes of these arc flows."""
        arcs = np.empty(problem.graph.arcs, np.uint32)
        _follow_strokes(problem.graph, flow.copy(), np.argsort(-flow, kind="stable"), arcs)
        is_link = arcs < problem.links
        links, others = arcs[is_link], arcs[~is_link & problem.fixed[:, arcs].any(axis=0)]
        arcs, place = np.concatenate([links, others]), np.arange(len(links) + len(others))
        arc_piece = np.zeros(len(flow), np.uint32 if len(arcs) < 2**26 else np.uint64)
        arc_piece[arcs] = place // WIDTH << ROW_SHIFT | 1 << place % WIDTH
        return cls(arcs.astype(np.intp), len(links), arc_piece)

    def zeros(self) -> np.ndarray:
        """A zero per place, in whole rows."""
        return aligned(np.zeros, (len(self.arcs) // WIDTH + 1) * WIDTH)

    def placed(self, values: np.ndarray, of_links: bool = True) -> np.ndarray:
        """Per place, its value among those `of_links`, or else of all arcs."""
        placed, arcs = self.zeros(), self.arcs[: self.links if of_links else None]
        np.minimum(values[arcs], LARGEST, out=placed[: len(arcs)])
        return placed

    def by_link(self, placed: np.ndarray) -> np.ndarray:
        """Per link, the value in its place."""
        values = np.empty(self.links)
        values[self.arcs[: self.links]] = placed[: self.links]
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
