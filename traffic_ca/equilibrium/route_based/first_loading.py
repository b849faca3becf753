"""The first loading of the route-based methods: an incremental all-or-nothing assignment."""

import numpy as np

from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, no_routes, with_shortest_routes
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.trees import arc_flows, pair_totals

INCREMENTS = 16
"""The origins are loaded in so many parts, each at the times that the earlier parts have caused."""


def load_incrementally(problem: TrafficProblem, goal: float, warm: RouteFlows | None = None) -> RouteFlows:
    """Put the trips of each OD pair that has no route yet on its shortest, a part of the origins at a time.

    `warm` has the routes so far. It is used up: its routes and flows are extended in place.
    """
    if warm is None:
        routes, flow, trips = no_routes(problem), np.zeros_like(problem.fixed), problem.trips
    else:
        routes, flow, trips = warm.routes, warm.flow, unrouted_trips(warm)

    def added_flow(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
        old = routes[block.number]
        routes[block.number] = with_shortest_routes(problem, block, old, trips[block.span], label, cost)
        added = arc_flows(problem.graph, block.pairs, routes[block.number])
        return added - arc_flows(problem.graph, block.pairs, old) if len(old.flow) else added

    waiting = [block for block in problem.blocks if trips[block.span].any()]
    part = max(-(-len(waiting) // INCREMENTS), min(4, len(waiting) // 4), 1)
    for start in range(0, len(waiting), part):
        blocks = waiting[start : start + part]
        # The flow so far is scaled up, to anticipate the congestion to come. Only by the square root: the
        # origins so far are a sample, and scaling in full would magnify its noise.
        ahead = np.sqrt(len(waiting) / max(start, 1)) if warm is None else 1.0
        cost = problem.arc_costs(problem.times.cost(ahead * flow.sum(axis=0)[: problem.links]))
        flow += problem.by_class(problem.search(cost, added_flow, blocks), blocks)
    return RouteFlows(problem, routes, flow, goal)


def unrouted_trips(x: RouteFlows) -> np.ndarray:
    """Per OD pair, its trips if none of its routes has flow, and otherwise zero."""
    return np.where(np.concatenate([np.empty(0), *map(pair_totals, x.routes)]) > 0, 0.0, x.problem.trips)
