"""Moving routes onto a graph that has lost links or zones, or has other turns.

There the old trees and sidetracks mean nothing. So each route is walked link by link, and stored again on
the new graph. This is slow, and is skipped where the old graph is part of the new one.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.routes.blocks import Block, ODPairs
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.trees import Routes, after, trimmed, with_room
from traffic_ca.routes.walking import note_parents, walk_route
from traffic_ca.shortest_paths.graph import NONE, Graph

GONE, NO_LINK = -1, -2
"""An earlier link or zone that the network no longer has; and an earlier arc that was not a link."""


class _Graphs(NamedTuple):
    """The earlier graph and the present one, and how they correspond."""

    old: Graph
    new: Graph
    links: int  # of the present network
    link_now: np.ndarray  # per earlier arc: its link now, GONE or NO_LINK
    zone_now: np.ndarray  # per earlier zone: its number now, or GONE


def rebuild_routes(
    problem: TrafficProblem, links: int, store: RouteStore, link_now: np.ndarray, zone_now: np.ndarray
) -> list[Routes]:
    """For each of the store's blocks, its routes on the problem's graph. Their keys are left for copying."""
    link_now = np.pad(link_now, (0, store.graph.arcs - store.links), constant_values=NO_LINK)
    graphs = _Graphs(store.graph, problem.graph, links, link_now, zone_now)

    def rebuilt(block: Block) -> Routes:
        pairs, old, nodes = block.pairs, store.routes(block), problem.graph.nodes
        sidetracks = 2 * len(old.sidetrack) + len(old.flow) + nodes
        while True:
            new = with_room(
                Routes.none(problem.graph, pairs), len(pairs.origin) * nodes, len(old.flow), sidetracks
            )
            if _rebuild(graphs, pairs, old, new):
                return trimmed(new)
            sidetracks *= 4

    return list(problem.threads.map(rebuilt, store.blocks))


@kernel
def _rebuild(graphs: _Graphs, pairs: ODPairs, old: Routes, new: Routes) -> bool:
    """Fill `new` with the used routes that can be retraced. False if its sidetracks run out of room."""
    then, now = graphs.old, graphs.new
    old_nodes, nodes = len(then.first_in), len(now.first_in)
    old_parent, old_walk = np.zeros(old_nodes, np.uint32), np.empty(old_nodes, np.uint32)
    parent, walk, seen = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), np.zeros(nodes, np.int64)
    count = np.uint32(0)
    for slot in range(len(pairs.origin)):
        note_parents(then, old, slot, old_parent)
        parent[:], new.first_branch[slot + 1] = NONE, new.first_branch[slot]
        origin = pairs.origin[slot]
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            destination = pairs.destination[pair]
            origin_now, destination_now = graphs.zone_now[origin], graphs.zone_now[destination]
            for route in range(old.first_route[pair], old.first_route[pair + 1]):
                if origin_now == GONE or destination_now == GONE or not old.flow[route] > 0:
                    continue
                size = walk_route(
                    then, old, old_parent, route, then.source[origin], then.sink[destination], old_walk
                )
                start, end = now.source[origin_now], now.sink[destination_now]
                size = _retrace(graphs, old_walk[:size], start, end, walk, seen, route + 1)
                if new.first_sidetrack[count] + size > len(new.sidetrack):
                    return False
                if size > 0:
                    _store(now, walk[:size], parent, new, slot, count)
                    new.flow[count], count = old.flow[route], after(count)
            new.first_route[pair + 1] = count
    return True


@inlined
def _retrace(
    graphs: _Graphs, arcs: np.ndarray, start: int, node: int, walk: np.ndarray, seen: np.ndarray, stamp: int
) -> int:
    """Write to `walk` the new arcs that follow the links of the old `arcs`, from `node` back to `start`.

    Returns how many, or 0 if a link or a turn is gone, or the route would pass a node twice.
    """
    graph, size, k = graphs.new, 0, 0
    while node != start:
        while k < len(arcs) and graphs.link_now[arcs[k]] == NO_LINK:
            k += 1
        link = graphs.link_now[arcs[k]] if k < len(arcs) else NO_LINK
        if link == GONE or seen[node] == stamp:
            return 0
        if link >= 0 and graph.head[link] == node:
            arc, k = np.uint32(link), k + 1
        else:
            arc = _joining_arc(graph, graphs.links, graph.head[link] if link >= 0 else start, node)
        if arc == NONE:
            return 0
        seen[node], walk[size], node, size = stamp, arc, graph.tail[arc], size + 1
    return size


@inlined
def _joining_arc(graph: Graph, links: int, start: int, end: int) -> np.uint32:
    """The turn, or the tie to a zone, that leads from one node to another. NONE if there is none."""
    for k in range(graph.first_out[start], graph.first_out[start + 1]):
        if graph.out_arc[k] >= links and graph.head[graph.out_arc[k]] == end:
            return graph.out_arc[k]
    return NONE


@inlined
def _store(
    graph: Graph, walk: np.ndarray, parent: np.ndarray, new: Routes, slot: int, route: np.uint32
) -> None:
    """Grow an origin's tree to reach the nodes of a walk, and note the route's sidetracks."""
    head, sidetracks = graph.head, new.first_sidetrack[route]
    for k in range(len(walk) - 1, -1, -1):
        if parent[head[walk[k]]] == NONE:
            parent[head[walk[k]]] = new.tree[new.first_branch[slot + 1]] = walk[k]
            new.first_branch[slot + 1] += 1
    for k in range(len(walk)):
        if parent[head[walk[k]]] != walk[k]:
            new.sidetrack[sidetracks], sidetracks = walk[k], after(sidetracks)
    new.first_sidetrack[route + 1] = sidetracks
