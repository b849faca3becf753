"""Minimise a quadratic model of the objective over the merged choices, within their bounds."""

import numpy as np

from traffic_ca.compiled import kernel, summing
from traffic_ca.equilibrium.routes import after
from traffic_ca.equilibrium.swaps import Choices

MOMENTUM = 0.9
REST = 6
"""Choices that sit at a bound rest until the others have taken this many times the work of a full sweep."""


def minimise(
    choices: Choices, rise: np.ndarray, slope: np.ndarray, diagonal: np.ndarray, tolerance: float, sweeps: int
) -> np.ndarray:
    """The flow to move by each choice, by coordinate descent with momentum.

    An entry's cost starts `rise` above the one in the savings, and has this `slope`. `diagonal` is
    each choice's own curvature. Stops when the cost still wasted is within the `tolerance`, or after
    the work of so many full `sweeps`.
    """
    # The widest choices can undo what the others disturb, so they come last in a sweep.
    width = np.frexp(choices.back + choices.forth)[1].astype(np.int16)
    order = np.argsort(width, kind="stable").astype(np.uint32)
    softness = np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 1e-200)
    moved, curvature, active = np.zeros(len(order)), np.zeros(len(order)), np.empty_like(order)
    before, rise_before, rise = moved.copy(), rise.copy(), rise.copy()
    full = len(choices.entries) + len(order)
    budget = sweeps * full
    while budget > 0:
        active[:] = order
        waste, work = _sweeps(
            choices, slope, softness, diagonal, curvature, moved, before, rise, rise_before, active,
            tolerance, min(budget, (1 + REST) * full),
        )  # fmt: skip
        budget -= work
        if not waste > tolerance:
            break
    return moved


@summing
def _sweeps(
    choices: Choices,
    slope: np.ndarray,
    softness: np.ndarray,
    diagonal: np.ndarray,
    curvature: np.ndarray,
    moved: np.ndarray,
    before: np.ndarray,
    rise: np.ndarray,
    rise_before: np.ndarray,
    active: np.ndarray,
    tolerance: float,
    budget: int,
) -> tuple[float, int]:
    """One sweep over all choices, then more over those that move. Returns the first's waste, and the work.

    Between sweeps the flows run on along their last change, as in Nesterov's method. That cuts the
    sweeps to a third. The momentum is dropped whenever it has raised the model's value.
    """
    first, entries, saving, back, forth = choices
    count, work, streak, descent, first_waste = len(active), 0, 0, 0.0, -1.0
    while True:
        waste, kept = 0.0, np.uint32(0)
        for position in range(count):
            c = active[position]
            start, middle, end = first[2 * c], first[2 * c + 1], first[2 * c + 2]
            gain = saving[c] - diagonal[c] * moved[c]
            for k in range(start, middle):
                gain += rise[entries[k]]
            for k in range(middle, end):
                gain -= rise[entries[k]]
            work += 1 + int(np.int64(end - start))
            bound = forth[c] if gain > 0 else -back[c]
            if gain != 0 and bound != moved[c]:
                waste += gain * (bound - moved[c])
                if curvature[c] == 0:
                    total = diagonal[c] + 1e-200
                    for k in range(start, end):
                        total += slope[entries[k]]
                    curvature[c] = total
                new = moved[c] + gain / curvature[c]
                new = bound if (new > bound) == (gain > 0) else new
                amount, moved[c] = new - moved[c], new
                descent += amount * (gain - curvature[c] * amount / 2)
                for k in range(start, middle):
                    rise[entries[k]] -= amount * slope[entries[k]]
                for k in range(middle, end):
                    rise[entries[k]] += amount * slope[entries[k]]
            if moved[c] != before[c]:
                active[kept], kept = c, after(kept)
        count = int(np.int64(kept))
        if first_waste < 0:
            first_waste = waste
            if waste <= tolerance:
                return first_waste, work
        if waste <= tolerance / 4 or work >= budget:
            return first_waste, work

        streak = streak + 1 if descent > 0 and streak + (first_waste != waste) else 0
        push, descent = min(streak / (streak + 3), MOMENTUM), 0.0
        for entry in range(len(rise)):
            rise[entry], rise_before[entry] = (
                rise[entry] + push * (rise[entry] - rise_before[entry]),
                rise[entry],
            )
        for position in range(count):
            c = active[position]
            free = moved[c] + push * (moved[c] - before[c])
            before[c], moved[c] = (
                moved[c],
                forth[c] if free > forth[c] else -back[c] if free < -back[c] else free,
            )
            descent += (moved[c] - before[c]) * (saving[c] - diagonal[c] * (moved[c] + before[c]) / 2)
            if moved[c] != free:
                for k in range(first[2 * c], first[2 * c + 2]):
                    rise[entries[k]] += (
                        (free - moved[c]) * slope[entries[k]] * (1 if k < first[2 * c + 1] else -1)
                    )
        for entry in range(len(rise)):
            descent -= (
                (rise[entry] - rise_before[entry]) * softness[entry] * (rise[entry] + rise_before[entry]) / 2
            )
        work += len(rise) // 8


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
