"""Least costs from SLOTS origins at once, on a customizable contraction hierarchy (CCH).

Nodes are removed one by one, and a node's *rank* is its place in that order. Each removal joins the node's
remaining neighbours by *edges*, or shortcuts. Between any two nodes there is then a shortest path that first
climbs in rank and then descends (Dibbelt, Strasser and Wagner, 2016). The work has three phases:

1. `build`, once per network, finds the edges. They depend on no cost.
2. `customize`, once per set of costs, gives each edge a weight upwards and a weight downwards.
3. `search`, once per SLOTS origins, makes one pass up and one pass down, with no priority queue.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.shortest_paths.graph import NONE, Graph, offsets, star
from traffic_ca.shortest_paths.ordering import Elimination, distinct
from traffic_ca.shortest_paths.simd import SLOTS, relax

UP, DOWN = 0, 1

DISTRICT = 4096
"""The pass down settles so many nodes at a time. Their labels fit the processor's cache."""


class Hierarchy(NamedTuple):
    """The edges of a hierarchy. Nodes are numbered by rank, and an edge joins a lower node to an upper one.

    Edges are sorted by their lower ends and then by their upper ends, so those that lead up from node n are
    first_edge[n] … first_edge[n + 1] − 1. Those that reach n from beneath are listed in
    below[first_below[n] : first_below[n + 1]]. That list leaves out the edges from *terminals*, the nodes
    with no way in or no way out, since no route passes through one.
    """

    first_edge: np.ndarray  # per node
    lower: np.ndarray  # per edge, a node
    upper: np.ndarray  # per edge, a node
    first_below: np.ndarray  # per node
    below: np.ndarray  # edges, grouped by their upper ends
    arc_weight: np.ndarray  # per arc, the weight that it sets: 2 × its edge + UP or DOWN; NONE for a loop
    descent: np.ndarray  # the edges, in the order of the pass down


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
    # By their upper ends, so that edges in a row update different labels and need not wait for each other.
    descent = np.concatenate([np.arange(skipped), below + skipped])
    descent = descent[np.argsort(lower[descent] // DISTRICT, kind="stable")][::-1]
    arrays = first_edge, lower, upper, first_below, below + skipped, arc_weight, descent
    return Hierarchy(*(array.astype(np.uint32) for array in arrays))


class Metric(NamedTuple):
    """A hierarchy's weights under one set of arc costs, laid out for the search."""

    up: np.ndarray  # per edge, its weight upwards
    down: np.ndarray  # the downward weights that are finite, in the order of `descent`
    down_from: np.ndarray  # for each of those, the upper end of its edge
    down_to: np.ndarray  # and the lower end


def customize(hierarchy: Hierarchy, cost: np.ndarray) -> Metric:
    """Each edge's weight becomes the least cost between its ends by way of lower nodes."""
    weight = np.full((len(hierarchy.upper), 2), np.inf)
    _close_triangles(hierarchy, cost, weight, np.empty(len(hierarchy.first_edge), np.uint32))
    return Metric(weight[:, UP], *_finite_ways_down(hierarchy, weight))


def search(hierarchy: Hierarchy, metric: Metric, label: np.ndarray, origins: np.ndarray) -> None:
    """Fill label[node, slot] with the least cost from origins[slot]."""
    _sweep(hierarchy.first_edge, hierarchy.upper, metric, label, origins)


@kernel
def _close_triangles(hierarchy: Hierarchy, cost: np.ndarray, weight: np.ndarray, edge_to: np.ndarray) -> None:
    """Give each edge the cost of its cheapest arc, and then try each detour through one lower node.

    Nodes are taken from the lowest up, so the two other sides of such a triangle are already final.
    """
    first_edge, lower, upper, first_below, below, arc_weight, _ = hierarchy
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
def _finite_ways_down(hierarchy: Hierarchy, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges, count = len(weight), np.uint64(0)
    down, upper, lower = np.empty(edges, np.float64), np.empty(edges, np.uint32), np.empty(edges, np.uint32)
    for edge in hierarchy.descent:
        down[count] = weight[edge, DOWN]
        upper[count], lower[count] = hierarchy.upper[edge], hierarchy.lower[edge]
        count += np.uint64(down[count] < np.inf)
    return down[:count], upper[:count], lower[:count]


@kernel
def _sweep(
    first_edge: np.ndarray, upper: np.ndarray, metric: Metric, label: np.ndarray, origins: np.ndarray
) -> None:
    """Relax the edges upwards from the origins, and then all edges downwards from the top."""
    up, down, down_from, down_to = metric
    reached = np.zeros(len(label), np.int8)
    for node in range(len(label)):
        for slot in range(SLOTS):
            label[node, slot] = np.inf
    for slot in range(len(origins)):
        label[origins[slot], slot], reached[origins[slot]] = 0.0, 1
    for node in range(len(label)):
        if reached[node]:
            for edge in range(first_edge[node], first_edge[node + 1]):
                relax(label, upper[edge], node, up[edge])
                reached[upper[edge]] = 1
    for way in range(len(down)):
        relax(label, down_to[way], down_from[way], down[way])
