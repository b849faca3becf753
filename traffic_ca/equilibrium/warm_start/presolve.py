"""A presolve for the few origins that a local change, such as a closure, has upset.

Trips that have lost their routes need many iterations to find their detours, and each iteration searches
from every origin. So their origins are first solved alone, with all other traffic as background flow.
"""

from dataclasses import dataclass, replace

import numpy as np

from traffic_ca.ca.loop import descend
from traffic_ca.ca.steps import Armijo
from traffic_ca.equilibrium.costs import Costs
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally, unrouted_trips
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.equilibrium.warm_start.copying import BlockRoutes, Renumbering, copy_routes
from traffic_ca.routes.blocks import ODPairs, numbered_blocks, origin_slots
from traffic_ca.shortest_paths.graph import spans
from traffic_ca.shortest_paths.simd import SLOTS

MOST_ORIGINS = 1 / 8
"""The presolve takes at most this share of the origins, ..."""

MOST_TRIPS = 0.95
"""... and no more of them than it takes to cover this share of the unrouted trips."""

GAP, ITERATIONS = 2e-4, 15
"""Where it stops. Going further would only adjust to a background that is about to change."""


@dataclass(frozen=True)
class WithBackground:
    """The link times that some traffic meets on top of a fixed background flow."""

    times: Costs
    background: np.ndarray

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.times.cost(flow + self.background)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self.times.slope(flow + self.background)

    def integral(self, flow: np.ndarray) -> float:
        return self.times.integral(flow + self.background)


def presolve(x: RouteFlows) -> RouteFlows:
    """The flows after the origins with most unrouted trips have found an equilibrium of their own.

    It is x itself unless a few origins have over half of those trips.
    """
    problem = x.problem
    if problem.elastic is not None or not problem.has_objective or not problem.blocks:
        return x
    first_pair = np.concatenate([block.span.start + block.pairs.first_pair[:-1] for block in problem.blocks])
    lost = np.add.reduceat(unrouted_trips(x), first_pair)
    order = np.argsort(-lost, kind="stable")
    enough = np.searchsorted(lost[order].cumsum(), MOST_TRIPS * lost.sum()) + 1
    chosen = order[: min(int(MOST_ORIGINS * len(lost)), enough)]
    if not lost[chosen].sum() > lost.sum() / 2:
        return x

    part, same = _problem_of(problem, first_pair, chosen), Renumbering.none(problem.graph)
    own = RouteFlows.of(part, copy_routes(part, origin_slots(problem.blocks), _by_block(x), same), GAP)
    background = np.maximum(x.flow - own.flow, 0.0)
    part = replace(part, times=WithBackground(problem.times, background.sum(axis=0)[: problem.links]))
    own = descend(load_incrementally(part, GAP, own), RouteSubproblem("tangent"), Armijo(), _is_done)[0]

    places = origin_slots([*problem.blocks, *part.blocks])
    routes = copy_routes(problem, places, _by_block(x) + _by_block(own), same)
    return RouteFlows(problem, routes, background + own.flow, x.goal)


def _is_done(x: RouteFlows, iteration: int, _: float) -> bool:
    if iteration == ITERATIONS:
        return True
    x.generate_columns()
    return x.gap_and_bounds.gap <= GAP


def _by_block(x: RouteFlows) -> list[BlockRoutes]:
    return [BlockRoutes(block.pairs, each) for block, each in zip(x.problem.blocks, x.routes, strict=True)]


def _problem_of(problem: TrafficProblem, first_pair: np.ndarray, chosen: np.ndarray) -> TrafficProblem:
    """The problem of the `chosen` origins alone. Origins are counted through the slots of all blocks."""
    origin = np.concatenate([block.pairs.origin for block in problem.blocks])
    destination = np.concatenate([block.pairs.destination for block in problem.blocks])
    user_class = np.concatenate(
        [np.full(len(block.pairs.origin), block.user_class) for block in problem.blocks]
    )
    count, groups, rows = np.diff(first_pair, append=len(destination)), [], []
    for k in np.unique(user_class[chosen]).tolist():
        of_class = chosen[user_class[chosen] == k]
        blocks = -(-len(of_class) // SLOTS)
        for some in (of_class[block::blocks] for block in range(blocks)):
            rows.append(spans(first_pair[some].astype(np.int64), count[some]))
            groups.append((k, ODPairs.of(origin[some], count[some], destination[rows[-1]])))
    return replace(problem, blocks=numbered_blocks(groups), trips=problem.trips[np.concatenate(rows)])
