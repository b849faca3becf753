"""Changing OD pairs' trips while each pair's routes keep their shares of them."""

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.graph import Graph


def with_trips(routes: Routes, trips: np.ndarray) -> Routes:
    """The routes, with each OD pair's flows scaled to add up to its `trips`. One with no flow gets none."""
    flow = np.empty(len(routes.flow))
    _scale(routes.first_route, routes.flow, trips, flow)
    return routes._replace(flow=flow)


@kernel
def _scale(first_route: np.ndarray, old: np.ndarray, trips: np.ndarray, new: np.ndarray) -> None:
    for pair in range(len(trips)):
        had = 0.0
        for route in range(first_route[pair], first_route[pair + 1]):
            had += max(old[route], 0.0)
        for route in range(first_route[pair], first_route[pair + 1]):
            new[route] = max(old[route], 0.0) / had * trips[pair] if had > 1e-200 else 0.0


@kernel
def mean_costs(graph: Graph, pairs: ODPairs, routes: Routes, cost: np.ndarray) -> np.ndarray:
    """Per OD pair, the mean cost of its routes, weighted by their flows. See `trees` for the layout."""
    by_tree, means = np.zeros(len(graph.first_in)), np.empty(len(pairs.destination))
    for slot in range(len(pairs.origin)):
        by_tree[graph.source[pairs.origin[slot]]] = 0.0
        for k in range(routes.first_branch[slot], routes.first_branch[slot + 1]):
            arc = routes.tree[k]
            by_tree[graph.head[arc]] = by_tree[graph.tail[arc]] + cost[arc]
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            trips, detours = 1e-300, 0.0
            for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
                flow = max(routes.flow[route], 0.0)
                trips += flow
                for k in range(routes.first_sidetrack[route], routes.first_sidetrack[route + 1]):
                    arc = routes.sidetrack[k]
                    detours += flow * (by_tree[graph.tail[arc]] + cost[arc] - by_tree[graph.head[arc]])
            means[pair] = by_tree[graph.sink[pairs.destination[pair]]] + detours / trips
    return means
