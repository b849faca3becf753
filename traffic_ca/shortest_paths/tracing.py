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
UNKNOWN = np.uint8(255)
"""None of a node's first 255 arcs is tight. A byte for each keeps large networks in the cache."""
ARC, NODE = range(2)
"""The columns of a walk."""
TIED = 1 + 1e-12
"""Where no arc is tight, one within this factor will do: a hierarchy adds up costs in another order."""


class ShortestPaths(NamedTuple):
    """The shortest routes from the origins of one search."""

    cost: np.ndarray  # per arc
    label: np.ndarray  # [node, slot]
    last: np.ndarray  # [node, slot]: which arc into the node is the last tight one; empty unless in bulk

    @classmethod
    def of(cls, graph: Graph, cost: np.ndarray, label: np.ndarray, in_bulk: bool = True) -> "ShortestPaths":
        """`in_bulk` finds every node's last arc at once, which pays if many routes will be traced.

        Otherwise each is looked for when it is needed. The routes are the same either way.
        """
        shortest = cls(cost, label, np.empty((len(label) * in_bulk, SLOTS), np.uint8))
        if in_bulk:
            _note_last_arcs(graph, shortest)
        return shortest


@kernel
def _note_last_arcs(graph: Graph, shortest: ShortestPaths) -> None:
    cost, label, last = shortest
    for node in range(len(last)):
        for slot in range(SLOTS):
            last[node, slot] = UNKNOWN
        first = graph.first_in[node]
        for k in range(first, min(graph.first_in[node + 1], np.uint32(first + UNKNOWN))):
            note_if_tight(label, node, graph.in_tail[k], cost[graph.in_arc[k]], last, k - first)


@inlined
def _last_tight_arc(graph: Graph, shortest: ShortestPaths, slot: int, node: np.uint32) -> np.uint8:
    """What `_note_last_arcs` would note for one node and slot."""
    last, first, limit = UNKNOWN, graph.first_in[node], shortest.label[node, slot] * ROUNDING
    for k in range(first, min(graph.first_in[node + 1], np.uint32(first + UNKNOWN))):
        if shortest.label[graph.in_tail[k], slot] + shortest.cost[graph.in_arc[k]] <= limit:
            last = np.uint8(k - first)
    return last


@inlined
def trace(
    graph: Graph, shortest: ShortestPaths, slot: int, end: int, visit: np.ndarray, walk: np.ndarray
) -> int:
    """Follow the shortest route to `end` back to a node whose route is known. Returns how many steps.

    walk[step] gets the step's ARC and the NODE that this enters.
    The caller sets visit[node] to KNOWN + slot for the origin and for each node whose route it has noted.
    A walk never enters a node twice, and backs out of dead ends: on a cycle of zero cost, or of a
    cost lost in rounding, the labels alone would lead it in circles.
    """
    tail, (cost, label, last) = graph.in_tail, shortest
    node, count, stamp = np.uint32(end), 0, 1 + slot * len(visit) + np.int64(end)
    while visit[node] != KNOWN + slot:
        visit[node] = stamp
        tight = last[node, slot] if len(last) else _last_tight_arc(graph, shortest, slot, node)
        best = np.uint32(graph.first_in[node] + tight)
        if tight == UNKNOWN or visit[tail[best]] == stamp:
            least, best = label[node, slot] * TIED + 1e-300, NONE
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                offer = label[tail[k], slot] + cost[graph.in_arc[k]]
                if offer < least and visit[tail[k]] != stamp:
                    least, best = offer, np.uint32(k)
        if best != NONE:
            walk[count, ARC], walk[count, NODE] = graph.in_arc[best], node
            node, count = tail[best], count + 1
        elif count:
            node, count = walk[count - 1, NODE], count - 1
        else:
            raise RuntimeError("The labels of a search lead to no origin.")
    return count
