"""The equilibrium conditions, linearised at a solved iterate: the sensitivity analysis of Tobin and Friesz.

Let the rows of B be independent flow shifts among tied routes, and S the slopes of the arcs' costs. If the
costs rise by δ, the flows change by −Bᵀ(B S Bᵀ)⁻¹B δ, which keeps the routes tied. That matrix is symmetric,
so the same solve, with a total's weights in place of δ, gives the total's derivative by every arc's cost.

Everything here is in the solver's terms: arcs, OD pairs in the problem's order, and car equivalents.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, cg, splu

from traffic_ca.analysis.derivatives.link_parameters import Rates, rates, slopes
from traffic_ca.analysis.derivatives.route_means import RouteMeans
from traffic_ca.analysis.derivatives.segments import TIE, TIED
from traffic_ca.analysis.derivatives.tied_shifts import TiedShifts, tied_shifts
from traffic_ca.equilibrium.demand_functions import Linear
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows

FLAT = 1e-11
"""A link's cost counts as constant if the busiest link's flow would add less than this share of a trip's."""

BUSY = 100
"""In car equivalents: the least flow by which `regularisation` divides."""


class Adjoint(NamedTuple):
    """The derivatives of one total, with rerouting."""

    by_cost: np.ndarray  # per arc: by a charge on it
    along: np.ndarray  # [class, arc]: summed along a route, the derivative by the trips that take it


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The linear system at one equilibrium. It is factorised once, and then each total costs little."""

    formulation: Formulation
    x: RouteFlows
    slope: np.ndarray  # per arc
    shifts: TiedShifts
    basis: np.ndarray  # the shifts that flow moves by; the other tied ones are sums of them
    tolerance: float  # of the conjugate gradients that elastic demand needs

    @classmethod
    def of(
        cls,
        formulation: Formulation,
        x: RouteFlows,
        regularisation: float = 0.0,
        tolerance: float = 1e-10,
        margin: float = TIE,
    ) -> Self:
        """Linearise at x. Its problem's threads must stay open for as long as this is used.

        `regularisation` × time / max(flow, BUSY) is added to each slope. The derivatives are then not exact,
        but hold further where times hardly rise. Shifts within the `margin` of a tie are listed, not used.
        """
        flow = x.state[: x.problem.links]
        slope = slopes(formulation, flow).cost + regularisation * x.time / np.maximum(flow, BUSY)
        slope[slope * flow.max(initial=0) < FLAT * mean_trip_cost(x)] = 0.0
        slope = on_arcs(x, slope)
        shifts = tied_shifts(x, slope, margin)
        basis = shifts.basis(shifts.status.min(axis=0) <= TIED, slope)
        return cls(formulation, x, slope, shifts, basis, tolerance)

    def adjoint(self, weights: np.ndarray, per_trip_cost: np.ndarray | None = None) -> Adjoint:
        """Differentiate Σ weights × flow. The weights are per link or arc, or [class, link or arc].

        `per_trip_cost` adds so many times its cost to each class's weights. Tied routes do not differ in
        that, and leaving it out of the shifts keeps what is left of the gap out of the derivatives.
        """
        weights = np.broadcast_to(on_arcs(self.x, weights), self.x.flow.shape)
        gain = ((self._moves @ weights.T).T * self._class_shares).sum(axis=0)
        if per_trip_cost is not None:
            weights = weights + per_trip_cost[:, None] * self.x.cost
        moved = self._settle(gain, weights)
        return Adjoint(-moved, weights - self.slope * moved)

    def by_trips(self, adjoint: Adjoint) -> np.ndarray:
        """Per OD pair, the derivative by its trips in the matrix. See `trips_made` for elastic demand."""
        return self.means.along(adjoint.along) * self.trips_made

    def response(self, cost: np.ndarray, loaded: np.ndarray | None = None) -> np.ndarray:
        """Per arc, the change in flow if the links' or arcs' costs rise by so much at fixed flows.

        `loaded` is the flow per arc of more trips, before any rerouting.
        """
        loaded = np.zeros(len(self.slope)) if loaded is None else loaded
        rise = on_arcs(self.x, cost) + self.slope * loaded
        return loaded - self._settle(self._moves @ rise, rise)

    def class_response(self, trips: np.ndarray) -> np.ndarray:
        """[class, arc]: the change in flow from more trips per OD pair, at fixed demand.

        It is the transpose of `by_trips` of an `adjoint`.
        """
        loaded = self.means.loaded_by_class(trips)
        shifted = self._shifted(self._moves @ (self.slope * loaded.sum(axis=0)))
        return loaded - (self._class_shares * shifted) @ self._moves

    def is_unique(self, adjoint: Adjoint) -> bool:
        """Whether the total is the same however tied routes are shared by classes and constant-cost links."""
        return all(
            (np.abs(self.shifts.arcs @ along)[status <= TIED] <= 1e-5 * size).all()
            for along, status in zip(adjoint.along, self.shifts.status, strict=True)
            if (size := max(np.abs(along).max(), np.abs(self.slope * adjoint.by_cost).max()))
        )

    @cached_property
    def capacity(self) -> Rates:
        return rates(self.formulation, self.x.state, "capacity")

    @cached_property
    def free_flow_time(self) -> Rates:
        return rates(self.formulation, self.x.state, "free_flow_time")

    @property
    def means(self) -> RouteMeans:
        return RouteMeans(self.x.problem, self.x.routes)

    @property
    def trips_made(self) -> np.ndarray:
        """Per OD pair, the trips that one more in the matrix adds at today's costs.

        The linear demand function does not depend on the matrix, so there it is one more in the intercept.
        """
        problem = self.x.problem
        return (
            (self.x.trips > 0) * 1.0 if isinstance(problem.elastic, Linear) else self.x.trips / problem.trips
        )

    @cached_property
    def _moves(self) -> csr_array:
        return self.shifts.arcs[self.basis].astype(float)

    @cached_property
    def _class_shares(self) -> np.ndarray:
        """[class, shift of the basis]: classes take part in a shift in proportion to their flows on it."""
        status, back, forth = (array[:, self.basis] for array in self.shifts[1:])
        flow = back + forth + 1e-100 * (status == status.min(axis=0))
        return flow / flow.sum(axis=0)

    @cached_property
    def _shifted(self) -> Callable[[np.ndarray], np.ndarray]:
        """From a `gain` per shift to (B S Bᵀ)⁻¹ gain: the flow that each shift moves."""
        moves, slope = self._moves, self.slope
        if not len(self.basis):
            return lambda _: np.zeros(0)
        matrix = (moves @ diags_array(slope) @ moves.T).tocsc()
        matrix.setdiag(matrix.diagonal() * (1 + 1e-15))  # so that rounding leaves no pivot at zero
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

        def shifted(gain: np.ndarray) -> np.ndarray:
            first = factors.solve(gain)
            return first + factors.solve(gain - moves @ (slope * (moves.T @ first)))  # one refinement

        return shifted

    def _reroute(self, gain: np.ndarray) -> np.ndarray:
        """The same per arc: Bᵀ(B S Bᵀ)⁻¹ gain."""
        return self._moves.T @ self._shifted(gain)

    def _settle(self, gain: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Per arc, the flow that a fall in costs would draw: `gain` per shift, and `weights` per arc.

        With elastic demand each OD pair's trips are unknowns too. Conjugate gradients find them, and each of
        their steps reroutes.
        """
        moved, elastic = self._reroute(gain), self.x.problem.elastic
        if elastic is None or not len(self.x.trips):
            return moved
        means, root = self.means, np.where(self.x.trips > 0, elastic.slope(self.x.trips) ** -0.5, 0.0)

        def flows(scaled_trips: np.ndarray) -> np.ndarray:
            loaded = means.loaded(root * scaled_trips)
            return loaded - self._reroute(self._moves @ (self.slope * loaded))

        system = LinearOperator(
            (len(root), len(root)), lambda z: z + root * means.along(self.slope * flows(z)), dtype=float
        )
        trips, failed = cg(system, root * means.along(weights - self.slope * moved), rtol=self.tolerance)
        if failed:
            raise ArithmeticError("The response of elastic demand did not converge.")
        return moved + flows(trips)


def on_arcs(x: RouteFlows, values: np.ndarray) -> np.ndarray:
    """Values for the first arcs, such as the links, followed by zeros for the others."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, x.problem.graph.arcs - values.shape[-1])])


def mean_trip_cost(x: RouteFlows) -> float:
    return float((x.cost * x.flow).sum() / max(x.trips.sum(), 1e-300))
