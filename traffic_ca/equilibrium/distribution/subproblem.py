"""The subproblem of the combined model: Newton's, over the flow shifts and a few changes of the matrix.

Evans's direction leads from the present trips to the gravity model at the present costs. Taken alone it
overshoots wherever it adds to congestion, and it upsets the routes' equilibrium. So the master problem gets
that direction, and the last few changes of the matrix, as further variables beside its merged shifts. Trips
are added to and taken from a pair's routes in proportion to their flows.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from traffic_ca.ca.loop import Direction
from traffic_ca.equilibrium.costs import Joined, dot
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.line_search import Line
from traffic_ca.equilibrium.route_based import master
from traffic_ca.equilibrium.route_based.flow_shifts import KnownRoutes, MergedShifts
from traffic_ca.equilibrium.route_based.iterate import class_flows
from traffic_ca.equilibrium.route_based.route_shares import mean_costs, with_trips
from traffic_ca.equilibrium.route_based.subproblem import Move, RouteSubproblem
from traffic_ca.routes.trees import Routes

MEMORY = 3
"""So many earlier changes of the matrix are variables too. They do what conjugate directions would."""

ROUNDS = 2
"""The model is minimised over the changes of the matrix and over the shifts in turn, so many times."""

LEAST_KEPT = 0.1
"""A cell keeps at least this share of its present or its wanted trips, whichever are fewer."""


class Change(NamedTuple):
    """A change of the matrix that keeps the trip ends."""

    trips: np.ndarray  # per cell
    flow: np.ndarray  # per link, what follows from it while the routes keep their shares


@dataclass
class DistributionSubproblem:
    """Finds a direction that moves route flows and OD flows together."""

    routes: RouteSubproblem  # for its Φ on the links, and its limits on the master's work
    earlier: list[Change] = field(default_factory=list)  # the latest first

    def __call__(self, x: Distributed, iteration: int) -> Direction[Distributed] | None:
        problem, flows = x.problem, x.flows
        known = KnownRoutes(problem, flows.routes, np.empty(0))
        shifts, membership = known.merged(flows.cost, np.empty(0))
        slope = self.routes.tangent(flows, problem.times.slope(flows.state)).rise
        tolerance = self.routes.tolerance(x.gap_and_bounds, flows.goal)

        def shifted(move: Move) -> list[Routes]:
            share = move.moved / np.maximum(np.where(move.moved > 0, shifts.forth, shifts.back), 1e-300)
            return list(problem.threads.map(partial(known.applied, share=share), problem.blocks, membership))

        evans = Change(x.wanted - x.trips, _link_flows(x, _carrying(x, flows.routes, x.wanted)) - flows.state)
        changes, weights, move = [evans, *self.earlier], np.empty(0), _no_move(shifts, slope)
        minimum = _Model(x, changes, slope)
        for _ in range(ROUNDS):
            weights = minimum(move.change)
            added = sum(weight * each.flow for weight, each in zip(weights, changes, strict=True))
            move = self._shift(shifts, slope, added, move, tolerance)
        routes = shifted(move)
        trips = _changed(x, changes, weights)
        direction = self._towards(x, routes, trips, -dot(shifts.saving, move.moved), move)
        if direction.predicted < 0:
            return direction

        # The model is not exact. Shifts for fixed trips, and then Evans's own step, are sure to descend.
        self.earlier, move = [], self._shift(shifts, slope, 0.0, _no_move(shifts, slope), tolerance)
        routes = shifted(move)
        trips = x.cells.gravity(_mean_costs(x, routes))
        return self._towards(x, routes, trips, -dot(shifts.saving, move.moved), move)

    def _shift(
        self, shifts: MergedShifts, slope: np.ndarray, added: np.ndarray | float, at: Move, tolerance: float
    ) -> Move:
        """Solve the master problem on from `at`, with the flow that the new trips have `added` to links."""
        rest = shifts._replace(back=shifts.back + at.moved, forth=shifts.forth - at.moved)
        rise, flat = slope * (added + at.change), np.zeros(len(at.moved))
        moved = at.moved + master.minimise(rest, rise, slope, flat, tolerance, int(self.routes.sweeps))
        moved = np.clip(moved, -shifts.back, shifts.forth)
        return Move(moved, master.state_change(shifts, moved, len(slope)))

    def _towards(
        self, x: Distributed, shifted: list[Routes], trips: np.ndarray, by_shifts: float, move: Move
    ) -> Direction[Distributed]:
        """The line to these trips on the `shifted` routes. `by_shifts` is the shifts' part of its slope.

        The slope is taken with the balancing factors as prices, which leaves small differences in place of
        large terms that cancel.
        """
        problem, cells, change = x.problem, x.cells, trips - x.trips
        reduced_cost = _mean_costs(x, shifted) - x.cost + cells.dispersion * np.log(x.trips / x.wanted)
        routes = _carrying(x, shifted, trips)
        flow = class_flows(problem, routes)
        on_links = flow[:, : problem.links].sum(axis=0) - x.flows.state
        self.earlier = [Change(change, on_links - move.change), *self.earlier][:MEMORY]
        line = Line(
            Joined(problem.times, problem.links, cells),
            np.append(x.flows.state, x.trips),
            np.append(on_links, change),
            by_shifts + dot(reduced_cost, change),
        )

        def point(step: float) -> Distributed:
            def mean(old: np.ndarray, new: np.ndarray) -> np.ndarray:
                return new if step == 1 else (1 - step) * old + step * new

            both = zip(x.flows.routes, routes, strict=True)
            between = [new._replace(flow=mean(old.flow, new.flow)) for old, new in both]
            return x.moved(mean(x.trips, trips), between, mean(x.flows.flow, flow))

        return line.direction(point)


class _Model:
    """The quadratic model of the objective, as a function of the weights of some changes of the matrix."""

    def __init__(self, x: Distributed, changes: list[Change], slope: np.ndarray) -> None:
        # The entropy's curvature is taken halfway to the wanted trips, so that without congestion the
        # minimum is exactly there. That is the first change.
        curvature = x.cells.slope((x.trips + x.wanted) / 2)
        entropy = np.array(
            [[np.einsum("i,i,i", curvature, a.trips, b.trips) for a in changes] for b in changes]
        )
        self.descent, self.rises = entropy[0], np.array([slope * each.flow for each in changes])
        self.hessian = entropy + np.einsum("ai,bi->ab", self.rises, [each.flow for each in changes])

    def __call__(self, shifted: np.ndarray) -> np.ndarray:
        """The best weights, once the flow shifts have changed the links' flows by so much."""
        scale = 1 / np.sqrt(np.maximum(self.hessian.diagonal(), 1e-300))
        descent = self.descent - np.einsum("ai,i", self.rises, shifted)
        return scale * np.linalg.lstsq(scale * self.hessian * scale[:, None], scale * descent, rcond=1e-8)[0]


def _changed(x: Distributed, changes: list[Change], weights: np.ndarray) -> np.ndarray:
    """The trips after these changes. Cells that would fall too far are held, and the matrix is rebalanced."""
    trips = x.trips + sum(weight * each.trips for weight, each in zip(weights, changes, strict=True))
    return x.cells.balanced(np.maximum(trips, LEAST_KEPT * np.minimum(x.trips, x.wanted)))


def _no_move(shifts: MergedShifts, slope: np.ndarray) -> Move:
    return Move(np.zeros(len(shifts.saving)), np.zeros(len(slope)))


def _carrying(x: Distributed, routes: list[Routes], trips: np.ndarray) -> list[Routes]:
    """The routes, scaled to the cells' `trips`."""
    return list(x.problem.threads.map(with_trips, routes, [trips[block.span] for block in x.problem.blocks]))


def _link_flows(x: Distributed, routes: list[Routes]) -> np.ndarray:
    return class_flows(x.problem, routes)[:, : x.problem.links].sum(axis=0)


def _mean_costs(x: Distributed, routes: list[Routes]) -> np.ndarray:
    """Per cell, the mean cost of its trips on these routes, at x's link costs."""
    problem, blocks = x.problem, x.problem.blocks
    costs = [x.flows.cost[block.user_class] for block in blocks]
    means = problem.threads.map(partial(mean_costs, problem.graph), [b.pairs for b in blocks], routes, costs)
    return np.concatenate([*means, x.cost[x.cells.pairs :]])
