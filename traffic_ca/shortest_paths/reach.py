"""Which zones are connected, without a search from each."""

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.shortest_paths.graph import Graph


def connected_through(graph: Graph, hub: int, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per zone: whether it can reach the hub on open arcs, and whether the hub can reach it."""
    reaches, reached, stack = *np.zeros((2, graph.nodes), bool), np.empty(graph.nodes, np.uint32)
    _mark_reachable(graph.first_in, graph.in_arc, graph.tail, is_open, hub, reaches, stack)
    _mark_reachable(graph.first_out, graph.out_arc, graph.head, is_open, hub, reached, stack)
    return reaches[graph.source], reached[graph.sink]


@kernel
def _mark_reachable(
    first: np.ndarray,
    arcs: np.ndarray,
    far_end: np.ndarray,
    is_open: np.ndarray,
    start: int,
    found: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Mark as `found` each node that open arcs lead to from `start`, by a depth-first search."""
    stack[0], found[start], size = start, True, 1
    while size:
        node, size = stack[size - 1], size - 1
        for k in range(first[node], first[node + 1]):
            if is_open[arcs[k]] and not found[far_end[arcs[k]]]:
                stack[size], found[far_end[arcs[k]]], size = far_end[arcs[k]], True, size + 1
