"""The problem [NDP] of section 1: minimise T = f + u, with f smooth and u convex."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from traffic_ca.ca.eigenvalues import spectral_norm
from traffic_ca.ca.matrices import Array, Square, shaped, square, stored
from traffic_ca.errors import InputError

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Smooth:
    """f: continuously differentiable, and perhaps nonconvex."""

    value: Callable[[Array], float]
    gradient: Callable[[Array], ArrayLike]
    _: KW_ONLY
    hessian: Callable[[Array], Square] | None = None
    """Needed by Newton's method and the splittings."""
    lipschitz: float | None = None
    """M_∇f, the Lipschitz constant of the gradient on dom u. Needed by Rule R."""

    def __post_init__(self) -> None:
        if self.lipschitz is not None and not 0 <= self.lipschitz < np.inf:
            raise InputError(f"lipschitz is {self.lipschitz}. Use a finite number, zero or more.")

    def gradient_at(self, x: Array) -> Array:
        return shaped(self.gradient(x), x.shape, "The gradient of f")

    def hessian_at(self, x: Array) -> Square:
        if self.hessian is None:
            raise InputError("This Φ is made from the Hessian of f. Give one: Smooth(..., hessian=...).")
        hessian = square(self.hessian(x), len(x), "The Hessian of f")
        if not np.isfinite(stored(hessian)).all():
            raise InputError(f"The Hessian of f is not finite at x = {x}. Choose a Φ that does not use it.")
        return hessian


class Quadratic(Smooth):
    """f(x) = ½ xᵀAx + bᵀx, with its Hessian and its Lipschitz constant."""

    def __init__(self, a: Square, b: ArrayLike) -> None:
        linear = shaped(b, (math.prod(np.shape(b)),), "b")
        matrix = square(a, len(linear), "A")
        hessian = (matrix + matrix.T) / 2
        if not (np.isfinite(stored(hessian)).all() and np.isfinite(linear).all()):
            raise InputError("A and b must hold finite numbers.")

        def gradient(x: Array) -> Array:
            return hessian @ shaped(x, linear.shape, "x") + linear

        super().__init__(
            lambda x: float(x @ (gradient(x) + linear)) / 2,
            gradient,
            hessian=lambda _: hessian,
            lipschitz=spectral_norm(hessian),
        )


class Convex:
    """u: convex, perhaps nondifferentiable, and infinite outside its domain."""

    is_indicator = False
    """Whether u is 0 throughout its domain."""

    def value(self, x: Array) -> float:
        """u(x), for x in dom u."""
        raise NotImplementedError

    def prox(self, z: Array, gamma: Any) -> Array:
        """The y that minimises u(y) + ‖y − z‖² / 2γ."""
        raise NotImplementedError

    def oracle(self, cost: Array) -> Array:
        """A y that minimises costᵀy + u(y)."""
        raise NotImplementedError

    def contains(self, x: Array) -> bool:
        """Whether x lies in dom u, but for rounding."""
        if not self.is_indicator:
            return bool(np.isfinite(self.value(x)))
        return bool(np.abs(self.prox(x, 1.0) - x).max() <= 1e-9 * np.abs(x).max())

    def longest(self, x: Array, d: Array) -> float:
        """The longest step from x along d that is known to stay in dom u, given that x + d does."""
        return 1.0

    def tidy(self, x: Array) -> Array:
        """Undo the rounding that has carried x out of dom u."""
        return x

    def residual(self, point: "Point") -> float:
        """How far the point is from solving [GE]: the largest entry of x − prox(x − ∇f(x), 1)."""
        x, gradient = point.x, point.gradient
        lost = np.minimum(np.abs(gradient), EPSILON * np.abs(x))  # a huge x swallows the gradient
        return float(np.maximum(np.abs(x - self.prox(x - gradient, 1.0)), lost).max())


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate. What is known there is computed once."""

    f: Smooth
    u: Convex
    x: Array

    @cached_property
    def objective(self) -> float:
        return float(self.f.value(self.x)) + self.u.value(self.x)

    @cached_property
    def gradient(self) -> Array:
        return self.f.gradient_at(self.x)

    @cached_property
    def vertex(self) -> Array:
        """A solution of the subproblem with Φ = 0."""
        return self.u.oracle(self.gradient)

    def rate(self, y: Array) -> float:
        """∇f(x)ᵀ(y − x) + u(y) − u(x), which bounds T′(x; y − x) from above (equation 14)."""
        return float(self.gradient @ (y - self.x)) + (self.u.value(y) - self.u.value(self.x))
