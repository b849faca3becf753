"""`minimize`: the cost approximation algorithm for T = f + u on NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from traffic_ca.ca.accuracy import Exactly, Inexact, Solver, Truncated
from traffic_ca.ca.convex import ZeroFunction
from traffic_ca.ca.line import direction_to
from traffic_ca.ca.loop import Direction, StepRule, Stop, descend
from traffic_ca.ca.matrices import Array
from traffic_ca.ca.methods import Method, PhiChoice, proximal_gradient
from traffic_ca.ca.problem import Convex, Point, Smooth
from traffic_ca.ca.steps import Armijo, Divergent, Exact, Relaxation
from traffic_ca.ca.subproblem import Subproblem
from traffic_ca.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

STEP_RULES: dict[str, StepRule] = {
    "exact": Exact(),
    "armijo": Armijo(),
    "relaxation": Relaxation(),
    "divergent": Divergent(),
}
Reason = Literal["converged", "fixed_point", "no_descent", "max_iterations", "not_finite"]


@dataclass(frozen=True, eq=False)
class Solution:
    """What `minimize` found.

    Attributes
    ----------
    x : numpy.ndarray
        The last iterate.
    objective : float
        f(x) + u(x).
    residual : float
        How far x is from stationary, whatever Φ is: the largest entry, in size, of x − prox(x − ∇f(x), 1).
        On a `Polytope` it is the Frank–Wolfe gap.
    converged : bool
        Whether the residual is within the tolerance.
    stop_reason : str
        "converged"; "max_iterations"; "fixed_point" if x solves its own subproblem; "no_descent" if no
        step lowers the objective; or "not_finite" if f or its gradient is not finite at x.
    iterations : int
        The number of steps taken.
    history : pandas.DataFrame
        One row per iterate, with the columns iteration, objective, residual, step and inner_steps.
    """

    x: Array
    objective: float
    residual: float
    converged: bool
    stop_reason: Reason
    iterations: int
    history: "pd.DataFrame" = field(repr=False)


def minimize(
    f: Smooth,
    x0: ArrayLike,
    *,
    u: Convex | None = None,
    method: Method | None = None,
    phi: PhiChoice | None = None,
    step: StepRule | str | None = None,
    solve: Solver | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
    callback: Callable[[Array], object] | None = None,
) -> Solution:
    """Find a stationary point of f + u by cost approximation. It is a minimum if f is convex.

    Parameters
    ----------
    f : Smooth
        The smooth part of the objective.
    x0 : array_like
        The starting point, a feasible vector.
    u : L1, Box, Simplices, Polytope or Prox, optional
        The convex part of the objective, which holds the constraints. By default there is none.
    method : Method, optional
        A preset such as `newton()`, or your own. The default is `proximal_gradient()`.
    phi : Φ or callable, optional
        Replaces the method's Φ. A choice of Φ such as `Hessian()`, or a function of the iterate and the
        iteration number that returns one.
    step : str or callable, optional
        Replaces the method's step rule: "exact", "armijo", "relaxation", "divergent", or a rule as
        `Method` describes.
    solve : Exactly, Truncated or Inexact, optional
        Replaces the method's way to solve the subproblem.
    tolerance : float, default 1e-8
        Stop when the residual, described under `Solution`, is below this. It is in the problem's own
        units.
    max_iterations : int, default 1000
        Stop after this many steps.
    callback : callable, optional
        Called with a copy of each iterate, x0 included.

    Returns
    -------
    Solution
        The last iterate, whether it converged, and the history of the run.

    Raises
    ------
    InputError
        If an argument is invalid, x0 is infeasible, or the parts do not fit together, such as `Relaxation`
        with a Φ that is not strongly monotone.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[2, 1], [1, 2]], [-5, -2])
    >>> solution = ca.minimize(f, [0, 0], u=ca.Box(0, 2), method=ca.newton())
    >>> solution.converged, solution.x.round(6), round(solution.objective, 6)
    (True, array([2., 0.]), -6.0)
    """
    import pandas as pd

    if not (tolerance >= 0 and max_iterations >= 0):
        raise InputError(f"tolerance is {tolerance} and max_iterations {max_iterations}. Use 0 or more.")
    method = _combine(method or proximal_gradient(), phi, step, solve)
    rows: list[tuple[int, float, float, float, int]] = []
    inner_steps = 0

    def subproblem(point: Point, iteration: int) -> Direction[Point] | None:
        nonlocal inner_steps
        choice = method.phi(point.x, iteration) if callable(method.phi) else method.phi
        if not hasattr(choice, "at"):
            raise InputError(f"phi is {choice!r}. Use a Φ such as Hessian(), Matrix(B) or Mapping(function).")
        posed = Subproblem(point, choice.at(f, point.x))
        answer = method.solve(posed)
        inner_steps = answer.inner_steps
        return direction_to(answer, posed)

    def step_rule(direction: Direction[Point], iteration: int) -> float:
        length = min(method.step(direction, iteration), direction.longest)
        return length if (direction.point(length).x != direction.point(0).x).any() else 0.0

    def acceptable(point: Point, iteration: int, length: float) -> bool:
        residual = point.u.residual(point) if _is_finite(point) else np.nan
        rows.append((iteration, point.objective, residual, length, inner_steps))
        if callback:
            callback(point.x.copy())
        return not residual >= tolerance or iteration >= max_iterations

    with np.errstate(all="ignore"):  # a trial step may leave the domain of f
        point, stop = descend(_start(f, u or ZeroFunction(), x0), subproblem, step_rule, acceptable)
    iterations, objective, residual, *_ = rows[-1]
    history = pd.DataFrame(rows, columns=["iteration", "objective", "residual", "step", "inner_steps"])
    converged = residual <= tolerance
    reason = _reason(stop, residual, converged)
    return Solution(point.x, objective, residual, converged, reason, iterations, history)


def _combine(
    method: Method, phi: PhiChoice | None, step: StepRule | str | None, solve: Solver | None
) -> Method:
    """The method with the given parts in place of its own, each checked to be of the right kind."""
    if not isinstance(method, Method):
        raise InputError(f"method is {method!r}. Call a preset, as in method=newton(), or build a Method.")
    rule = method.step if step is None else step
    if isinstance(rule, str):
        if rule not in STEP_RULES:
            raise InputError(f"There is no step rule {rule!r}. {did_you_mean(rule, STEP_RULES)}")
        rule = STEP_RULES[rule]
    combined = Method(method.phi if phi is None else phi, rule, solve or method.solve)
    for part in (combined.phi, combined.step, combined.solve):
        if isinstance(part, type):
            raise InputError(f"{part.__name__} is a class. Call it: {part.__name__}().")
    if not callable(combined.step) or isinstance(combined.step, Exactly | Truncated | Inexact):
        raise InputError(f"step is {combined.step!r}. Use a step rule, such as Exact() or Armijo().")
    if not callable(combined.solve) or isinstance(combined.solve, Exact | Armijo | Relaxation | Divergent):
        raise InputError(f"solve is {combined.solve!r}. Use Exactly(), Truncated() or Inexact().")
    return combined


def _start(f: Smooth, u: Convex, x0: ArrayLike) -> Point:
    """The first iterate, checked to be feasible and to have a finite objective (step 0 of Table 1)."""
    if not isinstance(f, Smooth):
        raise InputError("f must come with its gradient: Smooth(value, gradient).")
    if not isinstance(u, Convex):
        raise InputError(f"u is {u!r}. Use L1, Box, Simplices, Polytope, or Prox(value, prox) for your own.")
    x = np.array(x0, dtype=float)
    if x.ndim != 1 or not x.size or not np.isfinite(x).all():
        raise InputError(f"x0 is {x}. Use a vector of finite numbers.")
    if not u.contains(x):
        raise InputError(f"x0 = {x} lies outside dom u. Step 0 needs a point that meets the constraints.")
    point = Point(f, u, u.tidy(x))
    if not _is_finite(point):
        raise InputError(f"f or its gradient is not finite at x0 = {x}. Start from another point.")
    return point


def _is_finite(point: Point) -> bool:
    return bool(np.isfinite(point.objective) and np.isfinite(point.gradient).all())


def _reason(stop: Stop, residual: float, converged: bool) -> Reason:
    if stop is not Stop.ACCEPTED:
        return "fixed_point" if stop is Stop.FIXED_POINT else "no_descent"
    return "converged" if converged else "not_finite" if np.isnan(residual) else "max_iterations"
