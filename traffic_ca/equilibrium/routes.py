"""The routes in use, and the kernels that add to them and load them.

One origin's routes share most of their arcs. So each origin has a tree, which reaches every node on
its routes, and a route is stored as its *sidetracks*: the arcs by which it enters a node otherwise
than the tree does. Costs and flows then take one pass over the tree and a few steps per route.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routing.graph import NONE, Graph
from traffic_ca.routing.tracing import KNOWN, last_arcs, trace


class Pairs(NamedTuple):
    """The origin–destination pairs of one block: one class, and at most LANES origins."""

    origin: np.ndarray  # per lane, a zone
    first_pair: np.ndarray  # per lane
    destination: np.ndarray  # per pair, a zone


class Routes(NamedTuple):
    """The routes of one block. Arcs take 16 bits where they fit, as they are most of the memory."""

    first_branch: np.ndarray  # per lane
    tree: np.ndarray  # arcs, each after the one that leads to it
    first_route: np.ndarray  # per pair
    first_sidetrack: np.ndarray  # per route
    sidetrack: np.ndarray  # arcs, from the destination backwards
    flow: np.ndarray  # per route, in car equivalents
    key: np.ndarray  # per route, the sum of its arcs' random keys

    @classmethod
    def with_room(cls, graph: Graph, pairs: Pairs, branches: int, routes: int, sidetracks: int) -> "Routes":
        """No routes yet, and room for so many."""
        arc = np.uint16 if graph.arcs <= 2**16 else np.uint32
        first_sidetrack = np.empty(routes + 1, np.uint32)
        first_sidetrack[0] = 0
        return cls(
            np.zeros(len(pairs.origin) + 1, np.uint32),
            np.empty(branches, arc),
            np.zeros(len(pairs.destination) + 1, np.uint32),
            first_sidetrack,
            np.empty(sidetracks, arc),
            np.empty(routes),
            np.empty(routes, np.uint64),
        )

    def trimmed(self) -> "Routes":
        routes = self.first_route[-1]
        return Routes(
            self.first_branch,
            self.tree[: self.first_branch[-1]].copy(),
            self.first_route,
            self.first_sidetrack[: routes + 1].copy(),
            self.sidetrack[: self.first_sidetrack[routes]].copy(),
            self.flow[:routes].copy(),
            self.key[:routes].copy(),
        )


def extended(
    graph: Graph,
    pairs: Pairs,
    old: Routes,
    trips: np.ndarray,
    label: np.ndarray,
    cost: np.ndarray,
    arc_key: np.ndarray,
    margin: float = 0.0,
) -> Routes:
    """Drop unused routes, and add each pair's shortest if it beats the others by a relative `margin`.

    The `trips` are added to the shortest route's flow.
    """
    room, last = 2 * len(old.sidetrack) + 16 * len(trips) + 1024, last_arcs(graph, cost, label)
    while True:
        new = Routes.with_room(
            graph, pairs, len(pairs.origin) * graph.nodes, len(old.flow) + len(trips), room
        )
        if _extend(graph, pairs, old, new, trips, label, last, cost, arc_key, max(margin, 1e-14)):
            return new.trimmed()
        room *= 4


@kernel
def _extend(
    graph: Graph,
    pairs: Pairs,
    old: Routes,
    new: Routes,
    trips: np.ndarray,
    label: np.ndarray,
    last: np.ndarray,
    cost: np.ndarray,
    arc_key: np.ndarray,
    margin: float,
) -> bool:
    """Fill `new`. False if it has too little room for the sidetracks."""
    tail, head, first_in, in_arc, _, _, source, sink = graph
    origin, first_pair, destination = pairs
    old_first_branch, old_tree, old_first_route, old_first_sidetrack, old_sidetrack, old_flow, old_key = old
    first_branch, tree, first_route, first_sidetrack, sidetrack, flow, key = new
    nodes = len(label)
    parent, by_tree = np.empty(nodes, np.uint32), np.empty(nodes)  # of the origin's tree
    last_sidetrack, key_to = np.empty(nodes, np.uint32), np.empty(nodes, np.uint64)  # of shortest routes
    visit, walk = np.zeros(nodes, np.int64), np.empty(nodes, np.uint32)
    branches = routes = sidetracks = np.uint32(0)

    for lane in range(len(origin)):
        start, farthest = source[origin[lane]], 0.0
        parent[:] = NONE
        by_tree[start], last_sidetrack[start], key_to[start], visit[start] = 0.0, NONE, 0, KNOWN + lane
        for k in range(old_first_branch[lane], old_first_branch[lane + 1]):
            arc = tree[branches] = old_tree[k]
            parent[head[arc]], by_tree[head[arc]] = arc, by_tree[tail[arc]] + cost[arc]
            branches, farthest = after(branches), max(farthest, by_tree[head[arc]])

        for pair in range(first_pair[lane], first_pair[lane + 1]):
            end, best = sink[destination[pair]], np.inf
            for route in range(old_first_route[pair], old_first_route[pair + 1]):
                if old_flow[route] > 0:
                    if sidetracks + old_first_sidetrack[route + 1] - old_first_sidetrack[route] > len(
                        sidetrack
                    ):
                        return False
                    total = by_tree[end]
                    for k in range(old_first_sidetrack[route], old_first_sidetrack[route + 1]):
                        arc = sidetrack[sidetracks] = old_sidetrack[k]
                        total += by_tree[tail[arc]] + cost[arc] - by_tree[head[arc]]
                        sidetracks = after(sidetracks)
                    flow[routes], key[routes], best = old_flow[route], old_key[route], min(best, total)
                    routes = after(routes)
                    first_sidetrack[routes] = sidetracks

            # Costs by the tree are only as exact as its dearest branch allows. In doubt, look.
            if trips[pair] > 0 or label[end, lane] < best * (1 - margin) + 1e-15 * farthest:
                for k in range(
                    trace(first_in, in_arc, tail, cost, label, last, lane, end, visit, walk) - 1, -1, -1
                ):
                    step = walk[k]
                    node = head[step]
                    if parent[node] == NONE:
                        parent[node] = tree[branches] = step
                        branches = after(branches)
                    last_sidetrack[node] = last_sidetrack[tail[step]] if parent[node] == step else step
                    key_to[node], visit[node] = key_to[tail[step]] + arc_key[step], KNOWN + lane
                shortest = first_route[pair]
                while shortest < routes and key[shortest] != key_to[end]:
                    shortest = after(shortest)
                if shortest == routes:
                    step = last_sidetrack[end]
                    while step != NONE:
                        if sidetracks == len(sidetrack):
                            return False
                        sidetrack[sidetracks], step = step, last_sidetrack[tail[step]]
                        sidetracks = after(sidetracks)
                    flow[routes], key[routes] = 0.0, key_to[end]
                    routes = after(routes)
                    first_sidetrack[routes] = sidetracks
                flow[shortest] += trips[pair]
            first_route[pair + 1] = routes
        first_branch[lane + 1] = branches
    return True


@kernel
def load(graph: Graph, pairs: Pairs, routes: Routes, flows: np.ndarray) -> None:
    """Add the routes' flows to flows[lane, arc], or all to its one row.

    A sidetrack takes its flow off the tree's arc into the same node. Routes are counted beside
    their flows, so that an arc which all have left gets exactly zero, not what rounding leaves.
    """
    tail, head, sink = graph.tail, graph.head, graph.sink
    origin, first_pair, destination = pairs
    first_branch, tree, first_route, first_sidetrack, sidetrack, flow, _ = routes
    arriving = np.zeros((len(graph.first_in), 2))
    for lane in range(len(origin)):
        total = flows[lane % len(flows)]
        for pair in range(first_pair[lane], first_pair[lane + 1]):
            for route in range(first_route[pair], first_route[pair + 1]):
                if flow[route] > 0:
                    _add(arriving, sink[destination[pair]], flow[route], 1.0)
                    for k in range(first_sidetrack[route], first_sidetrack[route + 1]):
                        total[sidetrack[k]] += flow[route]
                        _add(arriving, head[sidetrack[k]], -flow[route], -1.0)
                        _add(arriving, tail[sidetrack[k]], flow[route], 1.0)
        for k in range(np.int64(first_branch[lane + 1]) - 1, np.int64(first_branch[lane]) - 1, -1):
            arc = tree[k]
            count = arriving[head[arc], 1]
            amount = max(arriving[head[arc], 0], 0.0) if count else 0.0
            arriving[head[arc], 0] = arriving[head[arc], 1] = 0.0
            total[arc] += amount
            _add(arriving, tail[arc], amount, count)
        arriving[graph.source[origin[lane]], 0] = arriving[graph.source[origin[lane]], 1] = 0.0


@inlined
def _add(arriving: np.ndarray, node: int, flow: float, count: float) -> None:
    arriving[node, 0] += flow
    arriving[node, 1] += count


@inlined
def after(index: np.uint32) -> np.uint32:
    """index + 1, kept unsigned."""
    return np.uint32(index + 1)


@inlined
def spell_out(
    tail: np.ndarray,
    head: np.ndarray,
    parent: np.ndarray,
    sidetrack: np.ndarray,
    first: np.uint32,
    last: np.uint32,
    start: np.uint32,
    node: np.uint32,
    arcs: np.ndarray,
    count: int,
) -> int:
    """Add the route of sidetrack[first:last] to the `count` `arcs`, from `node` back to `start`."""
    while node != start:
        if first < last and head[sidetrack[first]] == node:
            arc, first = np.uint32(sidetrack[first]), after(first)
        else:
            arc = parent[node]
        arcs[np.uint64(count)], node, count = arc, tail[arc], count + 1
    return count
