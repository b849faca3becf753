"""Reading shortest routes off the labels of a search, on the graph's own arcs."""

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routing.graph import NONE, Graph
from traffic_ca.routing.lanes import note_if_tight

KNOWN = 2**62
TIED = 1 + 1e-12
"""A hierarchy adds a route's costs in another order, so its labels differ by rounding."""


def last_arcs(graph: Graph, cost: np.ndarray, label: np.ndarray) -> np.ndarray:
    """[node, lane]: an arc by which the node is reached at least cost, or NONE where rounding hides it."""
    last = np.full(label.shape, NONE)
    _note_last_arcs(graph.in_arc, graph.tail, graph.head, cost, label, last)
    return last


@kernel
def _note_last_arcs(
    in_arc: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    label: np.ndarray,
    last: np.ndarray,
) -> None:
    for k in range(len(in_arc)):
        arc = in_arc[k]
        note_if_tight(label, head[arc], tail[arc], cost[arc], last, arc)


@inlined
def trace(
    first_in: np.ndarray,
    in_arc: np.ndarray,
    tail: np.ndarray,
    cost: np.ndarray,
    label: np.ndarray,
    last: np.ndarray,
    lane: int,
    end: int,
    visit: np.ndarray,
    arcs: np.ndarray,
) -> int:
    """Walk back from `end` to a node whose route is known. Returns how many `arcs` were written.

    The caller sets visit[node] to KNOWN + lane for the origin and for each node that it has settled.
    A walk never enters a node twice, and backs out of dead ends: on a cycle of zero cost, or of a
    cost lost in rounding, the labels alone would lead it in circles.
    """
    node, count, stamp = np.uint32(end), 0, 1 + lane * len(visit) + np.int64(end)
    while visit[node] != KNOWN + lane:
        visit[node] = stamp
        best = last[node, lane]
        if best == NONE or visit[tail[best]] == stamp:
            least, best = label[node, lane] * TIED + 1e-300, NONE
            for k in range(first_in[node], first_in[node + 1]):
                arc = in_arc[k]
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
