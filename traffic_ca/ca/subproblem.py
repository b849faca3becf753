"""The subproblem of one iteration, the formulas that solve it, and iterative algorithms for the rest.

Each algorithm yields a sequence of approximate solutions, and ends when rounding stops its progress.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from traffic_ca.ca.convex import Separable
from traffic_ca.ca.eigenvalues import norm_bound
from traffic_ca.ca.mappings import FLATTEST, Mapping, Matrix
from traffic_ca.ca.matrices import (
    Array,
    inverse,
    is_lower_triangular,
    is_sparse,
    plus_diagonal,
    solve,
    stored,
)
from traffic_ca.ca.problem import EPSILON, Point
from traffic_ca.ca.steps import level_step


@dataclass(frozen=True)
class Subproblem:
    """[GE_Φ]: find y with Φ(y) + ∂u(y) + ∇f(x) − Φ(x) ∋ 0."""

    point: Point
    phi: Mapping

    @cached_property
    def change(self) -> Callable[[Array], Array]:
        """y ↦ Φ(y) − Φ(x)."""
        return self.phi.change_from(self.point.x)

    def cost(self, y: Array) -> Array:
        """The approximation of ∇f(y), which is exact at x."""
        return self.change(y) + self.point.gradient


class Trial(NamedTuple):
    """An approximate solution of the subproblem."""

    y: Array
    residual: Array | None
    """By how much y misses the subproblem's equation (r in equation 10). None if that is not known."""


def closed_form(subproblem: Subproblem) -> Array | None:
    """The solution y = [B + ∂u]⁻¹[B − ∇f](x) for Φ(y) = By (equation 33), or None if no formula gives it."""
    point, phi = subproblem.point, subproblem.phi
    if not isinstance(phi, Matrix):
        return None
    x, u, gradient, b = point.x, point.u, subproblem.cost(point.x), phi.b
    if not stored(b).any():
        return point.vertex if point.rate(point.vertex) < 0 else x  # Lemma 3.1(a)(2)
    if phi.modulus == 0:
        return None
    if b.ndim == 0:
        return u.prox(x - gradient / b, float(1 / b))
    if not isinstance(u, Separable):
        return None
    if b.ndim == 1:
        return u.prox(x - gradient / b, 1 / b)
    if u.is_zero:
        return x - solve(b, gradient)
    if not is_lower_triangular(b):
        return None
    if is_sparse(b):
        from traffic_ca.ca.sweep import sparse_sweep  # Numba is slow to import, and only this needs it

        return sparse_sweep(b, x, gradient, u)
    y = x.copy()
    for i, row in enumerate(b):  # a Gauss–Seidel sweep
        y[i] = u.entry(i).prox(x[i] - (gradient[i] + row @ (y - x)) / row[i], 1 / row[i])
    return y


def projection_steps(subproblem: Subproblem) -> Iterator[Trial]:
    """Proximal gradient steps on the subproblem, or extragradient steps if Φ is not a gradient."""
    z, u, phi = subproblem.point.x, subproblem.point.u, subproblem.phi
    cost = subproblem.cost(z)
    gamma = 1 / (phi.modulus or 1.0)
    while True:
        y = u.prox(z - gamma * cost, gamma)
        move, cost_at_y = y - z, subproblem.cost(y)
        if norm(move) <= 2 * EPSILON * norm(z) or not 0 < gamma < np.inf:
            return
        if not gamma * norm(cost_at_y - cost) <= 0.9 * norm(move):
            gamma /= 2
            continue
        yield Trial(y, cost_at_y - cost - move / gamma)
        if phi.is_gradient:
            z, cost = y, cost_at_y
        else:
            z = u.prox(z - gamma * cost_at_y, gamma)
            cost = subproblem.cost(z)
        gamma *= 1.5


def frank_wolfe_steps(subproblem: Subproblem) -> Iterator[Trial]:
    """Frank–Wolfe steps on the subproblem, which need only the oracle of u."""
    u, y, vertex = subproblem.point.u, subproblem.point.x, subproblem.point.vertex

    def slope(start: Array, end: Array, step: float) -> float:
        d = end - start
        return float(subproblem.cost(start + step * d) @ d) + u.value(end) - u.value(start)

    while (step := level_step(partial(slope, y, vertex))) > 0:
        y = u.tidy(y + step * (vertex - y))
        yield Trial(y, None)
        vertex = u.oracle(subproblem.cost(y))


def splitting_steps(subproblem: Subproblem) -> Iterator[Trial]:
    """Douglas–Rachford steps for Φ(y) = By. Their number grows as the square root of B's condition number."""
    assert isinstance(subproblem.phi, Matrix)
    point, b = subproblem.point, subproblem.phi.b
    gamma = _splitting_step(subproblem.phi)
    resolvent = (
        inverse(plus_diagonal(b, 1 / gamma)) if b.ndim == 2 else partial(np.multiply, 1 / (1 / gamma + b))
    )
    z = point.x - gamma * point.gradient
    while True:
        y = point.u.prox(z, gamma)
        residual = subproblem.cost(y) + (z - y) / gamma
        yield Trial(y, residual)
        move = resolvent(residual)
        if norm(move) <= 8 * EPSILON * (norm(z) + gamma * norm(point.gradient)):
            return
        z = z - move


def _splitting_step(phi: Matrix) -> float:
    """1 / √(largest × least positive singular value of B). Any γ converges, and this one fastest."""
    if is_sparse(phi.b):
        largest = norm_bound(phi.b)
        return float(1 / np.sqrt(largest * (phi.modulus or largest / 100)))  # a guess, if B is singular
    sizes = np.linalg.svd(phi.b, compute_uv=False) if phi.b.ndim == 2 else phi.b
    return float(1 / np.sqrt(sizes.max() * sizes[sizes > FLATTEST * sizes.max()].min()))
