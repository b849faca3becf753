"""Lines from an iterate of the combined model to other trips on other routes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from traffic_ca.ca.loop import Direction
from traffic_ca.equilibrium.costs import Joined, dot
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.line_search import Line
from traffic_ca.equilibrium.route_based import route_shares
from traffic_ca.equilibrium.route_based.iterate import class_flows
from traffic_ca.routes.trees import Routes


def line_to(
    x: Distributed, trips: np.ndarray, flow: np.ndarray, slope: float, routes: Callable[[float], list[Routes]]
) -> Direction[Distributed]:
    """The line to these trips and [class, arc] flows, with its first `slope` and a step's `routes`."""
    problem, here = x.problem, np.append(x.flows.state, x.trips)
    way = np.append(problem.state(flow, trips), trips) - here

    def point(step: float) -> Distributed:
        return x.moved(_mean(x.trips, trips, step), routes(step), _mean(x.flows.flow, flow, step))

    return Line(Joined(problem.times, problem.links, x.cells), here, way, slope).direction(point)


def towards(
    x: Distributed, shifted: list[Routes], by_shifts: float, trips: np.ndarray
) -> tuple[Direction[Distributed], np.ndarray]:
    """The line to these trips in the shares of the `shifted` routes, and the link flows at its end.

    `by_shifts` is the shifts' part of the line's first slope.
    """
    routes = carrying(x, shifted, trips)
    flow = class_flows(x.problem, routes)
    slope = by_shifts + dot(x.reduced_cost + mean_costs(x, shifted) - x.cost, trips - x.trips)

    def between(step: float) -> list[Routes]:
        both = zip(x.flows.routes, routes, strict=True)
        return [new._replace(flow=_mean(old.flow, new.flow, step)) for old, new in both]

    return line_to(x, trips, flow, slope, between), x.problem.state(flow, trips)


def carrying(x: Distributed, routes: list[Routes], trips: np.ndarray) -> list[Routes]:
    """The routes, scaled to the cells' `trips`."""
    of_blocks = [trips[block.span] for block in x.problem.blocks]
    return list(x.problem.threads.map(route_shares.with_trips, routes, of_blocks))


def mean_costs(x: Distributed, routes: list[Routes]) -> np.ndarray:
    """Per cell, the mean cost of its trips on these routes, at x's link costs."""
    problem, of_block = x.problem, partial(route_shares.mean_costs, x.problem.graph)
    pairs = [block.pairs for block in problem.blocks]
    costs = [x.flows.cost[block.user_class] for block in problem.blocks]
    return np.concatenate([*problem.threads.map(of_block, pairs, routes, costs), x.cost[x.cells.pairs :]])


def _mean(old: np.ndarray, new: np.ndarray, step: float) -> np.ndarray:
    return new if step == 1 else (1 - step) * old + step * new
