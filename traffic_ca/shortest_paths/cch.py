"""Least costs from LANES origins at once, on a customizable contraction hierarchy.

New costs need only `customize`, and a search is then two linear passes with no priority queue.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.shortest_paths.graph import NONE, Graph, offsets, star
from traffic_ca.shortest_paths.ordering import Elimination, distinct
from traffic_ca.shortest_paths.simd import LANES, relax

UP, DOWN = 0, 1


class Hierarchy(NamedTuple):
    """Nodes are numbered by rank. An edge joins a node to a higher one, and has a weight each way."""

    first_edge: np.ndarray  # per node; its edges are sorted by their upper ends
    lower: np.ndarray
    upper: np.ndarray
    first_below: np.ndarray  # per node, the edges that reach it from lower nodes that are not terminals
    below: np.ndarray
    arc_weight: np.ndarray  # per arc of the graph, 2 × its edge + its direction; NONE for a loop


def build(graph: Graph, elimination: Elimination) -> Hierarchy:
    """The hierarchy of a graph that has been renumbered by the elimination's ranks."""
    nodes, tail, head = graph.nodes, graph.tail.astype(np.int64), graph.head.astype(np.int64)
    arc_key = np.minimum(tail, head) * nodes + np.maximum(tail, head)
    key = distinct(np.concatenate([arc_key[tail != head], elimination.lower * nodes + elimination.upper]))
    lower, upper = np.divmod(key, nodes)
    first_edge = offsets(np.bincount(lower, minlength=nodes))
    skipped = first_edge[elimination.terminals]
    first_below, below = star(upper[skipped:], nodes)
    arc_weight = np.where(tail == head, NONE, 2 * np.searchsorted(key, arc_key) + (tail > head))
    arrays = first_edge, lower, upper, first_below, below + skipped, arc_weight
    return Hierarchy(*(array.astype(np.uint32) for array in arrays))


class Metric(NamedTuple):
    """A hierarchy's weights under some costs."""

    up: np.ndarray  # per edge
    down: np.ndarray  # the ways down that are open, highest first, as one list that a loop can run through
    down_from: np.ndarray
    down_to: np.ndarray


def customize(hierarchy: Hierarchy, cost: np.ndarray) -> Metric:
    """Each edge's weight becomes the least cost between its ends by way of lower nodes."""
    weight = np.full((len(hierarchy.upper), 2), np.inf)
    _close_triangles(hierarchy, cost, weight, np.empty(len(hierarchy.first_edge), np.uint32))
    ways = np.flatnonzero(weight[:, DOWN] < np.inf)[::-1]
    return Metric(weight[:, UP], weight[:, DOWN][ways], hierarchy.upper[ways], hierarchy.lower[ways])


def search(hierarchy: Hierarchy, metric: Metric, label: np.ndarray, origins: np.ndarray) -> None:
    _sweep(hierarchy.first_edge, hierarchy.upper, metric, label, origins)


@kernel
def _close_triangles(hierarchy: Hierarchy, cost: np.ndarray, weight: np.ndarray, edge_to: np.ndarray) -> None:
    first_edge, lower, upper, first_below, below, arc_weight = hierarchy
    for arc in range(len(cost)):
        if arc_weight[arc] != NONE:
            edge, way = arc_weight[arc] >> 1, arc_weight[arc] & 1
            weight[edge, way] = min(weight[edge, way], cost[arc])
    for node in range(len(first_edge) - 1):
        for edge in range(first_edge[node], first_edge[node + 1]):
            edge_to[upper[edge]] = edge
        for k in range(first_below[node], first_below[node + 1]):
            side = below[k]
            up, down = weight[side, UP], weight[side, DOWN]
            for other in range(np.uint32(side + 1), first_edge[lower[side] + 1]):
                edge = edge_to[upper[other]]
                weight[edge, UP] = min(weight[edge, UP], down + weight[other, UP])
                weight[edge, DOWN] = min(weight[edge, DOWN], up + weight[other, DOWN])


@kernel
def _sweep(
    first_edge: np.ndarray, upper: np.ndarray, metric: Metric, label: np.ndarray, origins: np.ndarray
) -> None:
    """Up from the origins, then down to every node."""
    up, down, down_from, down_to = metric
    reached = np.zeros(len(label), np.int8)
    for node in range(len(label)):
        for lane in range(LANES):
            label[node, lane] = np.inf
    for lane in range(len(origins)):
        label[origins[lane], lane], reached[origins[lane]] = 0.0, 1
    for node in range(len(label)):
        if reached[node]:
            for edge in range(first_edge[node], first_edge[node + 1]):
                relax(label, upper[edge], node, up[edge])
                reached[upper[edge]] = 1
    for way in range(len(down)):
        relax(label, down_to[way], down_from[way], down[way])
