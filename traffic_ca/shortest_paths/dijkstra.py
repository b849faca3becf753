"""Dijkstra's search, for graphs whose hierarchy would cost more than it saves."""

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.shortest_paths.graph import Graph


def search(graph: Graph, cost: np.ndarray, label: np.ndarray, origins: np.ndarray) -> None:
    """Fill label[node, slot] with the least cost from origins[slot], one origin at a time."""
    keys, nodes = np.empty(graph.arcs + 1), np.empty(graph.arcs + 1, np.uint32)
    label[:, len(origins) :] = np.inf
    for slot, origin in enumerate(origins):
        distance = np.full(graph.nodes, np.inf)
        _settle(graph, cost, origin, distance, keys, nodes)
        label[:, slot] = distance


@kernel
def _settle(
    graph: Graph, cost: np.ndarray, origin: int, distance: np.ndarray, keys: np.ndarray, nodes: np.ndarray
) -> None:
    """Fill `distance` with the least cost from one origin to each node.

    `keys` and `nodes` are room for a binary heap. An entry that has been improved on stays in the heap, and
    is skipped when it comes up.
    """
    head, first_out, out_arc = graph.head, graph.first_out, graph.out_arc
    keys[0], nodes[0], distance[origin], size = 0.0, origin, 0.0, 1
    while size:
        key, node, size = keys[0], nodes[0], size - 1
        hole, child = 0, 1
        while child < size:
            child += keys[child + 1] < keys[child]
            if keys[child] >= keys[size]:
                break
            keys[hole], nodes[hole], hole, child = keys[child], nodes[child], child, 2 * child + 1
        keys[hole], nodes[hole] = keys[size], nodes[size]
        if key > distance[node]:
            continue
        for k in range(first_out[node], first_out[node + 1]):
            offer, reached = key + cost[out_arc[k]], head[out_arc[k]]
            if offer < distance[reached]:
                distance[reached], hole, size = offer, size, size + 1
                while hole and keys[(hole - 1) >> 1] > offer:
                    above = (hole - 1) >> 1
                    keys[hole], nodes[hole], hole = keys[above], nodes[above], above
                keys[hole], nodes[hole] = offer, reached
