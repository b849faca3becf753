"""The cost approximation algorithm, Table 1 of the paper. Every method runs through `descend`."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import Generic, TypeVar

X = TypeVar("X")


@dataclass(frozen=True)
class Direction(Generic[X]):
    """The line from the iterate x through the subproblem's solution y, as a step rule sees it.

    Below, d = y − x, ℓ is a step, and T is the objective.

    Parameters
    ----------
    point : callable
        Takes ℓ and returns the iterate at x + ℓd.
    change : callable
        Takes ℓ and returns T(x + ℓd) − T(x), or the change in the merit function that stands in for T.
    predicted : float
        The change per unit step that Armijo's test compares with: [Φ(x) − Φ(y)]ᵀd, or ∇f(x)ᵀd + u(y) −
        u(x). It is negative if d descends.
    slope : callable, optional
        The derivative of `change`, where it is known.
    longest : float, default 1
        The longest step that is known to be feasible.
    safe_step : callable, optional
        Returns the modulus of Φ over the Lipschitz constant of ∇f. Any step under twice this descends
        (Lemma 3.7). None unless Φ is strongly monotone.
    convex : bool, default True
        Whether a step at which `slope` is zero is sure to minimise `change`.
    """

    point: Callable[[float], X]
    change: Callable[[float], float]
    predicted: float
    slope: Callable[[float], float] | None = None
    longest: float = 1.0
    safe_step: Callable[[], float] | None = None
    convex: bool = True


DirectionRule = Callable[[X, int], Direction[X] | None]
"""Given x and the iteration, the direction to a solution of [GE_Φ], or None if x itself solves it."""

StepRule = Callable[[Direction, int], float]
"""Given a direction and the iteration, the step to take, or 0 if none descends."""


class Stop(StrEnum):
    """Why `descend` ended: the iterate was good enough, solved its own subproblem, or no step descended."""

    ACCEPTED = "accepted"
    FIXED_POINT = "fixed point"
    NO_DESCENT = "no descent"


def descend(
    x: X, subproblem: DirectionRule[X], step_rule: StepRule, acceptable: Callable[[X, int, float], bool]
) -> tuple[X, Stop]:
    """Iterate from x, and return the last iterate and why it is the last.

    `acceptable` says when to stop. It sees every iterate, with its number and the step that led to it.
    """
    iteration, step = 0, nan
    while not acceptable(x, iteration, step):  # step 5
        direction = subproblem(x, iteration)  # step 1
        if direction is None:  # step 2
            return x, Stop.FIXED_POINT
        step = step_rule(direction, iteration) if direction.predicted < 0 else 0.0  # step 3
        if not step > 0:
            return x, Stop.NO_DESCENT
        x, iteration = direction.point(step), iteration + 1  # step 4
        del direction  # it holds the old iterate, which may be large
    return x, Stop.ACCEPTED
