"""Improving one design: to a local optimum by SciPy's quasi-Newton methods, and from there to better ones."""

import numpy as np
from scipy.optimize import Bounds, minimize

from traffic_ca.studies.design.objective import Objective, Trial

ROUGH, FINE = 1e-6, 1e-9
"""A descent ends when it gains less than this share of the objective: from a start, and from the best."""

MOST_STEPS, MOST_ROUNDS = 100, 5

MOST_DENSE = 200
"""Up to so many variables, SLSQP's full BFGS matrix is cheap. It follows kinks, where L-BFGS-B stalls."""

FIRST_STEP = 0.25
"""The share of its range by which a descent first tries to move the steepest variable."""

PROBES, HOPS = 64, 3
"""`refine` scans about so many designs, and descends from so many of the local minima among them."""


def descend(objective: Objective, design: np.ndarray, tolerance: float) -> Trial:
    """Descend from a design to a local optimum. SciPy is restarted while that gains, as it may at a kink."""
    trial = objective(design)
    for _ in range(MOST_ROUNDS):
        before, trial = trial, _quasi_newton(objective, trial, tolerance)
        if not _is_better(trial, before, 10 * tolerance):
            break
    return trial


def refine(objective: Objective, design: np.ndarray, random: np.random.Generator) -> Trial:
    """Look for a better local optimum: scan one variable at a time over its range, and descend from there.

    Derivatives miss a toll that is too low to move anyone, or so high that nobody pays it.
    """
    best = objective(design)
    for _ in range(MOST_ROUNDS):
        before = best
        for valley in _other_valleys(objective, best, random):
            descend(objective, valley, ROUGH)
        assert objective.best
        best = descend(objective, objective.best.design, FINE)
        if not _is_better(best, before, 10 * ROUGH):
            break
    return _without_idle_changes(objective, best)


def _is_better(trial: Trial, other: Trial, share: float) -> bool:
    """Whether the trial's objective is lower by more than this share."""
    return trial.objective < other.objective - share * abs(other.objective)


def _quasi_newton(objective: Objective, start: Trial, tolerance: float) -> Trial:
    """The best trial of one run of SciPy's, on variables that are scaled to run from 0 to 1."""
    lower, upper, best = objective.variables.lower, objective.variables.upper, start
    width = upper - lower
    first = (start.design - lower) / np.where(width > 0, width, 1)
    slope = objective.gradient(start) * width
    steepest = np.abs(slope[np.where(slope > 0, first > 0, first < 1)]).max(initial=0)
    if not steepest > tolerance * abs(start.objective):
        return start
    scale = steepest / FIRST_STEP

    def trial_at(shares: np.ndarray) -> Trial:
        nonlocal best
        if np.array_equal(shares, first):
            return start
        trial = objective(
            np.where(shares > 1 - 1e-12, upper, lower + width * np.where(shares < 1e-12, 0, shares))
        )
        best = min(best, trial, key=lambda each: each.objective)
        return trial

    is_dense = len(first) <= MOST_DENSE
    minimize(
        lambda shares: (trial_at(shares).objective - start.objective) / scale,
        first,
        jac=lambda shares: (
            (slope if shares is first else objective.gradient(trial_at(shares)) * width) / scale
        ),
        method="SLSQP" if is_dense else "L-BFGS-B",
        bounds=Bounds(0, 1),
        options={"maxiter": MOST_STEPS, "ftol": tolerance * abs(start.objective) / scale},
    )
    return best


def _other_valleys(objective: Objective, best: Trial, random: np.random.Generator) -> list[np.ndarray]:
    """The lowest other local minima that are found by scanning each variable from the `best` design."""
    variables, found = objective.variables, []
    free = random.permutation(np.flatnonzero(variables.upper > variables.lower))[: PROBES // 2]
    count = min(PROBES // max(len(free), 1), PROBES // 2) // 2
    shares = np.concatenate([np.linspace(1, 0, count, endpoint=False), 0.7 ** np.arange(1, count) / count])
    for k in free:
        least, ends = variables.least[k], (variables.lower[k], variables.upper[k])
        values = np.unique(
            [least, best.design[k], *(least + s * (end - least) for end in ends for s in shares)]
        )
        designs = [_with(best.design, k, np.clip(value, *ends)) for value in values]
        heights = np.array([np.inf, *(objective(design).objective for design in designs), np.inf])
        is_dip = (heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:])
        is_other = np.abs(heights[1:-1] - best.objective) > FINE * abs(best.objective)
        found += [(heights[j + 1], designs[j]) for j in np.flatnonzero(is_dip & is_other)]
    return [design for _, design in sorted(found, key=lambda each: each[0])[:HOPS]]


def _without_idle_changes(objective: Objective, best: Trial) -> Trial:
    """Take back the changes that gain nothing, such as a toll on a road that has no alternative."""
    least, kept = objective.variables.least, best
    changed = np.flatnonzero(best.design != least)
    for k in changed[np.argsort(np.abs(objective.gradient(best) * (best.design - least))[changed])][:PROBES]:
        if not _is_better(best, trial := objective(_with(kept.design, k, least[k])), FINE):
            kept = trial
    return kept


def _with(design: np.ndarray, variable: int, value: float) -> np.ndarray:
    return np.where(np.arange(len(design)) == variable, value, design)
