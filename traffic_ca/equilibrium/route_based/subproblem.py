"""The subproblems of the route-based methods: a Φ, minimised over the known routes (section 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from traffic_ca.ca.loop import Direction, descend
from traffic_ca.ca.steps import Armijo
from traffic_ca.equilibrium.costs import Affine, Costs, dot
from traffic_ca.equilibrium.line_search import Line
from traffic_ca.equilibrium.problem import Block
from traffic_ca.equilibrium.route_based import master
from traffic_ca.equilibrium.route_based.flow_shifts import Choices, Swapping
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, arc_flows
from traffic_ca.equilibrium.route_based.scaling import Identity

TOLERANCE, LOOSE_TOLERANCE = 0.01, 0.05
"""The master stops when the known routes waste this share of what all routes did, ..."""

FLOOR = 0.1
"""... or this share of what the goal allows."""

SLOW = 6, 15
"""The loose tolerance holds if so many iterations have not divided the gap by so much."""

NEWTON_MODELS = 3
"""A Φ that is not affine is minimised through so many of its own tangents."""


class Move(NamedTuple):
    moved: np.ndarray  # per choice
    shift: np.ndarray  # per entry of the state


@dataclass
class RouteSubproblem:
    """Φ is the sum of a part on the link flows and a diagonal on the merged choices.

    The link part is zero, the tangent of the link times, or the times themselves. The terms of
    elastic demand are always kept whole.
    """

    links: Literal["zero", "tangent", "whole"]
    diagonal: Identity | None = None
    sweeps: int = 200
    last_time: np.ndarray | None = None
    recent_gaps: list[float] = field(default_factory=list)

    def __call__(self, x: RouteFlows, iteration: int) -> Direction[RouteFlows] | None:
        problem, standing = x.problem, x.standing
        self.recent_gaps = [*self.recent_gaps[-9:], standing.gap]
        costs = problem.with_demand(problem.times)
        slope = costs.slope(x.state)
        room = trip_cost = np.empty(0)
        if problem.elastic is not None:
            room = np.maximum(x.trips, problem.elastic.trips(x.least))
            trip_cost = problem.elastic.cost(x.trips)
        swapping = Swapping(problem, x.routes, room)
        choices, membership = swapping.merged(x.cost, trip_cost)

        diagonal = np.zeros(len(choices.saving)) if self.diagonal is None else self.diagonal(choices, slope)
        tangent = self._tangent(x, slope[: problem.links])
        phi = problem.with_demand(problem.times if self.links == "whole" else tangent)
        move = self._solved(phi, x.state, choices, diagonal, self._tolerance(x))
        if not move.moved.any():
            return None

        if self.diagonal is not None:
            self.diagonal.learn(choices, diagonal, move.moved, slope * move.shift)
        share = move.moved / np.maximum(np.where(move.moved > 0, choices.forth, choices.back), 1e-300)
        line = Line(costs, x.state, move.shift, -dot(choices.saving, move.moved))

        def point(step: float) -> RouteFlows:
            routes, part = list(x.routes), step * share

            def loaded(block: Block) -> np.ndarray:
                routes[block.number] = swapping.applied(block, membership[block.number], part)
                return arc_flows(problem, block, routes[block.number])

            flow = problem.by_class(problem.threads.map(loaded, problem.blocks))
            return RouteFlows(problem, routes, flow, x.goal, standing.gap)

        if not problem.has_objective:
            return self._by_gap(x, point)
        if self.diagonal is None:
            return line.direction(point)
        rise = phi.cost(x.state + move.shift) - phi.cost(x.state)
        return line.direction(point, dot(rise, move.shift) + dot(diagonal, move.moved**2))

    def _tolerance(self, x: RouteFlows) -> float:
        """Where new routes keep turning up, as on a grid, it is no use to be exact among the known ones."""
        gap, (iterations, factor) = x.standing.gap, SLOW
        is_slow = len(self.recent_gaps) > iterations and self.recent_gaps[-1 - iterations] < factor * gap
        return max(LOOSE_TOLERANCE if is_slow else TOLERANCE, FLOOR * x.goal / gap) * x.standing.excess

    def _tangent(self, x: RouteFlows, slope: np.ndarray) -> Affine:
        """The links' part of Newton's model, or of Φ = 0.

        On a link far over capacity a Newton step sheds only 1/β of the flow, and so does the next.
        Where the last step has more than halved the time, the chord to half the flow replaces the tangent.
        """
        flow = x.state[: x.problem.links]
        last_time, self.last_time = self.last_time, x.time
        if self.links == "zero":
            return Affine(flow, x.time, 0 * slope)
        if last_time is not None and x.problem.has_objective:
            half = flow / 2 * (x.time < last_time / 2)
            slope = np.divide(
                x.time - x.problem.times.cost(flow - half),
                half,
                out=slope.copy(),
                where=half > 1e-6 * flow.max(),
            )
        return Affine(flow, x.time, slope)

    def _solved(
        self, phi: Costs, state: np.ndarray, choices: Choices, diagonal: np.ndarray, tolerance: float
    ) -> Move:
        """Where Φ is not affine, the inner solver is CA itself, with Newton's Φ (Remark 4.1)."""
        cost = phi.cost(state)

        def model(at: Move) -> Move:
            rest, y, sweeps = choices, state + at.shift, int(self.sweeps)
            if at.moved.any():
                back, forth = choices.back + at.moved, choices.forth - at.moved
                rest = choices._replace(saving=choices.saving - diagonal * at.moved, back=back, forth=forth)
            moved = master.minimise(rest, phi.cost(y) - cost, phi.slope(y), diagonal, tolerance, sweeps)
            return Move(moved, master.shifts(choices, moved, len(state)))

        def newton(at: Move, _: int) -> Direction[Move]:
            move = model(at)
            rate = dot(diagonal * at.moved - choices.saving, move.moved)
            rate += dot(phi.cost(state + at.shift) - cost, move.shift)
            line, bend = Line(phi, state + at.shift, move.shift, rate), dot(diagonal, move.moved**2) / 2

            def point(step: float) -> Move:
                moved = np.clip(at.moved + step * move.moved, -choices.back, choices.forth)
                return Move(moved, at.shift + step * move.shift)

            return Direction(point, lambda step: line.change(step) + bend * step**2, rate)

        start = Move(np.zeros(len(diagonal)), np.zeros(len(state)))
        if isinstance(phi, Affine):
            return model(start)
        return descend(start, newton, Armijo(), lambda _, models, __: models == NEWTON_MODELS)[0]

    def _by_gap(self, x: RouteFlows, point: Callable[[float], RouteFlows]) -> Direction[RouteFlows]:
        """With no objective the gap is the merit function (section 2.2).

        The costs need not be monotone, so the gap may have to rise before it falls. A step is
        measured against the worst of the last few.
        """
        worst, point = max(self.recent_gaps), lru_cache(maxsize=2)(point)
        return Direction(point, lambda step: point(step).standing.gap - worst, -1e-3 * x.standing.gap)
