"""Renewing a block's routes after a search: the shortest come in, and unused ones go."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.trees import Pairs, Routes, after, trimmed, with_room
from traffic_ca.shortest_paths.graph import NONE, Graph
from traffic_ca.shortest_paths.tracing import KNOWN, Shortest, trace


class Admission(NamedTuple):
    """Which routes a pair gains and keeps. Margins are shares of its least cost."""

    gain: float = 1e-14  # the shortest route comes in if it beats the others by this margin
    spare: float = 0.0  # an unused route stays if it is within this margin, ...
    heavy: float = np.inf  # ... and its pair has more than these trips


class Pouring(NamedTuple):
    shortest: Shortest
    arc_key: np.ndarray
    trips: np.ndarray  # per pair, to be added to its shortest route
    admission: Admission


class _Nodes(NamedTuple):
    """What is known of each node, for the origin in hand."""

    parent: np.ndarray  # the tree's arc into it
    by_tree: np.ndarray  # the cost of the tree's route to it
    last_sidetrack: np.ndarray  # of the shortest route to it
    key: np.ndarray  # of that route
    visit: np.ndarray  # see `trace`
    walk: np.ndarray  # room for a route's arcs


@kernel
def extended(graph: Graph, pairs: Pairs, old: Routes, pouring: Pouring) -> Routes:
    """It allocates for itself, since threads would queue for the interpreter on a small network."""
    count = len(graph.first_in) - 1
    nodes = _Nodes(
        parent=np.empty(count, np.uint32),
        by_tree=np.empty(count, np.float64),
        last_sidetrack=np.empty(count, np.uint32),
        key=np.empty(count, np.uint64),
        visit=np.zeros(count, np.int64),
        walk=np.empty(count, np.uint32),
    )
    sidetracks = 2 * len(old.sidetrack) + 16 * len(pairs.destination) + count
    while True:
        new = with_room(old, len(pairs.origin) * count, len(old.flow) + len(pairs.destination), sidetracks)
        if _extend(graph, pairs, old, new, pouring, nodes):
            return trimmed(new)
        sidetracks *= 4
        for node in range(count):
            nodes.visit[node] = 0


@inlined
def _extend(graph: Graph, pairs: Pairs, old: Routes, new: Routes, pouring: Pouring, nodes: _Nodes) -> bool:
    """Fill `new`. False if it has too little room for the sidetracks."""
    label, trips, margin = pouring.shortest.label, pouring.trips, pouring.admission.gain
    for lane in range(len(pairs.origin)):
        start = graph.source[pairs.origin[lane]]
        nodes.by_tree[start], nodes.last_sidetrack[start] = 0.0, NONE
        nodes.key[start], nodes.visit[start] = 0, KNOWN + lane
        rounding = 1e-15 * _copy_tree(graph, old, new, pouring.shortest.cost, lane, nodes)
        for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
            had = old.first_sidetrack[old.first_route[pair + 1]] - old.first_sidetrack[old.first_route[pair]]
            if new.first_sidetrack[new.first_route[pair]] + had + len(label) > len(new.sidetrack):
                return False
            end = graph.sink[pairs.destination[pair]]
            best = _copy_routes(graph, old, new, pouring, pair, nodes.by_tree, end, label[end, lane])
            # Costs by the tree are only as exact as its dearest branch allows. In doubt, look.
            if trips[pair] > 0 or label[end, lane] < best * (1 - margin) + rounding:
                _follow_shortest(graph, new, pouring, lane, end, nodes)
                new.flow[_shortest_route(graph, new, pair, end, nodes)] += trips[pair]
    return True


@inlined
def _copy_tree(graph: Graph, old: Routes, new: Routes, cost: np.ndarray, lane: int, nodes: _Nodes) -> float:
    """Returns the cost of its dearest branch.

    After a warm start a tree may hold closed arcs. Every route goes round them, so they can cost nothing.
    """
    branches, dearest = new.first_branch[lane], 0.0
    for node in range(len(nodes.parent)):
        nodes.parent[node] = NONE
    for k in range(old.first_branch[lane], old.first_branch[lane + 1]):
        arc = new.tree[branches] = old.tree[k]
        total = nodes.by_tree[graph.tail[arc]] + (cost[arc] if cost[arc] < np.inf else 0.0)
        nodes.parent[graph.head[arc]], nodes.by_tree[graph.head[arc]] = arc, total
        branches, dearest = after(branches), max(dearest, total)
    new.first_branch[lane + 1] = branches
    return dearest


@inlined
def _copy_routes(
    graph: Graph,
    old: Routes,
    new: Routes,
    pouring: Pouring,
    pair: int,
    by_tree: np.ndarray,
    end: int,
    least: float,
) -> float:
    """Copy the routes that a pair keeps, and return the cost of the best."""
    cost, (gain, spare, heavy) = pouring.shortest.cost, pouring.admission
    count, best, trips = new.first_route[pair], np.inf, 0.0
    for route in range(old.first_route[pair], old.first_route[pair + 1]):
        trips += old.flow[route]
    for route in range(old.first_route[pair], old.first_route[pair + 1]):
        if old.flow[route] > 0 or trips > heavy:
            total, sidetracks = by_tree[end], new.first_sidetrack[count]
            for k in range(old.first_sidetrack[route], old.first_sidetrack[route + 1]):
                arc = new.sidetrack[sidetracks] = old.sidetrack[k]
                total += by_tree[graph.tail[arc]] + cost[arc] - by_tree[graph.head[arc]]
                sidetracks = after(sidetracks)
            if old.flow[route] > 0 or total < least * (1 + spare):
                new.flow[count], new.key[count] = max(old.flow[route], 0.0), old.key[route]
                new.is_cheapest[count] = total <= least * (1 + gain)
                count, best = after(count), min(best, total)
                new.first_sidetrack[count] = sidetracks
    new.first_route[pair + 1] = count
    return best


@inlined
def _follow_shortest(graph: Graph, new: Routes, pouring: Pouring, lane: int, end: int, nodes: _Nodes) -> None:
    """Learn the key and the sidetracks of the shortest route to `end`. The tree grows to reach its nodes."""
    branches = new.first_branch[lane + 1]
    for k in range(trace(graph, pouring.shortest, lane, end, nodes.visit, nodes.walk) - 1, -1, -1):
        arc = nodes.walk[np.uint64(k)]
        before, node = graph.tail[arc], graph.head[arc]
        if nodes.parent[node] == NONE:
            nodes.parent[node] = new.tree[branches] = arc
            branches = after(branches)
        nodes.last_sidetrack[node] = nodes.last_sidetrack[before] if nodes.parent[node] == arc else arc
        nodes.key[node], nodes.visit[node] = nodes.key[before] + pouring.arc_key[arc], KNOWN + lane
    new.first_branch[lane + 1] = branches


@inlined
def _shortest_route(graph: Graph, new: Routes, pair: int, end: int, nodes: _Nodes) -> np.uint32:
    """The number of the pair's shortest route, which is added if it is not there."""
    count = new.first_route[pair + 1]
    for route in range(new.first_route[pair], count):
        if new.key[route] == nodes.key[end]:
            return np.uint32(route)
    arc, sidetracks = nodes.last_sidetrack[end], new.first_sidetrack[count]
    while arc != NONE:
        new.sidetrack[sidetracks], sidetracks = arc, after(sidetracks)
        arc = nodes.last_sidetrack[graph.tail[arc]]
    new.flow[count], new.key[count], new.is_cheapest[count] = 0.0, nodes.key[end], True
    new.first_sidetrack[count + 1], new.first_route[pair + 1] = sidetracks, count + 1
    return count
