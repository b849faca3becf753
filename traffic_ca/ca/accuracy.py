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
    y: Array
    residual: Array | None
    """r in equation 10, where it is known to be small."""
    modulus: float
    """What is left of m_Φ: T′(x; d) ≤ −modulus ‖d‖², as in equation 11."""
    inner_steps: int


Solver = Callable[[Subproblem], Answer]


@dataclass(frozen=True)
class Exactly:
    """Step 1 of Table 1: by a formula where there is one, else by iterating to the limit of precision."""

    def __call__(self, subproblem: Subproblem) -> Answer:
        return _solve(subproblem, 0.0)


@dataclass(frozen=True)
class Inexact:
    """Theorem 4.5: stop as soon as the residual has ‖r‖ ≤ ω‖d‖. By default ω is m_Φ / 2."""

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
    """Step 1′ of section 4.2: at most `steps` descent steps on [NDP_φ], starting from x."""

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
        # T_φ(y) < T_φ(x) alone gives half of equation 11.
        return Answer(trial.y, None, subproblem.phi.modulus / 2, count)


def _solve(subproblem: Subproblem, omega: float) -> Answer:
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
