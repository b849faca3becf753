"""Minimise a quadratic model of the objective over the merged choices, within their bounds."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel, prefetch, summing
from traffic_ca.equilibrium.route_based.flow_shifts import Choices
from traffic_ca.routes.trees import after

MOMENTUM = 0.99
REST = 8
"""A choice that has stopped moving is looked at once in so many sweeps."""

WIDEST = 8
"""One choice in so many counts as wide. These can undo what the others disturb, so a sweep ends with them."""

CHECK = 4
"""Once a sweep meets no more than so many tolerances of waste, one in so many measures what is left."""


class _Model(NamedTuple):
    slope: np.ndarray  # per entry
    softness: np.ndarray  # 1 / slope, or 0 where there is no slope
    diagonal: np.ndarray  # per choice, a curvature of its own
    curvature: np.ndarray  # per choice, in all; worked out when it first moves


class _Point(NamedTuple):
    moved: np.ndarray  # per choice
    rise: np.ndarray  # per entry, of its cost


def minimise(
    choices: Choices, rise: np.ndarray, slope: np.ndarray, diagonal: np.ndarray, tolerance: float, sweeps: int
) -> np.ndarray:
    """The flow to move by each choice, by coordinate descent with momentum.

    An entry's cost starts `rise` above the one in the savings, and has this `slope`. `diagonal` is
    each choice's own curvature. Stops when the cost still wasted is within the `tolerance`, or after
    the work of so many full `sweeps`.
    """
    width = np.frexp(choices.back + choices.forth)[1].astype(np.int16)
    order = np.argsort(width, kind="stable").astype(np.uint32)
    softness = np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 1e-200)
    model = _Model(slope, softness, diagonal, np.zeros(len(order)))
    now, before = (_Point(np.zeros(len(order)), rise.copy()) for _ in range(2))
    _descend(choices, model, now, before, order, tolerance, sweeps * (len(choices.entries) + len(order)))
    return now.moved


@summing
def _descend(
    choices: Choices,
    model: _Model,
    now: _Point,
    before: _Point,
    order: np.ndarray,
    tolerance: float,
    budget: int,
) -> None:
    """Between sweeps the flows run on along their last change, as in Nesterov's method.

    The momentum is dropped whenever it has raised the model's value.
    """
    active, count = np.empty(len(order), np.uint32), 0
    sweep = streak = work = checked = 0
    descent = 0.0
    while True:
        if sweep % REST == 0:
            for count in range(len(order)):
                active[count] = order[count]
            count = len(order)
        waste, gained, effort = _sweep(choices, model, now, active[:count])
        _, more, extra = _sweep(choices, model, now, active[count - count // WIDEST : count])
        sweep, work = sweep + 1, work + effort + extra + len(now.rise) // 8 + 1
        if work >= budget:
            return
        if waste <= CHECK * tolerance and sweep >= checked:
            checked, work = sweep + CHECK, work + len(choices.entries) // 2
            if not _waste(choices, model, now) > tolerance:
                return
        count = _keep_moving(active[:count], now.moved, before.moved)
        streak = streak + 1 if descent + gained + more > 0 and sweep > 1 else 0
        descent = _run_on(choices, model, now, before, active[:count], min(streak / (streak + 3), MOMENTUM))


@inlined
def _gain(choices: Choices, model: _Model, now: _Point, c: np.uint32) -> float:
    """What one more car would save by this choice."""
    gain = choices.saving[c] - model.diagonal[c] * now.moved[c]
    for k in range(choices.first[2 * c], choices.first[2 * c + 1]):
        gain += now.rise[choices.entries[k]]
    for k in range(choices.first[2 * c + 1], choices.first[2 * c + 2]):
        gain -= now.rise[choices.entries[k]]
    return gain


@inlined
def _shift(choices: Choices, model: _Model, now: _Point, c: np.uint32, amount: float) -> None:
    """Note the costs of moving an amount by this choice."""
    for k in range(choices.first[2 * c], choices.first[2 * c + 1]):
        now.rise[choices.entries[k]] -= amount * model.slope[choices.entries[k]]
    for k in range(choices.first[2 * c + 1], choices.first[2 * c + 2]):
        now.rise[choices.entries[k]] += amount * model.slope[choices.entries[k]]


@inlined
def _sweep(choices: Choices, model: _Model, now: _Point, active: np.ndarray) -> tuple[float, float, int]:
    """Minimise along each choice in turn. Returns the waste that it met, the descent, and the work."""
    moved, curvature = now.moved, model.curvature
    waste, descent, work = 0.0, 0.0, 0
    for position in range(len(active)):
        c = active[position]
        if position + 16 < len(active):
            _fetch(choices, model, now, active[position + 8], active[position + 16])
        start, end, gain = choices.first[2 * c], choices.first[2 * c + 2], _gain(choices, model, now, c)
        bound, work = (
            choices.forth[c] if gain > 0 else -choices.back[c],
            work + 1 + int(np.int64(end - start)),
        )
        if gain != 0 and bound != moved[c]:
            if curvature[c] == 0:
                total = model.diagonal[c] + 1e-200
                for k in range(start, end):
                    total += model.slope[choices.entries[k]]
                curvature[c] = total
            waste, new = waste + gain * (bound - moved[c]), moved[c] + gain / curvature[c]
            new = bound if (new > bound) == (gain > 0) else new
            amount, moved[c] = new - moved[c], new
            descent += amount * (gain - curvature[c] * amount / 2)
            _shift(choices, model, now, c, amount)
    return waste, descent, work


@inlined
def _fetch(choices: Choices, model: _Model, now: _Point, near: int, far: int) -> None:
    """A sweep jumps about in memory, and would spend a quarter of its time waiting for it."""
    prefetch(choices.first, 2 * far)
    for array in (choices.saving, choices.back, choices.forth, model.diagonal, model.curvature, now.moved):
        prefetch(array, far)
    prefetch(choices.entries, choices.first[2 * near])
    prefetch(choices.entries, choices.first[2 * near + 1])


@inlined
def _waste(choices: Choices, model: _Model, now: _Point) -> float:
    """The model's own gap: what would be saved if every choice went to its better bound at these costs."""
    waste = 0.0
    for c in range(len(now.moved)):
        gain = _gain(choices, model, now, np.uint32(c))
        waste += gain * ((choices.forth[c] if gain > 0 else -choices.back[c]) - now.moved[c])
    return waste


@inlined
def _keep_moving(active: np.ndarray, moved: np.ndarray, before: np.ndarray) -> int:
    """Bring the choices that have moved to the front, and return how many they are."""
    kept = np.uint32(0)
    for position in range(len(active)):
        if moved[active[position]] != before[active[position]]:
            active[kept], kept = active[position], after(kept)
    return int(np.int64(kept))


@inlined
def _run_on(
    choices: Choices, model: _Model, now: _Point, before: _Point, active: np.ndarray, push: float
) -> float:
    """Repeat the share `push` of the last change, within the bounds. Returns the descent."""
    (moved, rise), descent = now, 0.0
    for entry in range(len(rise)):
        rise[entry], before.rise[entry] = rise[entry] + push * (rise[entry] - before.rise[entry]), rise[entry]
    for position in range(len(active)):
        c = active[position]
        old, free = moved[c], moved[c] + push * (moved[c] - before.moved[c])
        new = (
            choices.forth[c]
            if free > choices.forth[c]
            else -choices.back[c]
            if free < -choices.back[c]
            else free
        )
        before.moved[c], moved[c] = old, new
        descent += (new - old) * (choices.saving[c] - model.diagonal[c] * (new + old) / 2)
        if new != free:
            _shift(choices, model, now, c, new - free)
    for entry in range(len(rise)):
        descent -= (
            (rise[entry] - before.rise[entry])
            * model.softness[entry]
            * (rise[entry] + before.rise[entry])
            / 2
        )
    return descent


def shifts(choices: Choices, moved: np.ndarray, size: int) -> np.ndarray:
    """The change in each entry of the state."""
    shift = np.zeros(size)
    _add_shifts(choices.first, choices.entries, moved, shift)
    return shift


@kernel
def _add_shifts(first: np.ndarray, entries: np.ndarray, moved: np.ndarray, shift: np.ndarray) -> None:
    for c in range(len(moved)):
        if moved[c] != 0:
            for k in range(first[2 * c], first[2 * c + 1]):
                shift[entries[k]] -= moved[c]
            for k in range(first[2 * c + 1], first[2 * c + 2]):
                shift[entries[k]] += moved[c]


@kernel
def side_sums(choices: Choices, values: np.ndarray) -> np.ndarray:
    """[choice, side]: the sum of the values of the entries that lose flow, and of those that gain it."""
    total = np.zeros((len(choices.saving), 2))
    for side in range(total.size):
        for k in range(choices.first[side], choices.first[side + 1]):
            total[side // 2, side % 2] += values[choices.entries[k]]
    return total
