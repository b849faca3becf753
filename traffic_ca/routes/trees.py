"""The routes in use, and their flows on the arcs.

One origin's routes share most of their arcs. So each origin has a tree, which reaches every node on
its routes, and a route is stored as its *sidetracks*: the arcs by which it enters a node otherwise
than the tree does. Costs and flows then take one pass over the tree and a few steps per route.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.shortest_paths.graph import Graph

Count = int | np.int64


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
    is_cheapest: np.ndarray  # per route, as of the last search and to within its margin

    @classmethod
    def none(cls, graph: Graph, pairs: Pairs) -> "Routes":
        arcs, first = (
            np.empty(0, np.uint16 if graph.arcs <= 2**16 else np.uint32),
            partial(np.zeros, dtype=np.uint32),
        )
        per_route = np.empty(0), np.empty(0, np.uint64), np.empty(0, bool)
        return cls(
            first(len(pairs.first_pair)), arcs, first(len(pairs.destination) + 1), first(1), arcs, *per_route
        )


@kernel
def with_room(like: Routes, branches: Count, routes: Count, sidetracks: Count) -> Routes:
    """No routes yet for the same pairs, and room for so many."""
    first_branch, first_route = (
        np.empty(len(like.first_branch), np.uint32),
        np.empty(len(like.first_route), np.uint32),
    )
    first_sidetrack = np.empty(routes + 1, np.uint32)
    first_branch[0] = first_route[0] = first_sidetrack[0] = 0
    tree, sidetrack = np.empty(branches, like.tree.dtype), np.empty(sidetracks, like.tree.dtype)
    flow, key, is_cheapest = (
        np.empty(routes, np.float64),
        np.empty(routes, np.uint64),
        np.empty(routes, np.bool_),
    )
    return Routes(first_branch, tree, first_route, first_sidetrack, sidetrack, flow, key, is_cheapest)


@kernel
def trimmed(roomy: Routes) -> Routes:
    """A copy without the room that was not used."""
    count = roomy.first_route[-1]
    routes = with_room(
        roomy, np.int64(roomy.first_branch[-1]), np.int64(count), np.int64(roomy.first_sidetrack[count])
    )
    _fill(routes.first_branch, roomy.first_branch)
    _fill(routes.tree, roomy.tree)
    _fill(routes.first_route, roomy.first_route)
    _fill(routes.first_sidetrack, roomy.first_sidetrack)
    _fill(routes.sidetrack, roomy.sidetrack)
    _fill(routes.flow, roomy.flow)
    _fill(routes.key, roomy.key)
    _fill(routes.is_cheapest, roomy.is_cheapest)
    return routes


@inlined
def _fill(array: np.ndarray, source: np.ndarray) -> None:
    """A loop compiles many times faster than an assignment to a slice."""
    for k in range(len(array)):
        array[k] = source[k]


@kernel
def load(graph: Graph, pairs: Pairs, routes: Routes, total: np.ndarray) -> None:
    """Add the routes' flows to each arc's `total`."""
    arriving = np.zeros((len(graph.first_in), 2))
    for lane in range(len(pairs.origin)):
        load_lane(graph, pairs, routes, lane, arriving, total)


@inlined
def load_lane(
    graph: Graph, pairs: Pairs, routes: Routes, lane: int, arriving: np.ndarray, total: np.ndarray
) -> None:
    """Add one origin's flows. `arriving` is room for each node's flow and count of routes, and is left zero.

    A sidetrack takes its flow off the tree's arc into the same node. Routes are counted beside
    their flows, so that an arc which all have left gets exactly zero, not what rounding leaves.
    """
    tail, head, flow, sidetrack = graph.tail, graph.head, routes.flow, routes.sidetrack
    for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
        for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
            if flow[route] > 0:
                _add(arriving, graph.sink[pairs.destination[pair]], flow[route], 1.0)
                for k in range(routes.first_sidetrack[route], routes.first_sidetrack[route + 1]):
                    total[sidetrack[k]] += flow[route]
                    _add(arriving, head[sidetrack[k]], -flow[route], -1.0)
                    _add(arriving, tail[sidetrack[k]], flow[route], 1.0)
    for k in range(np.int64(routes.first_branch[lane + 1]) - 1, np.int64(routes.first_branch[lane]) - 1, -1):
        arc = routes.tree[np.uint64(k)]
        count = arriving[head[arc], 1]
        amount = max(arriving[head[arc], 0], 0.0) if count else 0.0
        arriving[head[arc], 0] = arriving[head[arc], 1] = 0.0
        total[arc] += amount
        _add(arriving, tail[arc], amount, count)
    start = graph.source[pairs.origin[lane]]
    arriving[start, 0] = arriving[start, 1] = 0.0


@inlined
def _add(arriving: np.ndarray, node: int, flow: float, count: float) -> None:
    arriving[node, 0] += flow
    arriving[node, 1] += count


@inlined
def after(index: np.uint32) -> np.uint32:
    """index + 1, kept unsigned."""
    return np.uint32(index + 1)


@inlined
def note_parents(graph: Graph, routes: Routes, lane: int, parent: np.ndarray) -> None:
    """Set each node's `parent` to the arc by which the lane's tree enters it."""
    for k in range(routes.first_branch[lane], routes.first_branch[lane + 1]):
        parent[graph.head[routes.tree[k]]] = routes.tree[k]


@inlined
def spell_out(
    graph: Graph, routes: Routes, parent: np.ndarray, route: int, start: int, node: int, arcs: np.ndarray
) -> int:
    """Write a route's `arcs`, from its end `node` back to its `start`. Returns how many."""
    taken, last, count = routes.first_sidetrack[route], routes.first_sidetrack[route + 1], 0
    while node != start and count < len(arcs):
        if taken < last and graph.head[routes.sidetrack[taken]] == node:
            arc, taken = np.uint32(routes.sidetrack[taken]), after(taken)
        else:
            arc = parent[node]
        arcs[np.uint64(count)], node, count = arc, graph.tail[arc], count + 1
    return count
