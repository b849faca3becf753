"""Reading shortest routes off the labels of a search, on the graph's own arcs.

Where several arcs into a node are tight, the route takes the last of them. So the route between two nodes
depends on the costs alone, and a loading can be repeated from its costs.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.shortest_paths.graph import NONE, Graph
from traffic_ca.shortest_paths.simd import ROUNDING, SLOTS, note_if_tight

KNOWN = 2**62
"""visit[node] = KNOWN + slot marks a node whose shortest route is known. No stamp of a walk is as large."""
TIED = 1 + 1e-12
"""Where no arc is tight, one within this factor will do: a hierarchy adds up costs in another order."""


class ShortestPaths(NamedTuple):
    """The shortest routes from the origins of one search."""

    cost: np.ndarray  # per arc
    label: np.ndarray  # [node, slot]
    last: np.ndarray  # [node, slot]: the last tight arc into the node, if any; empty unless noted in bulk

    @classmethod
    def of(cls, graph: Graph, cost: np.ndarray, label: np.ndarray, in_bulk: bool = True) -> "ShortestPaths":
        """`in_bulk` finds every node's last arc at once, which pays if many routes will be traced.

        Otherwise each is looked for when it is needed. The routes are the same either way.
        """
        shortest = cls(cost, label, np.empty((len(label) * in_bulk, SLOTS), graph.arc_type))
        if in_bulk:
            _note_last_arcs(graph, shortest)
        return shortest


@kernel
def _note_last_arcs(graph: Graph, shortest: ShortestPaths) -> None:
    cost, label, last = shortest
    for node in range(len(last)):
        for slot in range(SLOTS):
            last[node, slot] = len(cost)
    for k in range(len(graph.in_arc)):
        arc = graph.in_arc[k]
        note_if_tight(label, graph.head[arc], graph.tail[arc], cost[arc], last, arc)


@inlined
def _last_tight_arc(graph: Graph, shortest: ShortestPaths, slot: int, node: np.uint32) -> np.uint32:
    """What `_note_last_arcs` would note for one node and slot."""
    last, limit = NONE, shortest.label[node, slot] * ROUNDING
    for k in range(graph.first_in[node], graph.first_in[node + 1]):
        arc = graph.in_arc[k]
        if shortest.label[graph.tail[arc], slot] + shortest.cost[arc] <= limit:
            last = arc
    return last


@inlined
def trace(
    graph: Graph, shortest: ShortestPaths, slot: int, end: int, visit: np.ndarray, arcs: np.ndarray
) -> int:
    """Write the `arcs` of the shortest route to `end`, back to a node whose route is known. Returns how many.

    The caller sets visit[node] to KNOWN + slot for the origin and for each node whose route it has noted.
    A walk never enters a node twice, and backs out of dead ends: on a cycle of zero cost, or of a
    cost lost in rounding, the labels alone would lead it in circles.
    """
    tail, (cost, label, last) = graph.tail, shortest
    node, count, stamp = np.uint32(end), 0, 1 + slot * len(visit) + np.int64(end)
    while visit[node] != KNOWN + slot:
        visit[node] = stamp
        best = np.uint32(last[node, slot]) if len(last) else _last_tight_arc(graph, shortest, slot, node)
        if best >= len(tail) or visit[tail[best]] == stamp:
            least, best = label[node, slot] * TIED + 1e-300, NONE
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.in_arc[k]
                offer = label[tail[arc], slot] + cost[arc]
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
