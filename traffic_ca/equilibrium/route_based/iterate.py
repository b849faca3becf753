"""The iterate of the route-based methods."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from traffic_ca.equilibrium.problem import Block, Problem, Standing, read_least
from traffic_ca.routes.column_generation import Admission, Pouring, extended
from traffic_ca.routes.trees import Routes, load
from traffic_ca.shortest_paths.tracing import Shortest

INCREMENTS = 16
"""The first loading goes in so many parts, each on the times that the earlier ones have caused."""

GAIN = 0.01
"""A new route has to save this share of the gap."""

SPARE = 1e-3
"""A pair of more than the mean trips keeps unused routes within this share of its best, or the gap's root.

Most of the gap is on choices that were balanced before, and tipped when the flow that could move ran out.
Spare routes let more move. Light pairs would add much work for little flow.
"""


ONLY_FOR_TRIPS = Admission(gain=1.0)


@dataclass(frozen=True, eq=False)
class RouteFlows:
    problem: Problem
    routes: list[Routes]  # per block
    flow: np.ndarray  # [class, arc]
    goal: float  # the gap that is asked for
    last_gap: float = 0.0

    @classmethod
    def first(cls, problem: Problem, goal: float, routes: list[Routes] | None = None) -> "RouteFlows":
        """The first loading: each pair that has no `routes` yet gets one, a part of the origins at a time."""
        flow, trips, is_cold = np.zeros_like(problem.fixed), problem.trips, routes is None
        if routes is None:
            routes = no_routes(problem)
        else:
            flow, trips = class_flows(problem, routes), unrouted(problem, routes)

        def loaded(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
            old = routes[block.number]
            routes[block.number] = pour(problem, block, old, trips[block.span], label, cost)
            added = arc_flows(problem, block, routes[block.number])
            return added - arc_flows(problem, block, old) if len(old.flow) else added

        waiting = [block for block in problem.blocks if trips[block.span].any()]
        part = max(-(-len(waiting) // INCREMENTS), min(4, len(waiting) // 4), 1)
        for start in range(0, len(waiting), part):
            blocks = waiting[start : start + part]
            # Scaling up the flow so far warns of the congestion to come. In full it would blow up a
            # sample's noise.
            ahead = np.sqrt(len(waiting) / max(start, 1)) if is_cold else 1.0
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
        return self._searched()

    def _searched(self) -> np.ndarray:
        """Each pair's least cost. The same search adds the shortest routes, with no flow, to `routes`."""
        problem, least, gap = (
            self.problem,
            np.empty(len(self.problem.trips)),
            float(np.clip(self.last_gap, 0, 1)),
        )
        mean_trips = problem.trips.sum() / max(len(least), 1)
        admission = Admission(max(GAIN * gap, 1e-14), max(SPARE, gap**0.5), mean_trips)

        def survey(block: Block, label: np.ndarray, cost: np.ndarray) -> None:
            read_least(problem.graph, block.pairs, label, least[block.span])
            nothing = np.zeros(len(block.pairs.destination))
            self.routes[block.number] = pour(
                problem, block, self.routes[block.number], nothing, label, cost, admission
            )

        list(problem.search(self.cost, survey))
        return least

    @cached_property
    def standing(self) -> Standing:
        least = self._searched() if self.problem.elastic is None else self.least  # kept only where needed
        return self.problem.standing(self.flow, self.trips, self.cost, least)


def no_routes(problem: Problem) -> list[Routes]:
    return [Routes.none(problem.graph, block.pairs) for block in problem.blocks]


def pour(
    problem: Problem,
    block: Block,
    routes: Routes,
    trips: np.ndarray,
    label: np.ndarray,
    cost: np.ndarray,
    admission: Admission = ONLY_FOR_TRIPS,
) -> Routes:
    """The block's routes with these trips added on the shortest."""
    # Where the trees are small, few routes are traced, and noting every node's last arc would not pay.
    # But the two ways break ties differently, and a loading has to be repeatable from its costs alone.
    in_bulk = admission is ONLY_FOR_TRIPS or len(routes.tree) > 2 * len(label)
    shortest = Shortest.of(problem.graph, cost, label, in_bulk)
    pouring = Pouring(shortest, problem.arc_key[block.user_class], trips, admission)
    return extended(problem.graph, block.pairs, routes, pouring)


def arc_flows(problem: Problem, block: Block, routes: Routes) -> np.ndarray:
    flows = np.zeros(problem.graph.arcs)
    load(problem.graph, block.pairs, routes, flows)
    return flows


def class_flows(problem: Problem, routes: list[Routes]) -> np.ndarray:
    return problem.by_class(problem.threads.map(partial(arc_flows, problem), problem.blocks, routes))


def unrouted(problem: Problem, routes: list[Routes]) -> np.ndarray:
    """Per pair, its trips if none of its routes has flow."""
    return np.where(np.concatenate([np.empty(0), *map(pair_totals, routes)]) > 0, 0.0, problem.trips)


def pair_totals(routes: Routes) -> np.ndarray:
    pairs = len(routes.first_route) - 1
    return np.bincount(
        np.repeat(np.arange(pairs), np.diff(routes.first_route)), np.maximum(routes.flow, 0.0), pairs
    )
