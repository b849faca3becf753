"""The derivatives of vehicle time by every link, and where the equilibrium's kinks limit them."""

from dataclasses import replace

import numpy as np

from traffic_ca.analysis.derivatives.linearisation import Adjoint, Linearisation, mean_trip_cost, on_arcs
from traffic_ca.analysis.derivatives.link_parameters import slopes
from traffic_ca.analysis.derivatives.segments import EMPTY, NEAR, TIE, TIED

MARGIN = 1e-5
"""A route is about to be used or dropped if a change of this share of a trip's cost would do it."""

SMOOTH, NARROW, ONE_SIDED = "smooth", "narrow", "one-sided"
"""The values of the column `derivative_range`."""


def vehicle_time_derivatives(linear: Linearisation) -> tuple[dict[str, np.ndarray], Adjoint]:
    """Per link, the derivatives by "capacity", "free_flow_time" and "charge"; and the adjoint behind them."""
    adjoint, links = _adjoint(linear), len(linear.formulation.network.links)
    vehicles, charge = _vehicles(linear)[:links], adjoint.by_cost[:links]
    rates = {"capacity": linear.capacity, "free_flow_time": linear.free_flow_time}
    derivatives = {name: vehicles * each.time + charge * each.cost + 0.0 for name, each in rates.items()}
    return derivatives | {"charge": charge + 0.0}, adjoint


def derivative_ranges(linear: Linearisation, adjoint: Adjoint) -> np.ndarray:
    """Per link, whether its derivatives are SMOOTH, NARROW or ONE_SIDED. `linear` lists shifts to MARGIN.

    They are worked out again as they would be beyond the nearest kinks: once with fewer routes and steeper
    delay tables, and once with more and flatter ones. A link is marked if its own would then differ.
    """
    shifts, links = linear.shifts, len(linear.formulation.network.links)
    vehicles, charge = _vehicles(linear), adjoint.by_cost
    size = np.minimum(np.abs(charge), np.abs(vehicles + charge)) + 0.1 * vehicles + 1e-4 * vehicles.max()
    status, room = (
        shifts.status.min(axis=0),
        np.minimum(shifts.back.sum(axis=0), shifts.forth.sum(axis=0)),
    )
    cost_to_empty = room * (abs(shifts.arcs) @ linear.slope) / max(mean_trip_cost(linear.x), 1e-300)

    ranges = np.full(len(charge), SMOOTH, object)
    for name, margin, widest, share in (NARROW, MARGIN, NEAR, 0.1), (ONE_SIDED, TIE, EMPTY, 1e-3):
        flattest, steepest = _slopes_within(linear, 100 * margin)
        is_firm = (status <= TIED) & (cost_to_empty > margin if name == NARROW else room > 0)
        for kept, slope in (is_firm, steepest), (status <= widest, flattest):
            if (other := _relinearised(linear, kept, slope)) is not linear:
                ranges[np.abs(_adjoint(other).by_cost - charge) > share * size] = name
        ranges[steepest > flattest] = name
    ranges[_at_a_jump(linear)] = ONE_SIDED
    return ranges[:links]


def _vehicles(linear: Linearisation) -> np.ndarray:
    """Per arc, the flow in vehicles."""
    return (linear.x.flow.T / [each.pce for each in linear.formulation.classes]).sum(axis=1)


def _adjoint(linear: Linearisation) -> Adjoint:
    """The adjoint of vehicle time. One more vehicle adds its own time, and delays all the others."""
    formulation, x = linear.formulation, linear.x
    flow, per_car = x.state[: x.problem.links], 1 / np.array([each.pce for each in formulation.classes])
    time = formulation.arc_times(formulation.times.cost(flow))
    delay = _vehicles(linear) * on_arcs(x, slopes(formulation, flow).time)
    return linear.adjoint(per_car[:, None] * (time - x.cost) + delay, per_trip_cost=per_car)


def _slopes_within(linear: Linearisation, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Per arc, the least and the greatest slope within this share of its flow, if it has a kink there."""
    x, slope = linear.x, linear.slope
    flow = x.state[: x.problem.links]
    sides = on_arcs(
        x, np.array([slopes(linear.formulation, flow * (1 + way * share)).cost for way in (-1, 1)])
    )
    has_kink = sides.max(axis=0) > 1.05 * sides.min(axis=0)
    flattest = np.maximum(sides.min(axis=0), 1e-6 * slope)
    return np.where(has_kink, flattest, slope), np.where(has_kink, sides.max(axis=0), slope)


def _relinearised(linear: Linearisation, kept: np.ndarray, slope: np.ndarray) -> Linearisation:
    """The linearisation with these shifts and slopes; `linear` itself if that changes nothing."""
    basis = linear.shifts.basis(kept, slope)
    if len(basis) == len(linear.basis) and np.array_equal(slope, linear.slope):
        return linear
    return replace(linear, slope=slope, basis=basis, tolerance=1e-6)


def _at_a_jump(linear: Linearisation) -> np.ndarray:
    """Per arc, whether it is one of tied links of constant cost, among which any charge moves flow at once.

    Random charges on those links can be evened out by rerouting, unless a move changes no cost that varies.
    """
    is_constant, shifts = linear.slope == 0, linear.shifts
    charge = np.random.default_rng(0).uniform(1, 2, len(is_constant)) * is_constant
    fixed_demand = replace(linear.x, problem=replace(linear.x.problem, elastic=None))
    rise = charge + linear.slope * replace(linear, x=fixed_demand).response(charge)
    uneven = np.flatnonzero((np.abs(shifts.arcs @ rise) > 1e-3) & (shifts.status.min(axis=0) <= TIED))
    return is_constant & (abs(shifts.arcs[uneven]).astype(float).sum(axis=0) > 0)
