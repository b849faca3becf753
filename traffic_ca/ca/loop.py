"""The CA algorithm, Table 1 of the paper. Every method of this package runs through `descend`."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from math import nan
from typing import Generic, TypeVar

X = TypeVar("X")


@dataclass(frozen=True)
class Direction(Generic[X]):
    """The line from x through a subproblem's solution y, as a step rule sees it. d = y − x."""

    point: Callable[[float], X]
    """ℓ ↦ x + ℓd."""
    change: Callable[[float], float]
    """ℓ ↦ T(x + ℓd) − T(x), or the change of whichever merit function stands in for T."""
    predicted: float
    """The rate in Armijo's test: [Φ(x) − Φ(y)]ᵀd, or ∇f(x)ᵀd + u(y) − u(x). Negative for descent."""
    slope: Callable[[float], float] | None = None
    """The derivative of `change`, where it is known."""
    longest: float = 1.0
    """The longest step known to stay in dom u."""
    safe_step: Callable[[], float] | None = None
    """m_Φ / M_∇f, where Φ is strongly monotone. Any step under twice this descends (Lemma 3.7)."""
    convex: bool = True
    """Whether any step at which `slope` is zero can be trusted to minimise `change`."""


Subproblem = Callable[[X, int], Direction[X] | None]
"""Given x and the iteration, the direction to a solution of [GE_Φ], or None if x itself solves it."""

StepRule = Callable[[Direction, int], float]
"""Given a direction and the iteration, the step to take, or 0 if none descends."""


class Stop(StrEnum):
    ACCEPTED = "accepted"
    FIXED_POINT = "fixed point"
    NO_DESCENT = "no descent"


def descend(
    x: X, subproblem: Subproblem[X], step_rule: StepRule, acceptable: Callable[[X, int, float], bool]
) -> tuple[X, Stop]:
    """Iterate from x. `acceptable` sees every iterate, with its number and the step that led to it."""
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
