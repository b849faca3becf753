"""The restricted master problem: minimise a quadratic model of the objective over the merged flow shifts.

Each merged shift moves some flow, from −back to forth, and each entry of the state (usually a link) has a
cost that is linear in its flow. The master keeps a VARIABLE per merged shift, and per entry:

    slope    how its cost grows with its flow
    rise     how far its cost has risen since the start

Two steps take turns. *Pricing* looks at every shift, on the threads. It measures the model's *excess cost*,
which is its own gap and tells when to stop, and picks the shifts that can gain by moving. *Sweeps* then take
those in turn, and move each to its own minimum: a Newton step, cut at the bounds. They keep `rise` up to
date, so a shift costs only a visit to its own entries. Between sweeps comes a momentum step.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from traffic_ca.compiled import Threads, aligned, inlined, kernel, prefetch, summing
from traffic_ca.equilibrium.route_based.flow_shifts import MergedShifts
from traffic_ca.equilibrium.route_based.pieces import WIDTH, add_signed, plain_sum, signed_sum

MOMENTUM = 0.99
"""The largest share of the last change that a momentum step repeats."""

SWEEPS_PER_PRICING = 8
"""At most. A shift that stops moving leaves the sweeps until it is priced again."""

WIDEST = 8
"""A sweep ends by repeating the 1/8 of its shifts with the widest bounds, to undo what the others upset."""

PRICED_TOGETHER = 8192
"""How many shifts a thread prices at a time."""

IDLE, ACTIVE, TAME = range(3)
"""What pricing picks a shift for. Its own diagonal is most of a tame shift's curvature, as where it changes a
small OD pair's trips. It then hardly feels the others, and moves just once after each pricing."""

VARIABLE = np.dtype([
    ("start", np.uint64), ("end", np.uint64),  # of its pieces
    ("saving", float),  # what one car saves by it at the start
    ("back", float), ("forth", float),
    ("curvature", float),  # its diagonal, plus the slopes of its entries; zero until it is picked
    ("moved", float),
    ("moved_before", float),  # at the last momentum step
])  # fmt: skip
"""A merged shift in the master. It fills one cache line: as separate arrays, sweeps wait for the memory."""


class Limits(NamedTuple):
    """When the master stops, and what it may use."""

    tolerance: float  # of the model's excess cost
    sweeps: int  # the work of so many sweeps over all shifts
    threads: Threads


class _Model(NamedTuple):
    variables: Any  # per merged shift, a VARIABLE
    diagonal: np.ndarray  # per merged shift, a curvature of its own; empty if none has any
    pieces: np.ndarray
    slope: np.ndarray  # per place of the layout, like those below
    inverse_slope: np.ndarray  # 1 / slope, or 0 where there is no slope
    rise: np.ndarray
    rise_before: np.ndarray  # at the last momentum step

    @classmethod
    def of(
        cls, shifts: MergedShifts, variables: Any, rise: np.ndarray, slope: np.ndarray, diagonal: np.ndarray
    ) -> "_Model":
        slope, rise, before = map(shifts.layout.placed, (slope, rise, rise))
        inverse = np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 1e-200)
        own = diagonal if diagonal.any() else np.empty(0)
        return cls(variables, own, shifts.pieces, slope, inverse, rise, before)


class _Pace(NamedTuple):
    """What the sweeps carry over from one pricing to the next."""

    budget: int  # the work that is left, in pieces visited
    streak: int = -1  # the sweeps since momentum was last dropped; −1 before the first
    descent: float = 0.0  # of the last momentum step


def minimise(
    shifts: MergedShifts, rise: np.ndarray, slope: np.ndarray, diagonal: np.ndarray, limits: Limits
) -> np.ndarray:
    """The flow to move by each merged shift, by coordinate descent with momentum.

    Each entry's cost starts `rise` above the cost that the savings were worked out at.
    """
    count, saving = len(shifts.saving), shifts.saving
    if len(shifts.adds_trips):  # a pair's trips are the entry of just one shift
        saving, diagonal = saving - shifts.of_trips(rise), diagonal + shifts.of_trips(slope)
    variables, width = aligned(np.empty, count, VARIABLE), np.empty(count, np.int16)
    set_up = partial(_set_up, shifts.first, saving, shifts.back, shifts.forth, variables, width)
    list(limits.threads.map(set_up, parts := range(0, count, PRICED_TOGETHER)))
    narrowest_first, pick = np.argsort(width, kind="stable").astype(np.uint32), np.empty(count, np.int8)

    model = _Model.of(shifts, variables, rise, slope, diagonal)
    price, pace = partial(_price, model, pick), _Pace(limits.sweeps * (len(shifts.pieces) + count))
    while pace.budget > 0 and (sum(limits.threads.map(price, parts)) > limits.tolerance or pace.streak < 0):
        active, tame = narrowest_first[pick[narrowest_first] == ACTIVE], np.flatnonzero(pick == TAME)
        pace = _descend(model, tame.astype(np.uint32), active, limits.tolerance / 2, pace)
    return variables["moved"].copy()


@kernel
def _set_up(
    first: np.ndarray,
    saving: np.ndarray,
    back: np.ndarray,
    forth: np.ndarray,
    variables: Any,
    width: np.ndarray,
    start: int,
) -> None:
    """Fill some `variables`. A shift's `width` is the binary exponent of its bounds' distance per piece."""
    for m in range(start, min(start + PRICED_TOGETHER, len(variables))):
        v = variables[m]
        v.start, v.end, v.saving, v.back, v.forth = first[m], first[m + 1], saving[m], back[m], forth[m]
        v.curvature = v.moved = v.moved_before = 0.0
        width[m] = np.float64((v.back + v.forth) / (v.end - v.start + 1)).view(np.int64) >> 52


@inlined
def _own_curvature(model: _Model, m: int) -> float:
    return model.diagonal[m] if len(model.diagonal) else 0.0


@inlined
def _gain(model: _Model, m: int) -> float:
    """What one more car would now save by moving forth on merged shift m."""
    v = model.variables[m]
    return (
        v.saving - signed_sum(model.rise, model.pieces, v.start, v.end) - _own_curvature(model, m) * v.moved
    )


@kernel
def _price(model: _Model, pick: np.ndarray, start: int) -> float:
    """The excess cost of some shifts: what they would save by going to their better bounds at these costs.

    Picks those that have any, or that are still on the move.
    """
    total = 0.0
    for m in range(start, min(start + PRICED_TOGETHER, len(pick))):
        v, gain, own = model.variables[m], _gain(model, m), _own_curvature(model, m)
        excess = max(gain * (v.forth - v.moved), gain * (-v.back - v.moved))
        is_picked, total = (excess > 0) | (v.moved != v.moved_before), total + excess
        if is_picked & (v.curvature == 0):
            v.curvature = own + plain_sum(model.slope, model.pieces, v.start, v.end) + 1e-200
        pick[m] = is_picked * (TAME if 2 * own > v.curvature else ACTIVE)
    return total


@summing
def _descend(model: _Model, tame: np.ndarray, active: np.ndarray, tolerance: float, pace: _Pace) -> _Pace:
    """Sweep the `tame` shifts, and then the `active` until they meet the tolerance or are due for pricing.

    Momentum builds up over a streak of sweeps as in Nesterov's method, and is dropped whenever it has raised
    the model's value.
    """
    (budget, streak, descent), count = pace, len(active)
    if len(tame):
        budget -= _sweep_without_momentum(model, tame)
    for _ in range(SWEEPS_PER_PRICING):
        if streak >= 0:
            descent = _momentum_step(model, active[:count], min(streak / (streak + 3), MOMENTUM))
        excess, gained, work = _sweep(model, active[:count])
        _, more, extra = _sweep(model, active[count - count // WIDEST : count])
        budget -= work + extra + len(model.rise) // WIDTH + 1
        streak = streak + 1 if descent + gained + more > 0 else 0
        if excess <= tolerance or budget <= 0:
            break
        count = _keep_moving(model.variables, active[:count])
    return _Pace(budget - len(model.pieces) // 2, streak, descent)  # pricing counts as half a sweep


@inlined
def _sweep(model: _Model, active: np.ndarray) -> tuple[float, float, int]:
    """Minimise along each active shift in turn. Returns the excess cost met, the descent, and the work."""
    variables, pieces = model.variables, model.pieces
    excess, descent, work = 0.0, 0.0, 0
    for position in range(len(active)):
        if position + 16 < len(active):  # load later shifts meanwhile
            prefetch(variables, active[position + 16])
            prefetch(pieces, variables[active[position + 8]].start)
            prefetch(pieces, variables[active[position + 8]].end)
        v, gain = variables[active[position]], _gain(model, active[position])
        new = min(max(v.moved + gain * (1 / v.curvature), -v.back), v.forth)
        excess += max(gain * (v.forth - v.moved), gain * (-v.back - v.moved))
        work += 1 + int(np.int64(v.end - v.start))
        if new != v.moved:
            amount, v.moved = new - v.moved, new
            descent += amount * (gain - v.curvature * amount / 2)
            add_signed(model.rise, pieces, v.start, v.end, amount, model.slope)
    return excess, descent, work


@inlined
def _sweep_without_momentum(model: _Model, tame: np.ndarray) -> int:
    """A sweep whose changes no momentum step will repeat. Returns the work."""
    for place in range(len(model.rise)):
        model.rise_before[place] -= model.rise[place]
    work = _sweep(model, tame)[2]
    for place in range(len(model.rise)):
        model.rise_before[place] += model.rise[place]
    return work


@inlined
def _keep_moving(variables: Any, active: np.ndarray) -> int:
    """Bring the shifts that have moved to the front of `active`, and return how many they are."""
    kept = np.uint32(0)
    for position in range(len(active)):
        v, active[kept] = variables[active[position]], active[position]
        kept = np.uint32(kept + (v.moved != v.moved_before))
    return int(np.int64(kept))


@inlined
def _momentum_step(model: _Model, active: np.ndarray, push: float) -> float:
    """Repeat the share `push` of the last change, within the bounds. Returns the descent."""
    rise, before, descent = model.rise, model.rise_before, 0.0
    for place in range(len(rise)):
        rise[place], before[place] = rise[place] + push * (rise[place] - before[place]), rise[place]
    for position in range(len(active)):
        v = model.variables[active[position]]
        old, free = v.moved, v.moved + push * (v.moved - v.moved_before)
        v.moved_before, v.moved = old, min(max(free, -v.back), v.forth)
        own = _own_curvature(model, active[position])
        descent += (v.moved - old) * (v.saving - own * (v.moved + old) / 2)
        if v.moved != free:
            add_signed(rise, model.pieces, v.start, v.end, v.moved - free, model.slope)
    for place in range(len(rise)):
        more_flow = (rise[place] - before[place]) * model.inverse_slope[place]
        descent -= more_flow * (rise[place] + before[place]) / 2
    return descent
