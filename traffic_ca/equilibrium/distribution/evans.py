"""Evans's direction, which leads to the gravity model at the present costs: a partial linearization."""

from dataclasses import dataclass

import numpy as np

from traffic_ca.ca.loop import Direction, DirectionRule
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.distribution.directions import line_to, mean_costs, towards
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.route_based.iterate import (
    RouteFlows,
    class_flows,
    no_routes,
    with_shortest_routes,
)
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.trees import Routes


def all_or_nothing(x: Distributed, iteration: int) -> Direction[Distributed]:
    """Evans's own subproblem, Φ = 0 on the links: the wanted trips, all on their shortest routes."""
    problem = x.problem

    def joined(routes: list[Routes], step: float) -> list[Routes]:
        """The routes with 1 − step of their flows, and `step` of the wanted trips on the shortest."""

        def load(block: Block, label: np.ndarray, cost: np.ndarray) -> Routes:
            kept = routes[block.number]._replace(flow=(1 - step) * routes[block.number].flow)
            return with_shortest_routes(problem, block, kept, step * x.wanted[block.span], label, cost)

        return list(problem.search(x.flows.cost, load))

    flow = class_flows(problem, joined(no_routes(problem), 1.0))
    slope = dot(x.reduced_cost, x.wanted - x.trips) - x.flows.gap_and_bounds.excess_cost
    return line_to(x, x.wanted, flow, slope, lambda step: joined(x.flows.routes, step))


@dataclass(frozen=True)
class AfterRoutes:
    """A route-based method's own shifts at fixed trips, and then the gravity model on the shifted routes.

    Each part descends, so the whole does.
    """

    shift: DirectionRule[RouteFlows]

    def __call__(self, x: Distributed, iteration: int) -> Direction[Distributed]:
        shifts = self.shift(x.flows, iteration) if x.flows.gap_and_bounds.gap > 0 else None
        routes, slope = x.flows.routes, 0.0
        if shifts is not None and shifts.slope is not None:
            routes, slope = shifts.point(1.0).routes, shifts.slope(0.0)
        return towards(x, routes, slope, x.cells.gravity(mean_costs(x, routes)))[0]
