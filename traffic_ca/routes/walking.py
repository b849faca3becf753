"""Listing the arcs of routes that are stored as a tree and sidetracks (see `trees`)."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import Graph


@inlined
def note_parents(graph: Graph, routes: Routes, slot: int, parent: np.ndarray) -> None:
    """Set each node's `parent` to the arc by which the slot's tree enters it."""
    for k in range(routes.first_branch[slot], routes.first_branch[slot + 1]):
        parent[graph.head[routes.tree[k]]] = routes.tree[k]


@inlined
def walk_route(
    graph: Graph, routes: Routes, parent: np.ndarray, route: int, start: int, node: int, arcs: np.ndarray
) -> int:
    """Write a route's `arcs`, from its last `node` back to its `start`. Returns how many.

    `parent` holds the origin's tree, as `note_parents` leaves it.
    """
    taken, last, count = routes.first_sidetrack[route], routes.first_sidetrack[route + 1], 0
    while node != start and count < len(arcs):
        if taken < last and graph.head[routes.sidetrack[taken]] == node:
            arc, taken = np.uint32(routes.sidetrack[taken]), after(taken)
        else:
            arc = parent[node]
        arcs[np.uint64(count)], node, count = arc, graph.tail[arc], count + 1
    return count


class FullRoutes(NamedTuple):
    """Routes with all their arcs listed: those of route r are arcs[first_arc[r] : first_arc[r + 1]]."""

    pair: np.ndarray  # per route, its OD pair within the block
    flow: np.ndarray  # per route
    first_arc: np.ndarray
    arcs: np.ndarray  # from the destination backwards


def full_routes(graph: Graph, pairs: ODPairs, routes: Routes, slot: int) -> FullRoutes:
    """The routes that have flow, of the origin in one slot."""
    first, last = routes.first_route[pairs.first_pair[slot : slot + 2]].tolist()
    most, room = last - first, 128 * (last - first)
    while True:
        pair, first_arc = np.zeros((2, most + 1), np.int64)
        flow, arcs = np.empty(most), np.empty(room + graph.nodes, np.uint32)
        count = _list_routes(graph, pairs, routes, slot, FullRoutes(pair, flow, first_arc, arcs))
        if count >= 0:
            return FullRoutes(pair[:count], flow[:count], first_arc[: count + 1], arcs[: first_arc[count]])
        room *= 4


@kernel
def _list_routes(graph: Graph, pairs: ODPairs, routes: Routes, slot: int, full: FullRoutes) -> int:
    """Fill `full`. Returns how many routes, or -1 if it has too little room for their arcs."""
    pair_of, flow_of, first_arc, arcs = full
    parent, start, count = np.zeros(len(graph.first_in), np.uint32), graph.source[pairs.origin[slot]], 0
    note_parents(graph, routes, slot, parent)
    for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
        for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
            if routes.flow[route] > 0:
                used, end = first_arc[count], graph.sink[pairs.destination[pair]]
                if used + len(parent) - 1 > len(arcs):
                    return -1
                first_arc[count + 1] = used + walk_route(
                    graph, routes, parent, route, start, end, arcs[used:]
                )
                pair_of[count], flow_of[count], count = pair, routes.flow[route], count + 1
    return count
