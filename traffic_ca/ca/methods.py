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

_UNIT_STEPS = Relaxation(1.999)  # a step of 1 wherever condition 26 holds with a little to spare


@dataclass(frozen=True)
class Method:
    phi: PhiChoice
    step: StepRule
    solve: Solver = field(default_factory=Exactly)


def mine_fukushima() -> Method:
    """Φ = 0 and Rule E (section 5.2, Application 1)."""
    return Method(ZeroMapping(), Exact())


def frank_wolfe() -> Method:
    """Mine and Fukushima's method, where u is the indicator of a bounded set."""
    return mine_fukushima()


def regularized_frank_wolfe(*, gamma: float | None = None, inner_steps: int = 5) -> Method:
    """Migdalas's method (Application 4): Φ = I / γ, solved by a few Frank–Wolfe steps, and Rule E."""
    return Method(ScaledIdentity(gamma), Exact(), Truncated(inner_steps, by="frank-wolfe"))


def gradient_projection(*, gamma: float | None = None) -> Method:
    """Goldstein, Levitin and Polyak's method (Corollary 5.1(b)): Φ = I / γ and unit steps under Rule R."""
    return Method(ScaledIdentity(gamma), _UNIT_STEPS)


def steepest_descent(*, gamma: float | None = None) -> Method:
    """Gradient projection where u = 0: x − γ∇f(x) (Corollary 5.1(c))."""
    return gradient_projection(gamma=gamma)


def proximal_gradient(*, gamma: float | None = None) -> Method:
    """Fukushima and Mine's method (Application 2): Φ = I / γ and Rule A′."""
    return Method(ScaledIdentity(gamma), Armijo())


def newton() -> Method:
    """Newton's method, extended to a nondifferentiable u (section 2.1), with Rule A′."""
    return Method(Hessian(), Armijo())


def proximal_point(*, gamma: float = 1.0) -> Method:
    """The next iterate minimises T(y) + ‖y − x‖² / 2γ (Application 3)."""
    return Method(Proximal(gamma), Relaxation())


def auxiliary_problem(phi: PhiChoice) -> Method:
    """Cohen's auxiliary problem principle (Application 4): any strongly monotone gradient, and Rule R."""
    return Method(phi, Relaxation())
