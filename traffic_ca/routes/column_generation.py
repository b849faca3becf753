"""Column generation: after a search, each OD pair's shortest route joins its routes, and unused ones go.

With trips to put on the shortest routes, the same step is an all-or-nothing loading.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import choose, inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes, after, trimmed, with_room
from traffic_ca.shortest_paths.graph import NONE, Graph
from traffic_ca.shortest_paths.tracing import ARC, KNOWN, NODE, ShortestPaths, trace


class Admission(NamedTuple):
    """Which routes an OD pair gains and keeps. The margins are shares of its least cost."""

    gain: float = 1e-14  # the shortest route comes in if it beats the others by this margin
    spare: float = 0.0  # an unused route stays if it is within this margin, ...
    many_trips: float = np.inf  # ... and its pair has more than these trips


ONLY_WITH_TRIPS = Admission(gain=1.0)
"""For an all-or-nothing loading: a shortest route joins only where there are trips to put on it."""


class Candidates(NamedTuple):
    """The shortest routes of one block, and the terms on which they join its routes."""

    shortest: ShortestPaths
    arc_key: np.ndarray  # per arc
    trips: np.ndarray  # per pair, to be added to its shortest route
    admission: Admission
    withheld: np.ndarray  # its one item is set to what all trips would save by the routes that do not join


class _Nodes(NamedTuple):
    """What is known of each node, for the origin that is being worked on."""

    parent: np.ndarray  # the tree's arc into it
    by_tree: np.ndarray  # the cost of the tree's route to it
    last_sidetrack: np.ndarray  # of the shortest route to it
    key: np.ndarray  # of that route
    visit: np.ndarray  # see `trace`
    walk: np.ndarray  # the same


@kernel
def add_shortest_routes(graph: Graph, pairs: ODPairs, old: Routes, candidates: Candidates) -> Routes:
    """The `old` routes with each OD pair's shortest route added, and unused ones dropped."""
    # Allocating here, not in Python, keeps threads from queueing for the interpreter on a small network.
    count = len(graph.first_in) - 1
    nodes = _Nodes(
        parent=np.empty(count, np.uint32),
        by_tree=np.empty(count, np.float64),
        last_sidetrack=np.empty(count, np.uint32),
        key=np.empty(count, np.uint64),
        visit=np.zeros(count, np.int64),
        walk=np.empty((count, 2), np.uint32),
    )
    sidetracks = 2 * len(old.sidetrack) + 16 * len(pairs.destination) + count
    while True:
        new = with_room(old, len(pairs.origin) * count, len(old.flow) + len(pairs.destination), sidetracks)
        if _renew_routes(graph, pairs, old, new, candidates, nodes):
            return trimmed(new)
        sidetracks *= 4
        for node in range(count):
            nodes.visit[node] = 0


@inlined
def _renew_routes(
    graph: Graph, pairs: ODPairs, old: Routes, new: Routes, candidates: Candidates, nodes: _Nodes
) -> bool:
    """Fill `new`, origin by origin. Returns False if it has too little room for the sidetracks."""
    label, trips, margin = candidates.shortest.label, candidates.trips, candidates.admission.gain
    withheld = 0.0
    for slot in range(len(pairs.origin)):
        start = graph.source[pairs.origin[slot]]
        nodes.by_tree[start], nodes.last_sidetrack[start] = 0.0, NONE
        nodes.key[start], nodes.visit[start] = 0, KNOWN + slot
        rounding = 1e-15 * _copy_tree(graph, old, new, candidates.shortest.cost, slot, nodes)
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            had = old.first_sidetrack[old.first_route[pair + 1]] - old.first_sidetrack[old.first_route[pair]]
            if new.first_sidetrack[new.first_route[pair]] + had + len(label) > len(new.sidetrack):
                return False
            end = graph.sink[pairs.destination[pair]]
            best, flow = _copy_routes(graph, old, new, candidates, pair, nodes.by_tree, end, label[end, slot])
            # `best` comes from differences of tree costs, and has their rounding. In doubt, trace the route.
            if trips[pair] > 0 or label[end, slot] < best * (1 - margin) + rounding:
                _follow_shortest(graph, new, candidates, slot, end, nodes)
                new.flow[_find_or_add_route(graph, new, pair, end, nodes)] += trips[pair]
            else:
                withheld += flow * (best - label[end, slot]) if flow else 0.0
    candidates.withheld[0] = withheld
    return True


@inlined
def _copy_tree(graph: Graph, old: Routes, new: Routes, cost: np.ndarray, slot: int, nodes: _Nodes) -> float:
    """Copy one origin's tree, and note each node's parent and cost by the tree. Returns the largest cost.

    After a warm start a tree may hold closed arcs. Every route goes round them, so they can count as free.
    """
    branches, dearest = new.first_branch[slot], 0.0
    for node in range(len(nodes.parent)):
        nodes.parent[node] = NONE
    for k in range(old.first_branch[slot], old.first_branch[slot + 1]):
        arc = new.tree[branches] = old.tree[k]
        total = nodes.by_tree[graph.tail[arc]] + (cost[arc] if cost[arc] < np.inf else 0.0)
        nodes.parent[graph.head[arc]], nodes.by_tree[graph.head[arc]] = arc, total
        branches, dearest = after(branches), max(dearest, total)
    new.first_branch[slot + 1] = branches
    return dearest


@inlined
def _copy_routes(
    graph: Graph,
    old: Routes,
    new: Routes,
    candidates: Candidates,
    pair: int,
    by_tree: np.ndarray,
    end: int,
    least: float,
) -> tuple[float, float]:
    """Copy the routes that an OD pair keeps. Returns the cost of the cheapest, and the flow of all."""
    cost, (gain, spare, many_trips) = candidates.shortest.cost, candidates.admission
    count, best, trips = new.first_route[pair], np.inf, 0.0
    for route in range(old.first_route[pair], old.first_route[pair + 1]):
        trips += old.flow[route]
    for route in range(old.first_route[pair], old.first_route[pair + 1]):
        if old.flow[route] > 0 or trips > many_trips:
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
    return best, trips


@inlined
def _follow_shortest(
    graph: Graph, new: Routes, candidates: Candidates, slot: int, end: int, nodes: _Nodes
) -> None:
    """Note the key and the sidetracks of the shortest route to `end`, and grow the tree to its nodes."""
    branches, walk = new.first_branch[slot + 1], nodes.walk
    steps = trace(graph, candidates.shortest, slot, end, nodes.visit, walk)
    known = graph.tail[walk[steps - 1, ARC]] if steps else np.uint32(end)
    sidetrack, key = nodes.last_sidetrack[known], nodes.key[known]
    for step in range(steps - 1, -1, -1):
        arc, node = walk[np.uint64(step), ARC], walk[np.uint64(step), NODE]
        if nodes.parent[node] == NONE:
            nodes.parent[node] = new.tree[branches] = arc
            branches = after(branches)
        sidetrack, key = choose(nodes.parent[node] == arc, sidetrack, arc), key + candidates.arc_key[arc]
        nodes.last_sidetrack[node], nodes.key[node], nodes.visit[node] = sidetrack, key, KNOWN + slot
    new.first_branch[slot + 1] = branches


@inlined
def _find_or_add_route(graph: Graph, new: Routes, pair: int, end: int, nodes: _Nodes) -> np.uint32:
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
