"""From a subproblem's answer to the line that a step rule searches (section 2.2)."""

import numpy as np
from numpy.linalg import norm

from traffic_ca.ca.accuracy import Answer
from traffic_ca.ca.loop import Direction
from traffic_ca.ca.matrices import Array
from traffic_ca.ca.problem import EPSILON, Point
from traffic_ca.ca.subproblem import Subproblem
from traffic_ca.errors import InputError


def direction_to(answer: Answer, subproblem: Subproblem) -> Direction[Point] | None:
    """The direction d = y − x, or None if x solves its own subproblem (Lemma 3.1(a))."""
    here, phi = subproblem.point, subproblem.phi
    f, u, x, y = here.f, here.u, here.x, answer.y
    d = y - x
    if not d.any():
        return None
    rate, predicted = _rates(answer, subproblem)
    # Near a solution, a difference of two values of T is lost in rounding, so the slope is integrated.
    near = norm(d) <= 1e-5 * max(1.0, float(norm(x))) or abs(rate) <= 1e-10 * abs(here.objective)

    def point(step: float) -> Point:
        return Point(f, u, y if step == 1 else u.tidy(x + step * d))

    def bend(step: float) -> float:
        """How much the slope of f along d has risen by this step."""
        return float((point(step).gradient - here.gradient) @ d)

    def change(step: float) -> float:
        if not near:
            value = point(step).objective - here.objective
        else:
            smooth = step * (4 * bend(step / 2) + bend(step)) / 6  # Simpson's rule
            linear = step * rate if u.is_indicator else _resolved(here, point(step).x, step * rate)
            value = linear + smooth
        return value if np.isfinite(value) else np.inf

    def safe_step() -> float:
        lipschitz = phi.lipschitz_of_rest(f)
        if lipschitz is None:
            raise InputError(
                "Rule R needs the Lipschitz constant of ∇f (Definition 3.6). "
                "Give it, as in Smooth(..., lipschitz=...), or choose another step rule."
            )
        return answer.modulus / lipschitz if lipschitz else np.inf

    return Direction(
        point,
        change,
        predicted,
        slope=(lambda step: rate + bend(step)) if u.is_indicator else None,
        longest=u.longest(x, d),
        safe_step=safe_step if phi.modulus > 0 else None,
        convex=False,
    )


def _rates(answer: Answer, subproblem: Subproblem) -> tuple[float, float]:
    """Two predictions of T's change per unit step: ∇f(x)ᵀd + u(y) − u(x), and the one for Armijo's test."""
    here, phi, y = subproblem.point, subproblem.phi, answer.y
    d = y - here.x
    monotony = float(subproblem.change(y) @ d)
    if monotony < -1e-6 * (norm(subproblem.change(y)) + norm(here.gradient)) * norm(d) - _rounding(here, y):
        raise InputError(
            f"Φ is not monotone (Remark 2.1): [Φ(y) − Φ(x)]ᵀ(y − x) is {monotony:.3g} at x = {here.x}. "
            "Choose another Φ, or a smaller γ where Φ holds a nonconvex f."
        )
    bound = -monotony if answer.residual is None else float(answer.residual @ d) - monotony  # equation 18
    rate = _resolved(here, y, bound)
    if answer.residual is not None and (phi.modulus > 0 or phi.is_strict) and bound < 0:
        return rate, bound  # Rule A′, equation 15
    if not phi.is_gradient and rate > -1e-9 * norm(here.gradient) * norm(d):
        return rate, 0.0  # Remark 3.3: d does not descend, as far as the accuracy of y can tell
    return rate, rate


def _resolved(here: Point, y: Array, bound: float) -> float:
    """`here.rate(y)`, or its upper `bound`, which is more accurate, if they differ only by rounding."""
    rate = here.rate(y)
    return bound if abs(rate - bound) <= _rounding(here, y) else rate


def _rounding(here: Point, y: Array) -> float:
    """A bound on the rounding error in `here.rate(y)`."""
    size = np.abs(here.gradient) @ np.where(y == here.x, 0, np.abs(here.x) + np.abs(y))
    return 32 * EPSILON * (float(size) + abs(here.u.value(here.x)))
