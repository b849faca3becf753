"""A researcher's own Φ and step rule, as `ca.minimize` takes them, on the vector of link flows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from inspect import signature
from math import isnan
from typing import Any

import numpy as np

from traffic_ca.ca.accuracy import Exactly, Inexact, Truncated
from traffic_ca.ca.loop import Direction, StepRule
from traffic_ca.ca.mappings import Mapping, Matrix
from traffic_ca.ca.methods import Method, PhiChoice
from traffic_ca.ca.problem import Smooth
from traffic_ca.ca.steps import Armijo, Divergent, Exact, Relaxation
from traffic_ca.equilibrium.costs import Affine, Costs
from traffic_ca.equilibrium.link_based.frank_wolfe import minimise_by_frank_wolfe
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.flow_shifts import MergedShifts
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.scaling import IdentityDiagonal
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.errors import InputError, shown
from traffic_ca.options.values import is_number

_USE_PHI = (
    "Use ca.Diagonal(entries), ca.ScaledIdentity(gamma), ca.Mapping(function), or a function of the flows "
    "and the iteration that returns one of these."
)
_NOT_SEPARABLE = "On a network, each entry of Φ must depend on its own link's flow alone."


def name_of(part: object) -> str:
    """What the summary calls a Φ or a step rule."""
    return getattr(part, "__name__", type(part).__name__)


def check_parts(phi: object, step: object) -> None:
    """Refuse a `phi` or a `step` that is not of the right kind. Either may be None."""
    for part in phi, step:
        if isinstance(part, type):
            raise InputError(f"{part.__name__} is a class. Call it: {part.__name__}().")
    solvers, rules = (Exactly, Inexact, Truncated), (Armijo, Divergent, Exact, Relaxation)
    if phi is not None and (not (callable(phi) or _is_phi(phi)) or isinstance(phi, solvers + rules)):
        raise InputError(f"phi is {_described(phi)}. {_USE_PHI}")
    if not isinstance(step, str | None) and (not callable(step) or isinstance(step, solvers)):
        raise InputError(
            f"step is {_described(step)}. Use a rule's name, a rule such as ca.Armijo(), or a function of "
            "the direction and the iteration."
        )
    for name, part, arguments in ("phi", phi, "flows"), ("step", step, "direction"):
        if callable(part) and not _takes_two(part):
            raise InputError(f"A function for {name} takes two arguments: the {arguments} and the iteration.")


def options_of(method: Method) -> dict[str, Any]:
    """The options of `assign` that run a method of `ca`."""
    options: dict[str, Any] = {"phi": method.phi, "step": method.step}
    if isinstance(method.solve, Truncated):
        options["parameters"] = {"inner_steps": method.solve.steps}
        if method.solve.by == "frank-wolfe":
            options["method"] = "regularized-frank-wolfe"
    elif not isinstance(method.solve, Exactly):
        raise InputError(
            f"On a network, a Method cannot have solve={method.solve!r}. Use Truncated, or none."
        )
    return options


@dataclass(frozen=True)
class OwnStep:
    """A user's step rule, held to steps that keep the flows feasible."""

    rule: StepRule

    def __call__(self, direction: Direction, iteration: int) -> float:
        step = self.rule(direction, iteration)
        if not is_number(step) or isnan(step) or step < 0:
            raise InputError(
                f"The step rule returned {_described(step)} in iteration {iteration}. It must return the "
                "step, or 0 if none descends."
            )
        return min(float(step), direction.longest)


class OwnPhiOnRoutes(RouteSubproblem):
    """Minimises a user's Φ over the known routes, as the default method does Newton's."""

    def __init__(self, phi: PhiChoice, sweeps: int) -> None:
        super().__init__("tangent", sweeps=sweeps)
        self.phi = phi

    def __call__(self, x: RouteFlows, iteration: int) -> Direction[RouteFlows] | None:
        self.costs, is_strong = _approximate_costs(self.phi, x, iteration)
        self.diagonal = _NoDiagonal(None) if is_strong else None  # with one, the direction has a safe step
        return super().__call__(x, iteration)

    def tangent(self, x: RouteFlows, slope: np.ndarray) -> Any:
        return self.costs


class _NoDiagonal(IdentityDiagonal):
    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.zeros(len(curvature))

    def learn(self, shifts: MergedShifts, diagonal: np.ndarray, moved: np.ndarray, rise: np.ndarray) -> None:
        """There is no γ to adapt."""


@dataclass(frozen=True)
class OwnPhiOnLinks:
    """Minimises a user's Φ by so many Frank–Wolfe steps."""

    phi: PhiChoice
    steps: int
    memory: int = 0

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        costs, is_strong = _approximate_costs(self.phi, x, iteration)
        return minimise_by_frank_wolfe(x, costs, self.steps, self.memory, is_strong)


def _approximate_costs(phi: PhiChoice, x: RouteFlows | LinkFlows, iteration: int) -> tuple[Costs, bool]:
    """The subproblem's link costs, y ↦ t(x) + Φ(y) − Φ(x), and whether Φ is strongly monotone."""
    problem, flow = x.problem, x.state[: x.problem.links]
    choice = phi(flow.copy(), iteration) if callable(phi) else phi
    if not _is_phi(choice):
        raise InputError(f"phi returned {_described(choice)} in iteration {iteration}. {_USE_PHI}")
    mapping: Mapping = choice.at(_beckmann(problem.times, flow), flow.copy())
    if isinstance(mapping, Matrix):
        return Affine(flow, x.time, _diagonal(mapping, len(flow))), mapping.modulus > 0
    costs = _Separable(problem, mapping.function, flow, x.time)
    costs.check_separable(np.random.default_rng(iteration))
    return costs, mapping.modulus > 0


def _beckmann(times: Costs, flow: np.ndarray) -> Smooth:
    """The f from which a Φ such as `Jacobi()` is made. Its Lipschitz constant is that at these flows."""
    from scipy.sparse import diags_array

    steepest = float(times.slope(flow).max(initial=0.0))
    return Smooth(
        times.integral, times.cost, hessian=lambda y: diags_array(times.slope(y)), lipschitz=steepest
    )


def _diagonal(phi: Matrix, links: int) -> np.ndarray:
    """The diagonal of a linear Φ, which must have nothing else."""
    b = phi.b
    if b.ndim and b.shape[0] != links:
        raise InputError(
            f"Φ has {b.shape[0]:,} rows, but there are {links:,} link flows. Give one for each: first the "
            "rows of network.links, and then any turns that have a capacity."
        )
    if b.ndim < 2:
        return b + np.zeros(links)
    if abs(b).sum() > (1 + 1e-9) * b.diagonal().sum():
        raise InputError(f"The matrix of Φ is not diagonal. {_NOT_SEPARABLE}")
    return np.array(b.diagonal())


@dataclass
class _Separable:
    """The costs `level` + Φ(y) − Φ(`at`), for a Φ that is known only by its values."""

    problem: TrafficProblem
    function: Callable[[np.ndarray], Any]
    at: np.ndarray
    level: np.ndarray
    _here: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self._here = self._phi(self.at)
        if (is_bad := ~np.isfinite(self._here)).any():
            self._refuse(is_bad, self.at, "is not finite")
        self.slope(self.at)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.level + (self._phi(flow) - self._here)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """By a difference, whose error can slow the subproblem's solution, but not move it."""
        flow = np.maximum(flow, 0.0)
        step, value = 1e-6 * (flow + (self.at.mean() or 1.0)), self._phi(flow)
        rise = self._phi(flow + step) - value
        if (is_bad := ~np.isfinite(rise)).any():
            self._refuse(is_bad, flow, "is not finite")
        if (falls := rise < -1e-12 * np.abs(value)).any():
            self._refuse(falls, flow, "is not monotone (Remark 2.1): it falls")
        return np.maximum(rise, 0.0) / step

    def integral(self, flow: np.ndarray) -> float:
        return np.nan  # a line search then integrates the costs itself

    def check_separable(self, random: np.random.Generator) -> None:
        """Raise the flows of a random half of the links, and then of the others. No other may feel it."""
        some, bump = random.random(len(self.at)) < 0.5, 0.1 * (self.at.mean() or 1.0)
        for raised in some, ~some:
            felt = np.abs(self._phi(self.at + bump * raised * random.random(len(some))) - self._here)
            if (is_bad := ~raised & (felt > 1e-9 * np.abs(self._here))).any():
                place = self.problem.place(int(is_bad.argmax()))
                raise InputError(f"{place}: its entry of Φ changes with other links' flows. {_NOT_SEPARABLE}")

    def _phi(self, flow: np.ndarray) -> np.ndarray:
        value = np.asarray(self.function(np.maximum(flow, 0.0)))
        if value.shape != flow.shape or value.dtype.kind not in "fiu":
            raise InputError(
                f"Φ returned {_described(value)}. It must return one number for each of the {len(flow):,} "
                "link flows."
            )
        return value.astype(float)

    def _refuse(self, is_bad: np.ndarray, flow: np.ndarray, fault: str) -> None:
        link = int(is_bad.argmax())
        raise InputError(
            f"{self.problem.place(link)}: Φ {fault} at a flow of {flow[link]:g}. Use a Φ that is continuous "
            "and never falls, from a flow of 0 upwards."
        )


def _is_phi(value: object) -> bool:
    return not isinstance(value, type) and hasattr(value, "at") and not hasattr(value, "shape")


def _takes_two(function: Callable[..., Any]) -> bool:
    try:
        signature(function).bind(None, 0)
    except TypeError:
        return False
    except ValueError:  # a compiled function may not say what it takes
        pass
    return True


def _described(value: Any) -> str:
    return f"an array of shape {value.shape}" if getattr(value, "ndim", 0) else shown(value)
