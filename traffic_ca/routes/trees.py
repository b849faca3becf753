"""How routes and their flows are stored: a tree per origin, and each route as its departures from it.

One origin's routes share most of their arcs. So each origin has a tree, which reaches every node on its
routes, and a route is stored as its *sidetracks*: the arcs by which it enters a node otherwise than the tree
does. To follow a route, start at its destination and go backwards: by its next sidetrack if that ends at
this node, and else by the tree's arc. A route that keeps to the tree has no sidetracks at all.

Costs and link flows then take one pass over the tree and a few steps per route. The tree only ever grows,
and need not be a tree of shortest paths.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.shortest_paths.graph import Graph

Count = int | np.int64


class Routes(NamedTuple):
    """The routes of one block. The field names are keys of routes.npz.

    Each `first_` array divides others into groups, and has one entry more than there are groups:

        the tree of the origin in slot s   tree[first_branch[s] : first_branch[s + 1]]
        the routes of OD pair p            first_route[p] … first_route[p + 1] − 1
        the sidetracks of route r          sidetrack[first_sidetrack[r] : first_sidetrack[r + 1]]

    Arcs take 16 bits where they fit, as they are most of the memory.
    """

    first_branch: np.ndarray  # per slot
    tree: np.ndarray  # arcs, each after the one that leads to it
    first_route: np.ndarray  # per pair
    first_sidetrack: np.ndarray  # per route
    sidetrack: np.ndarray  # arcs, from the destination backwards
    flow: np.ndarray  # per route, in car equivalents
    key: np.ndarray  # per route, the sum of its arcs' hash keys (see `keys`)
    is_cheapest: np.ndarray  # per route, whether the last search found none clearly shorter

    @classmethod
    def none(cls, graph: Graph, pairs: ODPairs) -> "Routes":
        """No routes yet for these OD pairs."""
        arcs = np.empty(0, np.uint16 if graph.arcs <= 2**16 else np.uint32)
        first = partial(np.zeros, dtype=np.uint32)
        per_route = np.empty(0), np.empty(0, np.uint64), np.empty(0, bool)
        return cls(
            first(len(pairs.first_pair)), arcs, first(len(pairs.destination) + 1), first(1), arcs, *per_route
        )


@kernel
def with_room(like: Routes, branches: Count, routes: Count, sidetracks: Count) -> Routes:
    """Empty routes for the OD pairs of `like`, with room for so many tree arcs, routes and sidetracks."""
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
    """Copy the start of `source`. A loop compiles many times faster than an assignment to a slice."""
    for k in range(len(array)):
        array[k] = source[k]


def arc_flows(graph: Graph, pairs: ODPairs, routes: Routes) -> np.ndarray:
    """Per arc, the flow of one block's routes."""
    flows = np.zeros(graph.arcs)
    _load(graph, pairs, routes, flows)
    return flows


@kernel
def _load(graph: Graph, pairs: ODPairs, routes: Routes, total: np.ndarray) -> None:
    """Add the routes' flows to each arc's `total`."""
    arriving = np.zeros((len(graph.first_in), 2))
    for slot in range(len(pairs.origin)):
        load_origin(graph, pairs, routes, slot, arriving, total)


@inlined
def load_origin(
    graph: Graph, pairs: ODPairs, routes: Routes, slot: int, arriving: np.ndarray, total: np.ndarray
) -> None:
    """Add the flows of the origin in one `slot` to each arc's `total`.

    Flow is passed from the destinations back along the tree, and a sidetrack takes its route's flow off the
    tree's arc into the same node. `arriving` is room for each node's flow and count of routes, and is left
    zero. The count lets an arc that all routes have left get exactly zero, and not what rounding leaves.
    """
    tail, head, flow, sidetrack = graph.tail, graph.head, routes.flow, routes.sidetrack
    for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
        for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
            if flow[route] > 0:
                _add(arriving, graph.sink[pairs.destination[pair]], flow[route], 1.0)
                for k in range(routes.first_sidetrack[route], routes.first_sidetrack[route + 1]):
                    total[sidetrack[k]] += flow[route]
                    _add(arriving, head[sidetrack[k]], -flow[route], -1.0)
                    _add(arriving, tail[sidetrack[k]], flow[route], 1.0)
    for k in range(np.int64(routes.first_branch[slot + 1]) - 1, np.int64(routes.first_branch[slot]) - 1, -1):
        arc = routes.tree[np.uint64(k)]
        count = arriving[head[arc], 1]
        amount = max(arriving[head[arc], 0], 0.0) if count else 0.0
        arriving[head[arc], 0] = arriving[head[arc], 1] = 0.0
        total[arc] += amount
        _add(arriving, tail[arc], amount, count)
    start = graph.source[pairs.origin[slot]]
    arriving[start, 0] = arriving[start, 1] = 0.0


@inlined
def _add(arriving: np.ndarray, node: int, flow: float, count: float) -> None:
    arriving[node, 0] += flow
    arriving[node, 1] += count


@inlined
def after(index: np.uint32) -> np.uint32:
    """index + 1, kept unsigned."""
    return np.uint32(index + 1)


@kernel
def pair_totals(routes: Routes) -> np.ndarray:
    """Per OD pair, the sum of its routes' flows."""
    totals = np.empty(len(routes.first_route) - 1, np.float64)
    for pair in range(len(totals)):
        totals[pair] = 0.0
        for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
            totals[pair] += max(routes.flow[route], 0.0)
    return totals
