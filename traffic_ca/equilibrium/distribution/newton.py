"""Newton's subproblem for the combined model, over the flow shifts and a few changes of the matrix.

Evans's direction leads from the present trips to the gravity model at the present costs. Taken alone it
overshoots wherever it adds to congestion, and it upsets the routes' equilibrium. So the master problem gets
that direction, and the last few changes of the matrix, as further variables beside its merged shifts. Trips
are added to and taken from a pair's routes in proportion to their flows.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from traffic_ca.ca.loop import Direction
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.distribution.directions import carrying, towards
from traffic_ca.equilibrium.distribution.evans import AfterRoutes
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.route_based import master
from traffic_ca.equilibrium.route_based.flow_shifts import KnownRoutes, MergedShifts
from traffic_ca.equilibrium.route_based.iterate import class_flows
from traffic_ca.equilibrium.route_based.subproblem import Move, RouteSubproblem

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
class CombinedNewton:
    """Finds a direction that moves route flows and OD flows together."""

    routes: RouteSubproblem  # Newton's at fixed demand, for its Φ and its limits on the master's work
    earlier: list[Change] = field(default_factory=list)  # the latest first

    def __call__(self, x: Distributed, iteration: int) -> Direction[Distributed]:
        problem, flows = x.problem, x.flows
        known = KnownRoutes(problem, flows.routes, room=np.empty(0))
        shifts, membership = self.routes.merged(flows, known)
        wanted = problem.state(class_flows(problem, carrying(x, flows.routes, x.wanted)), x.wanted)
        changes = [Change(x.wanted - x.trips, wanted - flows.state), *self.earlier]
        weights, move = self._minimise(x, changes, shifts)

        routes = known.applied(membership, shifts.shares(move.moved))
        trips = _changed(x, changes, weights)
        direction, flow = towards(x, routes, -dot(shifts.saving, move.moved), trips)
        if not direction.predicted < 0:  # the model is not exact, so it may point uphill
            self.earlier = []
            return AfterRoutes(self.routes)(x, iteration)
        self.earlier = [Change(trips - x.trips, flow - flows.state - move.change), *self.earlier][:MEMORY]
        return direction

    def _minimise(
        self, x: Distributed, changes: list[Change], shifts: MergedShifts
    ) -> tuple[np.ndarray, Move]:
        """The weights of the `changes`, and the flow that the shifts move, at the model's minimum."""
        slope = self.routes.tangent(x.flows, x.problem.times.slope(x.flows.state)).rise
        limits = self.routes.truncation.limits(x.flows, x.gap_and_bounds)
        best_weights, flat = _Model(x, changes, slope), np.zeros(len(shifts.saving))
        move = Move(flat, np.zeros(len(slope)))
        for _ in range(ROUNDS):
            weights = best_weights(move.change)
            added = sum(weight * each.flow for weight, each in zip(weights, changes, strict=True))
            rest = shifts._replace(back=shifts.back + move.moved, forth=shifts.forth - move.moved)
            more = master.minimise(rest, slope * (added + move.change), slope, flat, limits)
            moved = np.clip(move.moved + more, -shifts.back, shifts.forth)
            move = Move(moved, shifts.change(moved))
        return weights, move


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
