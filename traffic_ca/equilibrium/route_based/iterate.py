"""The iterate of the route-based methods, and its column generation step."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from traffic_ca.equilibrium.problem import GapAndBounds, TrafficProblem, read_least_costs
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.column_generation import ONLY_WITH_TRIPS, Admission, Candidates, add_shortest_routes
from traffic_ca.routes.trees import Routes, arc_flows, pair_totals
from traffic_ca.shortest_paths.tracing import ShortestPaths

FIRST_FALL = 0.1
"""The gap is expected to fall by the same factor as in the last iteration, or at first by this one."""

STALLED = 0.9
"""After a factor above this, far more routes are admitted, in case their lack is the cause."""

MOST_WITHHELD = 0.7
"""A shortest route joins an OD pair's routes only if its relative saving is at least the expected gap. Should
those that stay out then account for more than this share of the gap, the search is made again."""

SPARE = 1e-3
"""OD pairs with more than the mean trips keep unused routes within max(SPARE, √gap) of the shortest.

Most of the gap is between alternatives that were balanced before, and tipped when the flow that could move
between them ran out. Spare routes let more flow move. Small pairs would add much work for little flow.
"""

ROUGH_GAP = 1e-9
"""Above this gap the flows follow from the master's moves, whose rounding adds up, and no route is loaded."""


@dataclass(eq=False)
class RouteFlows:
    """Every OD pair's known routes and their flows. The flows never change: a step makes a new iterate.

    Only `generate_columns` and `load` alter an iterate. The first must come before its gap is read.
    """

    problem: TrafficProblem
    routes: list[Routes]  # per block
    flow: np.ndarray  # [class, arc]
    goal: float  # the gap that is asked for
    last_gap: float = 0.0  # that of the iterate before
    expected_gap: float = 0.0  # its own, as foreseen from the iterates before
    is_loaded: bool = True  # whether `flow` was added up from the routes, so that an empty link has just 0

    has_columns: bool = field(default=False, init=False)  # whether `generate_columns` has set these two:
    gap_and_bounds: GapAndBounds = field(init=False, repr=False)
    least: np.ndarray = field(init=False, repr=False)  # per OD pair, its least cost, where that is kept

    @classmethod
    def of(cls, problem: TrafficProblem, routes: list[Routes], goal: float) -> "RouteFlows":
        """Load these routes onto the arcs."""
        return cls(problem, routes, class_flows(problem, routes), goal)

    def moved(self, routes: list[Routes], change: np.ndarray) -> "RouteFlows":
        """The next iterate, whose routes have made this `change` to the state."""
        problem, gap = self.problem, self.gap_and_bounds.gap
        fall = gap / self.last_gap if self.last_gap > 0 else FIRST_FALL
        expected = gap * (fall if fall < STALLED else FIRST_FALL**2)
        # A state has no classes, nor all turns. Elastic trips may vanish, and leave nothing but rounding.
        if gap <= ROUGH_GAP or self.flow.size > problem.links or problem.elastic is not None:
            return RouteFlows(problem, routes, class_flows(problem, routes), self.goal, gap, expected)
        flow = self.flow + change
        flow[flow < 1e-12 * self.flow] = 0.0
        return RouteFlows(problem, routes, flow, self.goal, gap, expected, is_loaded=False)

    def load(self) -> None:
        """Add up `flow` from the routes, unless that has been done. It changes only by rounding."""
        if not self.is_loaded:
            self.flow, self.is_loaded = class_flows(self.problem, self.routes), True
            for stale in "state", "time", "cost":
                vars(self).pop(stale, None)

    @cached_property
    def trips(self) -> np.ndarray:
        if self.problem.elastic is None or not self.routes:
            return self.problem.trips
        return np.concatenate(list(self.problem.threads.map(pair_totals, self.routes)))

    @cached_property
    def state(self) -> np.ndarray:
        return self.problem.state(self.flow, self.trips)

    @cached_property
    def time(self) -> np.ndarray:
        return self.problem.times.cost(self.state[: self.problem.links])

    @cached_property
    def cost(self) -> np.ndarray:
        return self.problem.arc_costs(self.time)

    def generate_columns(self, keep_least: bool = False) -> None:
        """Search from every origin: measure the gap, add the shortest routes, and drop unused ones.

        New routes have no flow. Each block's routes are replaced in place, so that there are never two
        copies of them all. To save memory too, `least` is kept only for elastic demand or on request.
        A second call does nothing.
        """
        if self.has_columns:
            return
        problem, cost, least = self.problem, self.cost, np.empty(len(self.problem.trips))
        withheld = self._renew_routes(self.expected_gap, least)
        measured = problem.gap_and_bounds(self.flow, self.trips, cost, least)
        if measured.gap <= self.goal and not self.is_loaded:
            self.load()
            if not np.allclose(self.cost, cost, rtol=self.goal / 100, atol=0):  # a curve may be steep at zero
                return self.generate_columns(keep_least)
            measured = problem.gap_and_bounds(self.flow, self.trips, cost, least)
        if measured.gap > self.goal and withheld > MOST_WITHHELD * measured.excess_cost:
            self._renew_routes(FIRST_FALL * measured.gap, least)
        self.gap_and_bounds = measured
        self.has_columns = True
        if keep_least or problem.elastic is not None:
            self.least = least

    def _renew_routes(self, gap: float, least: np.ndarray) -> float:
        """Fill `least`, and admit the routes that matter at this gap. Returns what the others would save."""
        problem, routes = self.problem, self.routes
        gain = min(gap, 0.1) if problem.elastic is None else 0.0  # a saving would change the trips too
        spare = max(SPARE, float(np.clip(self.last_gap, 0, 1)) ** 0.5)
        admission = Admission(max(gain, 1e-14), spare, problem.trips.sum() / max(len(problem.trips), 1))

        def renew(block: Block, label: np.ndarray, cost: np.ndarray) -> float:
            read_least_costs(problem.graph, block.pairs, label, least[block.span])
            no_trips, withheld = np.zeros(len(block.pairs.destination)), np.zeros(1)
            routes[block.number] = with_shortest_routes(
                problem, block, routes[block.number], no_trips, label, cost, admission, withheld
            )
            return withheld[0]

        return sum(problem.search(self.cost, renew))


def with_shortest_routes(
    problem: TrafficProblem,
    block: Block,
    routes: Routes,
    trips: np.ndarray,
    label: np.ndarray,
    cost: np.ndarray,
    admission: Admission = ONLY_WITH_TRIPS,
    withheld: np.ndarray | None = None,
) -> Routes:
    """A block's routes, joined by the shortest of a search, with `trips` loaded on those all-or-nothing.

    The one item of `withheld` is set to what all trips would save by the routes that do not join.
    """
    withheld = np.zeros(1) if withheld is None else withheld
    # Where the trees so far are small, few routes are traced, and noting every node's last arc does not pay.
    is_sparse = 0 < len(routes.tree) <= len(label)
    shortest = ShortestPaths.of(problem.graph, cost, label, in_bulk=not is_sparse)
    candidates = Candidates(shortest, problem.arc_key[block.user_class], trips, admission, withheld)
    return add_shortest_routes(problem.graph, block.pairs, routes, candidates)


def no_routes(problem: TrafficProblem) -> list[Routes]:
    return [Routes.none(problem.graph, block.pairs) for block in problem.blocks]


def class_flows(problem: TrafficProblem, routes: list[Routes]) -> np.ndarray:
    """[class, arc]: the flow of all blocks' routes."""
    pairs = [block.pairs for block in problem.blocks]
    return problem.by_class(problem.threads.map(partial(arc_flows, problem.graph), pairs, routes))
