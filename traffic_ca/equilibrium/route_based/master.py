"""The restricted master problem: minimise a quadratic model of the objective over the merged flow shifts.

The variable moved[m] is the flow that merged shift m moves, from −back[m] to forth[m]. Each entry of the
state (usually a link) has a cost that is linear in its flow. The arrays are:

    per merged shift   saving      what one car saves by it at the start         (MergedShifts)
                       diagonal    a curvature of its own, from Φ's diagonal     (_Quadratic)
                       curvature   that, plus the slopes of all its entries      (_Quadratic)
                       moved       the flow moved so far                         (_Point)
    per entry          slope       how its cost grows with its flow              (_Quadratic)
                       rise        how far its cost has risen since the start    (_Point)

A *sweep* takes the shifts in turn, and moves each to its own minimum: a Newton step, cut at the bounds.
It keeps `rise` up to date, so a shift costs only a visit to its own entries. Between sweeps comes a
momentum step. The model's *excess cost* is its own gap, and tells when to stop.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel, prefetch, summing
from traffic_ca.equilibrium.route_based.flow_shifts import MergedShifts
from traffic_ca.routes.trees import after

MOMENTUM = 0.99
"""The largest share of the last change that a momentum step repeats."""

FULL_SWEEP_EVERY = 8
"""One sweep in so many takes every shift. The others skip the shifts that have stopped moving."""

WIDEST = 8
"""A sweep ends by repeating the 1/8 of its shifts with the widest bounds, to undo what the others upset."""

CHECK_EVERY = 4
"""The excess cost is measured once in so many sweeps, when a sweep has met at most so many tolerances."""


class _Quadratic(NamedTuple):
    slope: np.ndarray  # per entry
    inverse_slope: np.ndarray  # 1 / slope, or 0 where there is no slope
    diagonal: np.ndarray  # per merged shift, a curvature of its own
    curvature: np.ndarray  # per merged shift, in all; worked out when it first moves


class _Point(NamedTuple):
    moved: np.ndarray  # per merged shift
    rise: np.ndarray  # per entry, of its cost


def minimise(
    shifts: MergedShifts,
    rise: np.ndarray,
    slope: np.ndarray,
    diagonal: np.ndarray,
    tolerance: float,
    sweeps: int,
) -> np.ndarray:
    """The flow to move by each merged shift, by coordinate descent with momentum.

    Each entry's cost starts `rise` above the cost that the savings were worked out at. Stops when the model's
    excess cost is within the `tolerance`, or after the work of so many full `sweeps`.
    """
    width = np.frexp(shifts.back + shifts.forth)[1].astype(np.int16)
    order = np.argsort(width, kind="stable").astype(np.uint32)
    inverse_slope = np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 1e-200)
    model = _Quadratic(slope, inverse_slope, diagonal, np.zeros(len(order)))
    now, before = (_Point(np.zeros(len(order)), rise.copy()) for _ in range(2))
    _descend(shifts, model, now, before, order, tolerance, sweeps * (len(shifts.entries) + len(order)))
    return now.moved


@summing
def _descend(
    shifts: MergedShifts,
    model: _Quadratic,
    now: _Point,
    before: _Point,
    order: np.ndarray,
    tolerance: float,
    budget: int,
) -> None:
    """Sweep until the tolerance is met or the `budget` of work is spent. The result is in `now`.

    Momentum builds up as in Nesterov's method, and is dropped whenever it has raised the model's value.
    """
    active, count = np.empty(len(order), np.uint32), 0
    sweep = streak = work = checked = 0
    descent = 0.0
    while True:
        if sweep % FULL_SWEEP_EVERY == 0:
            for count in range(len(order)):
                active[count] = order[count]
            count = len(order)
        excess, gained, effort = _sweep(shifts, model, now, active[:count])
        _, more, extra = _sweep(shifts, model, now, active[count - count // WIDEST : count])
        sweep, work = sweep + 1, work + effort + extra + len(now.rise) // 8 + 1
        if work >= budget:
            return
        if excess <= CHECK_EVERY * tolerance and sweep >= checked:
            checked, work = sweep + CHECK_EVERY, work + len(shifts.entries) // 2
            if not _excess_cost(shifts, model, now) > tolerance:
                return
        count = _keep_moving(active[:count], now.moved, before.moved)
        streak = streak + 1 if descent + gained + more > 0 and sweep > 1 else 0
        descent = _momentum_step(
            shifts, model, now, before, active[:count], min(streak / (streak + 3), MOMENTUM)
        )


@inlined
def _gain(shifts: MergedShifts, model: _Quadratic, now: _Point, m: np.uint32) -> float:
    """What one more car would now save by moving forth on merged shift m."""
    gain = shifts.saving[m] - model.diagonal[m] * now.moved[m]
    for k in range(shifts.first[2 * m], shifts.first[2 * m + 1]):
        gain += now.rise[shifts.entries[k]]
    for k in range(shifts.first[2 * m + 1], shifts.first[2 * m + 2]):
        gain -= now.rise[shifts.entries[k]]
    return gain


@inlined
def _update_costs(shifts: MergedShifts, model: _Quadratic, now: _Point, m: np.uint32, amount: float) -> None:
    """Update the entries' costs for an `amount` moved by merged shift m."""
    for k in range(shifts.first[2 * m], shifts.first[2 * m + 1]):
        now.rise[shifts.entries[k]] -= amount * model.slope[shifts.entries[k]]
    for k in range(shifts.first[2 * m + 1], shifts.first[2 * m + 2]):
        now.rise[shifts.entries[k]] += amount * model.slope[shifts.entries[k]]


@inlined
def _sweep(
    shifts: MergedShifts, model: _Quadratic, now: _Point, active: np.ndarray
) -> tuple[float, float, int]:
    """Minimise along each active shift in turn. Returns the excess cost met, the descent, and the work."""
    moved, curvature = now.moved, model.curvature
    excess, descent, work = 0.0, 0.0, 0
    for position in range(len(active)):
        m = active[position]
        if position + 16 < len(active):
            _prefetch_ahead(shifts, model, now, active[position + 8], active[position + 16])
        start, end, gain = shifts.first[2 * m], shifts.first[2 * m + 2], _gain(shifts, model, now, m)
        bound, work = (
            shifts.forth[m] if gain > 0 else -shifts.back[m],
            work + 1 + int(np.int64(end - start)),
        )
        if gain != 0 and bound != moved[m]:
            if curvature[m] == 0:
                total = model.diagonal[m] + 1e-200
                for k in range(start, end):
                    total += model.slope[shifts.entries[k]]
                curvature[m] = total
            excess, new = excess + gain * (bound - moved[m]), moved[m] + gain / curvature[m]
            new = bound if (new > bound) == (gain > 0) else new
            amount, moved[m] = new - moved[m], new
            descent += amount * (gain - curvature[m] * amount / 2)
            _update_costs(shifts, model, now, m, amount)
    return excess, descent, work


@inlined
def _prefetch_ahead(shifts: MergedShifts, model: _Quadratic, now: _Point, near: int, far: int) -> None:
    """Start to load two later shifts' data. Otherwise a sweep spends a quarter of its time waiting."""
    prefetch(shifts.first, 2 * far)
    for array in (shifts.saving, shifts.back, shifts.forth, model.diagonal, model.curvature, now.moved):
        prefetch(array, far)
    prefetch(shifts.entries, shifts.first[2 * near])
    prefetch(shifts.entries, shifts.first[2 * near + 1])


@inlined
def _excess_cost(shifts: MergedShifts, model: _Quadratic, now: _Point) -> float:
    """The model's own gap: what would be saved if every shift went to its better bound at these costs."""
    excess = 0.0
    for m in range(len(now.moved)):
        gain = _gain(shifts, model, now, np.uint32(m))
        excess += gain * ((shifts.forth[m] if gain > 0 else -shifts.back[m]) - now.moved[m])
    return excess


@inlined
def _keep_moving(active: np.ndarray, moved: np.ndarray, before: np.ndarray) -> int:
    """Bring the shifts that have moved to the front of `active`, and return how many they are."""
    kept = np.uint32(0)
    for position in range(len(active)):
        if moved[active[position]] != before[active[position]]:
            active[kept], kept = active[position], after(kept)
    return int(np.int64(kept))


@inlined
def _momentum_step(
    shifts: MergedShifts, model: _Quadratic, now: _Point, before: _Point, active: np.ndarray, push: float
) -> float:
    """Repeat the share `push` of the last change, within the bounds. Returns the descent."""
    (moved, rise), descent = now, 0.0
    for entry in range(len(rise)):
        rise[entry], before.rise[entry] = rise[entry] + push * (rise[entry] - before.rise[entry]), rise[entry]
    for position in range(len(active)):
        m = active[position]
        old, free = moved[m], moved[m] + push * (moved[m] - before.moved[m])
        new = (
            shifts.forth[m] if free > shifts.forth[m] else -shifts.back[m] if free < -shifts.back[m] else free
        )
        before.moved[m], moved[m] = old, new
        descent += (new - old) * (shifts.saving[m] - model.diagonal[m] * (new + old) / 2)
        if new != free:
            _update_costs(shifts, model, now, m, new - free)
    for entry in range(len(rise)):
        descent -= (
            (rise[entry] - before.rise[entry])
            * model.inverse_slope[entry]
            * (rise[entry] + before.rise[entry])
            / 2
        )
    return descent


def state_change(shifts: MergedShifts, moved: np.ndarray, size: int) -> np.ndarray:
    """The change in each entry of the state, once the shifts have `moved` so much."""
    change = np.zeros(size)
    _add_changes(shifts.first, shifts.entries, moved, change)
    return change


@kernel
def _add_changes(first: np.ndarray, entries: np.ndarray, moved: np.ndarray, change: np.ndarray) -> None:
    for m in range(len(moved)):
        if moved[m] != 0:
            for k in range(first[2 * m], first[2 * m + 1]):
                change[entries[k]] -= moved[m]
            for k in range(first[2 * m + 1], first[2 * m + 2]):
                change[entries[k]] += moved[m]


@kernel
def side_sums(shifts: MergedShifts, values: np.ndarray) -> np.ndarray:
    """[merged shift, side]: the sum of `values` over the entries that lose flow, and those that gain it."""
    total = np.zeros((len(shifts.saving), 2))
    for side in range(total.size):
        for k in range(shifts.first[side], shifts.first[side + 1]):
            total[side // 2, side % 2] += values[shifts.entries[k]]
    return total
