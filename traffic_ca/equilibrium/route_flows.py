"""The iterate of the route-based methods."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from traffic_ca.equilibrium.problem import Block, Problem, Standing, read_least
from traffic_ca.equilibrium.routes import Routes, extended, load

INCREMENTS = 16
"""The first loading goes in so many parts, each on the times that the earlier ones have caused."""


@dataclass(frozen=True, eq=False)
class RouteFlows:
    problem: Problem
    routes: list[Routes]  # per block
    flow: np.ndarray  # [class, arc]
    goal: float  # the gap that is asked for
    margin: float = 0.0  # a route is worth adding if it saves this share of its pair's cost

    @classmethod
    def first(cls, problem: Problem, goal: float, routes: list[Routes] | None = None) -> "RouteFlows":
        """The first loading: each pair that has no `routes` yet gets one, a part of the origins at a time."""
        flow, trips = np.zeros_like(problem.fixed), problem.trips
        if routes is None:
            routes = no_routes(problem)
        else:
            flow = problem.by_class(problem.threads.map(partial(arc_flows, problem), problem.blocks, routes))
            trips = np.concatenate([trips[:0], *(np.diff(each.first_route) == 0 for each in routes)]) * trips

        def loaded(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
            old = routes[block.number]
            routes[block.number] = pour(problem, block, old, trips[block.span], label, cost, margin=1.0)
            added = arc_flows(problem, block, routes[block.number])
            return added - arc_flows(problem, block, old) if len(old.flow) else added

        waiting = [block for block in problem.blocks if trips[block.span].any()]
        part = max(-(-len(waiting) // INCREMENTS), min(4, len(waiting) // 4), 1)
        for start in range(0, len(waiting), part):
            blocks = waiting[start : start + part]
            # Scaling up the flow so far warns of the congestion to come. In full it would blow up a
            # sample's noise.
            ahead = np.sqrt(len(problem.blocks) / max(len(problem.blocks) - len(waiting) + start, 1))
            cost = problem.arc_costs(problem.times.cost(ahead * flow.sum(axis=0)[: problem.links]))
            flow += problem.by_class(problem.search(cost, loaded, blocks), blocks)
        return cls(problem, routes, flow, goal)

    @cached_property
    def trips(self) -> np.ndarray:
        if self.problem.elastic is None or not self.routes:
            return self.problem.trips
        return np.concatenate([pair_totals(routes) for routes in self.routes])

    @cached_property
    def state(self) -> np.ndarray:
        return self.problem.state(self.flow, self.trips)

    @cached_property
    def time(self) -> np.ndarray:
        return self.problem.times.cost(self.state[: self.problem.links])

    @cached_property
    def cost(self) -> np.ndarray:
        return self.problem.arc_costs(self.time)

    @cached_property
    def least(self) -> np.ndarray:
        """Each pair's least cost. The same search adds the shortest routes, with no flow, to `routes`."""
        problem, least = self.problem, np.empty(len(self.problem.trips))

        def survey(block: Block, label: np.ndarray, cost: np.ndarray) -> None:
            read_least(problem.graph, block.pairs, label, least[block.span])
            nothing = np.zeros(len(block.pairs.destination))
            self.routes[block.number] = pour(
                problem, block, self.routes[block.number], nothing, label, cost, self.margin
            )

        list(problem.search(self.cost, survey))
        return least

    @cached_property
    def standing(self) -> Standing:
        return self.problem.standing(self.flow, self.trips, self.cost, self.least)


def no_routes(problem: Problem) -> list[Routes]:
    return [Routes.with_room(problem.graph, block.pairs, 0, 0, 0) for block in problem.blocks]


def pour(
    problem: Problem,
    block: Block,
    routes: Routes,
    trips: np.ndarray,
    label: np.ndarray,
    cost: np.ndarray,
    margin: float = 0.0,
) -> Routes:
    """The block's routes with these trips added on the shortest."""
    return extended(
        problem.graph, block.pairs, routes, trips, label, cost, problem.arc_key[block.user_class], margin
    )


def arc_flows(problem: Problem, block: Block, routes: Routes) -> np.ndarray:
    flows = np.zeros((1, problem.graph.arcs))
    load(problem.graph, block.pairs, routes, flows)
    return flows[0]


def pair_totals(routes: Routes) -> np.ndarray:
    pairs = len(routes.first_route) - 1
    return np.bincount(
        np.repeat(np.arange(pairs), np.diff(routes.first_route)), np.maximum(routes.flow, 0.0), pairs
    )
