"""The methods that the paper names. Each is a Φ, a step rule and a way to solve the subproblem."""

from collections.abc import Callable
from dataclasses import dataclass, field

from traffic_ca.ca.accuracy import Exactly, Solver, Truncated
from traffic_ca.ca.loop import StepRule
from traffic_ca.ca.mappings import Hessian, Phi, Proximal, ScaledIdentity, ZeroMapping
from traffic_ca.ca.matrices import Array
from traffic_ca.ca.steps import Armijo, Exact, Relaxation

PhiChoice = Phi | Callable[[Array, int], Phi]
"""A Φ, or a function of the iterate and its number that gives one."""

_UNIT_STEPS = Relaxation(1.999)  # steps of 1 if γ is a little under 2 / M_∇f or less (condition 26)


@dataclass(frozen=True)
class Method:
    """A cost approximation method: a Φ, a step rule and a way to solve the subproblem.

    Parameters
    ----------
    phi : Φ or callable
        A choice of Φ such as `Hessian()`, or a function of the iterate and the iteration number that
        returns one.
    step : callable
        A step rule such as `Armijo()`. It takes a `Direction` and the iteration number, and returns the
        step, or 0 if none descends.
    solve : Exactly, Truncated or Inexact, default Exactly()
        How accurately each subproblem is solved.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[2, 1], [1, 2]], [-5, -2])
    >>> method = ca.Method(ca.GaussSeidel(), ca.Exact())
    >>> ca.minimize(f, [0, 0], u=ca.Box(0, 2), method=method).x.round(6)
    array([2., 0.])
    """

    phi: PhiChoice
    step: StepRule
    solve: Solver = field(default_factory=Exactly)


def mine_fukushima() -> Method:
    """Mine and Fukushima's method: linearise f and keep u whole (section 5.2, Application 1).

    Returns
    -------
    Method
        Φ = 0, with exact line search.
    """
    return Method(ZeroMapping(), Exact())


def frank_wolfe() -> Method:
    """The Frank–Wolfe method, which is `mine_fukushima` where u is a bounded feasible set.

    Returns
    -------
    Method
        Φ = 0, with exact line search.
    """
    return mine_fukushima()


def regularized_frank_wolfe(*, gamma: float | None = None, inner_steps: int = 5) -> Method:
    """Migdalas's method: Frank–Wolfe with a penalty on the distance from the iterate (Application 4).

    Parameters
    ----------
    gamma : float, optional
        The positive γ in Φ = I / γ. By default it is 1 / `lipschitz` of f, or 1 if that is not known.
    inner_steps : int, default 5
        The most Frank–Wolfe steps to take on each subproblem.

    Returns
    -------
    Method
        Φ = I / γ, a truncated subproblem, and exact line search.
    """
    return Method(ScaledIdentity(gamma), Exact(), Truncated(inner_steps, by="frank-wolfe"))


def gradient_projection(*, gamma: float | None = None) -> Method:
    """Goldstein, Levitin and Polyak's gradient projection (Corollary 5.1(b)).

    It needs `lipschitz` of f.

    Parameters
    ----------
    gamma : float, optional
        The positive γ in Φ = I / γ. By default it is 1 / `lipschitz` of f, or 1 if that is not known.

    Returns
    -------
    Method
        Φ = I / γ, with Rule R, which takes unit steps unless γ is near or above 2 / `lipschitz`.
    """
    return Method(ScaledIdentity(gamma), _UNIT_STEPS)


def steepest_descent(*, gamma: float | None = None) -> Method:
    """Steepest descent, x − γ∇f(x), which is `gradient_projection` where u = 0 (Corollary 5.1(c)).

    It needs `lipschitz` of f.

    Parameters
    ----------
    gamma : float, optional
        The positive γ in Φ = I / γ. By default it is 1 / `lipschitz` of f, or 1 if that is not known.

    Returns
    -------
    Method
        Φ = I / γ, with Rule R.
    """
    return gradient_projection(gamma=gamma)


def proximal_gradient(*, gamma: float | None = None) -> Method:
    """Fukushima and Mine's proximal gradient method (Application 2), the default of `minimize`.

    Parameters
    ----------
    gamma : float, optional
        The positive γ in Φ = I / γ. By default it is 1 / `lipschitz` of f, or 1 if that is not known.

    Returns
    -------
    Method
        Φ = I / γ, with Armijo's rule.
    """
    return Method(ScaledIdentity(gamma), Armijo())


def newton() -> Method:
    """Newton's method, extended to constraints and a nondifferentiable u (section 2.1).

    It needs `hessian` of f.

    Returns
    -------
    Method
        Φ from the Hessian, with Armijo's rule.
    """
    return Method(Hessian(), Armijo())


def proximal_point(*, gamma: float = 1.0) -> Method:
    """The proximal point method, for a convex f (Application 3).

    The next iterate is the y that minimises f(y) + u(y) + ‖y − x‖² / 2γ.

    Parameters
    ----------
    gamma : float, default 1
        The positive γ.

    Returns
    -------
    Method
        Φ = ∇f + I / γ, with unit steps.
    """
    return Method(Proximal(gamma), Relaxation())


def auxiliary_problem(phi: PhiChoice) -> Method:
    """Cohen's auxiliary problem principle (Application 4).

    It needs `lipschitz` of f.

    Parameters
    ----------
    phi : Φ or callable
        A strongly monotone Φ that is a gradient, or a function of the iterate and the iteration number
        that returns one.

    Returns
    -------
    Method
        That Φ, with Rule R.
    """
    return Method(phi, Relaxation())
