"""How accurately step 1 solves the subproblem: exactly, truncated or inexactly."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from numbers import Integral
from typing import Literal, NamedTuple

import numpy as np
from numpy.linalg import norm

from traffic_ca.ca.mappings import Matrix
from traffic_ca.ca.matrices import Array
from traffic_ca.ca.subproblem import (
    Subproblem,
    Trial,
    closed_form,
    frank_wolfe_steps,
    projection_steps,
    splitting_steps,
)
from traffic_ca.errors import InputError

MOST_INNER_STEPS = 20_000


class Answer(NamedTuple):
    """A solution y of the subproblem, exact or not, and what is known about its accuracy."""

    y: Array
    residual: Array | None
    """By how much y misses the subproblem's equation (r in equation 10). None if that is not known."""
    modulus: float
    """Guarantees descent: T′(x; d) ≤ −modulus ‖d‖² (equation 11). It is m_Φ if y is exact, else less."""
    inner_steps: int


Solver = Callable[[Subproblem], Answer]


@dataclass(frozen=True)
class Exactly:
    """Solve each subproblem exactly (step 1 of Table 1).

    A formula is used where there is one. Otherwise an inner algorithm runs to the limit of precision, for
    at most 20,000 steps.
    """

    def __call__(self, subproblem: Subproblem) -> Answer:
        return _solve(subproblem, 0.0)


@dataclass(frozen=True)
class Inexact:
    """Solve each subproblem until its residual r is small: ‖r‖ ≤ ω‖y − x‖ (Theorem 4.5).

    Φ must be strongly monotone.

    Parameters
    ----------
    omega : float, optional
        The tolerance ω: at least 0, and less than the modulus of Φ. By default it is half the modulus.
    """

    omega: float | None = None

    def __call__(self, subproblem: Subproblem) -> Answer:
        modulus = subproblem.phi.modulus
        if modulus == 0:
            raise InputError("The residual test of Theorem 4.5 is defined only for a strongly monotone Φ.")
        omega = modulus / 2 if self.omega is None else self.omega
        if not 0 <= omega < modulus:
            raise InputError(
                f"ω is {omega}. Theorem 4.5 needs it from 0 to under m_Φ, which is {modulus:.6g}."
            )
        return _solve(subproblem, omega)


@dataclass(frozen=True)
class Truncated:
    """Take only a few descent steps on each subproblem, starting from the iterate (section 4.2).

    Φ must be a gradient.

    Parameters
    ----------
    steps : int, default 5
        The most steps to take; at least 1.
    by : {"projection", "frank-wolfe"}, default "projection"
        The kind of step. The first uses `prox` of u, and the second only its `oracle`.
    """

    steps: int = 5
    _: KW_ONLY
    by: Literal["projection", "frank-wolfe"] = "projection"

    def __post_init__(self) -> None:
        if not (isinstance(self.steps, Integral) and self.steps >= 1):
            raise InputError(f"steps is {self.steps}. Assumption 4.1 needs a whole number, 1 or more.")
        if self.by not in ("projection", "frank-wolfe"):
            raise InputError(f"by is {self.by!r}. Choose from projection, frank-wolfe.")

    def __call__(self, subproblem: Subproblem) -> Answer:
        if not subproblem.phi.is_gradient:
            raise InputError(
                "Truncation is defined only where Φ is a gradient, as it descends on [NDP_φ] (section 4.2). "
                "Use Inexact() for this Φ."
            )
        steps = projection_steps if self.by == "projection" else frank_wolfe_steps
        trial, count = _until(subproblem, islice(steps(subproblem), self.steps), lambda _: False)
        # Any y that lowers the subproblem's objective satisfies equation 11 with half the modulus.
        return Answer(trial.y, None, subproblem.phi.modulus / 2, count)


def _solve(subproblem: Subproblem, omega: float) -> Answer:
    """Solve by a formula, or else iterate until the residual has ‖r‖ ≤ ω‖y − x‖."""
    x, modulus = subproblem.point.x, subproblem.phi.modulus - omega
    if (y := closed_form(subproblem)) is not None:
        return Answer(y, np.zeros_like(x), subproblem.phi.modulus, 0)

    def accurate(trial: Trial) -> bool:
        bound = max(omega * norm(trial.y - x), 1e-12 * norm(subproblem.change(trial.y)))
        return trial.residual is not None and bool(norm(trial.residual) <= bound)

    steps = splitting_steps if isinstance(subproblem.phi, Matrix) else projection_steps
    trial, count = _until(subproblem, islice(steps(subproblem), MOST_INNER_STEPS), accurate)
    return Answer(trial.y, trial.residual, modulus, count)


def _until(
    subproblem: Subproblem, trials: Iterator[Trial], enough: Callable[[Trial], bool]
) -> tuple[Trial, int]:
    """The first trial that is good enough, or else the last, and its number."""
    trial, count = Trial(subproblem.point.x, None), 0
    for trial in trials:
        count += 1
        if enough(trial):
            break
    return trial, count
