"""The subproblems of the route-based methods: a Φ, minimised over the known routes (section 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from traffic_ca.ca.loop import Direction, descend
from traffic_ca.ca.steps import Armijo
from traffic_ca.equilibrium.costs import Affine, Costs, dot
from traffic_ca.equilibrium.line_search import Line
from traffic_ca.equilibrium.route_based import master
from traffic_ca.equilibrium.route_based.flow_shifts import KnownRoutes, MergedShifts
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.master import Limits
from traffic_ca.equilibrium.route_based.scaling import IdentityDiagonal
from traffic_ca.equilibrium.route_based.strokes import Layout
from traffic_ca.equilibrium.route_based.truncation import Truncation

NEWTON_MODELS = 3
"""A Φ that is not affine is minimised through so many of its own tangents."""


class Move(NamedTuple):
    """A solution of the master problem."""

    moved: np.ndarray  # per merged shift, the flow that it moves
    change: np.ndarray  # per entry of the state, the change that follows


@dataclass
class RouteSubproblem:
    """Finds a direction by shifting flow among the known routes, after column generation.

    Φ is the sum of a part on the link flows and a `diagonal` on the merged shifts. The part on the `links` is
    zero (gradient projection), the tangent of the link times (Newton), or the whole times (proximal point).
    Φ has the whole of any demand function, except that Newton's makes do with a chord while progress is good.
    """

    links: Literal["zero", "tangent", "whole"]
    diagonal: IdentityDiagonal | None = None
    sweeps: int = 1000
    last_shifts: MergedShifts | None = None
    last_time: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.truncation = Truncation(self.sweeps)

    def __call__(self, x: RouteFlows, iteration: int) -> Direction[RouteFlows] | None:
        problem, limits = x.problem, self.truncation.limits(x, x.gap_and_bounds)
        if self.truncation.is_rounding:
            return None
        costs = problem.with_demand(problem.times)
        slope = costs.slope(x.state)
        wanted = np.empty(0) if problem.elastic is None else problem.elastic.trips(x.least)
        known = KnownRoutes(problem, x.routes, room=np.maximum(x.trips[: len(wanted)], wanted))
        shifts, membership = self.merged(x, known)

        tangent = self.tangent(x, slope[: problem.links])
        phi = costs if self.links == "whole" else problem.with_demand(tangent)
        if problem.elastic is not None:
            trip_cost = problem.elastic.cost(x.trips)
            shifts.saving[shifts.adds_trips] -= trip_cost
            if self.diagonal is None and isinstance(tangent, Affine) and not self.truncation.is_hard:
                phi = tangent.joined(_chord(x, trip_cost, slope[problem.links :], wanted))
        diagonal = np.zeros(len(shifts.saving)) if self.diagonal is None else self.diagonal(shifts, slope)
        move = self._minimise(phi, x.state, shifts, diagonal, limits)
        if not move.moved.any():
            return None

        if self.diagonal is not None:
            self.diagonal.learn(shifts, diagonal, move.moved, slope * move.change)
        share = shifts.shares(move.moved)
        line = Line(costs, x.state, move.change, -dot(shifts.saving, move.moved))

        def point(step: float) -> RouteFlows:
            return x.moved(known.applied(membership, step * share), step * move.change)

        if not problem.has_objective:
            return self._gap_direction(x, point)
        if self.diagonal is None:
            return line.direction(point)
        rise = phi.cost(x.state + move.change) - phi.cost(x.state)
        return line.direction(point, dot(rise, move.change) + dot(diagonal, move.moved**2))

    def merged(self, x: RouteFlows, known: KnownRoutes) -> tuple[MergedShifts, list[np.ndarray]]:
        """`known.merged` at x's costs. The links keep the layout that the first iterate's flows gave them."""
        earlier = self.last_shifts or MergedShifts.none(Layout.along(x.problem, x.flow.sum(axis=0)))
        shifts, membership = known.merged(x.cost, earlier)
        self.last_shifts = shifts if self.last_shifts else earlier  # the first are many, and few of them last
        return shifts, membership

    def tangent(self, x: RouteFlows, slope: np.ndarray) -> Affine:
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

    def _minimise(
        self, phi: Costs, state: np.ndarray, shifts: MergedShifts, diagonal: np.ndarray, limits: Limits
    ) -> Move:
        """Minimise Φ over the merged shifts.

        An affine Φ takes one master problem. Any other is minimised by CA itself, with Newton's Φ (Remark
        4.1).
        """
        cost = phi.cost(state)

        def model(at: Move) -> Move:
            rest, y = shifts, state + at.change
            if at.moved.any():
                back, forth = shifts.back + at.moved, shifts.forth - at.moved
                rest = shifts._replace(saving=shifts.saving - diagonal * at.moved, back=back, forth=forth)
            moved = master.minimise(rest, phi.cost(y) - cost, phi.slope(y), diagonal, limits)
            return Move(moved, shifts.change(moved))

        def newton(at: Move, _: int) -> Direction[Move]:
            move = model(at)
            rate = dot(diagonal * at.moved - shifts.saving, move.moved)
            rate += dot(phi.cost(state + at.change) - cost, move.change)
            line, bend = Line(phi, state + at.change, move.change, rate), dot(diagonal, move.moved**2) / 2

            def point(step: float) -> Move:
                moved = np.clip(at.moved + step * move.moved, -shifts.back, shifts.forth)
                return Move(moved, at.change + step * move.change)

            return Direction(point, lambda step: line.change(step) + bend * step**2, rate)

        start = Move(np.zeros(len(diagonal)), np.zeros(len(state)))
        if isinstance(phi, Affine):
            return model(start)
        return descend(start, newton, Armijo(), lambda _, models, __: models == NEWTON_MODELS)[0]

    def _gap_direction(self, x: RouteFlows, point: Callable[[float], RouteFlows]) -> Direction[RouteFlows]:
        """The direction for costs that have no objective: the gap is the merit function (section 2.2).

        The costs need not be monotone, so the gap may have to rise before it falls. A step is measured
        against the worst of the last ten gaps.
        """
        worst, point = max(self.truncation.recent_gaps), lru_cache(maxsize=2)(point)

        def change(step: float) -> float:
            trial = point(step)
            trial.generate_columns()  # the cache keeps it, so the step that is taken is not searched again
            return trial.gap_and_bounds.gap - worst

        return Direction(point, change, -1e-3 * x.gap_and_bounds.gap)


def _chord(x: RouteFlows, cost: np.ndarray, slope: np.ndarray, wanted: np.ndarray) -> Affine:
    """Newton's model of elastic demand: the chord from each pair's trips to those `wanted` at its least cost.

    Unlike the tangent, it leads exactly there if the roads' times stay as they are.
    """
    more = wanted - x.trips
    is_far = (np.abs(more) > 1e-6 * x.trips) & (wanted > 0)
    return Affine(x.trips, cost, np.divide(-x.least - cost, more, out=slope.copy(), where=is_far))
