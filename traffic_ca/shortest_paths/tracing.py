"""Reading shortest routes off the labels of a search, on the graph's own arcs."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.shortest_paths.graph import NONE, Graph
from traffic_ca.shortest_paths.simd import LANES, note_if_tight

KNOWN = 2**62
TIED = 1 + 1e-12
"""A hierarchy adds a route's costs in another order, so its labels differ by rounding."""


class Shortest(NamedTuple):
    """The shortest routes from the origins of one search."""

    cost: np.ndarray  # per arc
    label: np.ndarray  # [node, lane]
    last: np.ndarray  # [node, lane]: an arc that gives the label, or NONE where rounding hides it

    @classmethod
    def of(cls, graph: Graph, cost: np.ndarray, label: np.ndarray, in_bulk: bool = True) -> "Shortest":
        """Unless they are noted `in_bulk`, each last arc is looked for when it is needed."""
        shortest = cls(cost, label, np.empty((len(label) * in_bulk, LANES), np.uint32))
        if in_bulk:
            _note_last_arcs(graph, shortest)
        return shortest


@kernel
def _note_last_arcs(graph: Graph, shortest: Shortest) -> None:
    cost, label, last = shortest
    for node in range(len(last)):
        for lane in range(LANES):
            last[node, lane] = NONE
    for k in range(len(graph.in_arc)):
        arc = graph.in_arc[k]
        note_if_tight(label, graph.head[arc], graph.tail[arc], cost[arc], last, arc)


@inlined
def trace(graph: Graph, shortest: Shortest, lane: int, end: int, visit: np.ndarray, arcs: np.ndarray) -> int:
    """Walk back from `end` to a node whose route is known. Returns how many `arcs` were written.

    The caller sets visit[node] to KNOWN + lane for the origin and for each node that it has settled.
    A walk never enters a node twice, and backs out of dead ends: on a cycle of zero cost, or of a
    cost lost in rounding, the labels alone would lead it in circles.
    """
    tail, (cost, label, last) = graph.tail, shortest
    node, count, stamp = np.uint32(end), 0, 1 + lane * len(visit) + np.int64(end)
    while visit[node] != KNOWN + lane:
        visit[node] = stamp
        best = last[node, lane] if len(last) else NONE
        if best == NONE or visit[tail[best]] == stamp:
            least, best = label[node, lane] * TIED + 1e-300, NONE
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.in_arc[k]
                offer = label[tail[arc], lane] + cost[arc]
                if offer < least and visit[tail[arc]] != stamp:
                    least, best = offer, arc
        if best != NONE:
            arcs[count], node, count = best, tail[best], count + 1
        elif count:
            count -= 1
            node = tail[arcs[count - 1]] if count else np.uint32(end)
        else:
            raise RuntimeError("The labels of a search lead to no origin.")
    return count
