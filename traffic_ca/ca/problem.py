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
    """The smooth part f of the objective: continuously differentiable, and perhaps nonconvex.

    Parameters
    ----------
    value : callable
        Takes a vector x and returns f(x).
    gradient : callable
        Takes x and returns ∇f(x), a vector of the same length.
    hessian : callable, optional
        Takes x and returns ∇²f(x), as an array or a SciPy sparse matrix. `Hessian`, `Jacobi`,
        `GaussSeidel` and `SOR` need it.
    lipschitz : float, optional
        The Lipschitz constant of ∇f on the feasible set. The step rule `Relaxation` needs it.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Smooth(lambda x: ((x - 3) ** 2).sum(), lambda x: 2 * (x - 3))
    >>> ca.minimize(f, [0.0]).x
    array([3.])
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], ArrayLike]
    _: KW_ONLY
    hessian: Callable[[Array], Square] | None = None
    lipschitz: float | None = None

    def __post_init__(self) -> None:
        if self.lipschitz is not None and not 0 <= self.lipschitz < np.inf:
            raise InputError(f"lipschitz is {self.lipschitz}. Use a finite number, zero or more.")

    def gradient_at(self, x: Array) -> Array:
        """Evaluate the gradient, and check its shape.

        Parameters
        ----------
        x : numpy.ndarray
            The point.

        Returns
        -------
        numpy.ndarray
            ∇f(x).
        """
        return shaped(self.gradient(x), x.shape, "The gradient of f")

    def hessian_at(self, x: Array) -> Square:
        """Evaluate the Hessian, and check that it is square and finite.

        Parameters
        ----------
        x : numpy.ndarray
            The point.

        Returns
        -------
        numpy.ndarray or scipy.sparse.csr_array
            ∇²f(x). It is sparse if `hessian` gives a sparse matrix of more than 1,000 rows.
        """
        if self.hessian is None:
            raise InputError("This Φ is made from the Hessian of f. Give one: Smooth(..., hessian=...).")
        hessian = square(self.hessian(x), len(x), "The Hessian of f")
        if not np.isfinite(stored(hessian)).all():
            raise InputError(f"The Hessian of f is not finite at x = {x}. Choose a Φ that does not use it.")
        return hessian


class Quadratic(Smooth):
    """The function f(x) = ½ xᵀAx + bᵀx, with its gradient, Hessian and Lipschitz constant.

    Parameters
    ----------
    a : array_like or sparse matrix
        The square matrix A, of which only the symmetric part matters. A sparse matrix of more than 1,000
        rows stays sparse, and `lipschitz` is then an upper bound.
    b : array_like
        The vector b.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[2, 1], [1, 2]], [-5, -2])
    >>> round(f.lipschitz, 6)
    3.0
    """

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
    """The convex part u of the objective. It may be nondifferentiable, and is infinite where infeasible."""

    is_indicator = False
    """Whether u is 0 throughout its domain."""

    def value(self, x: Array) -> float:
        """Evaluate u.

        Parameters
        ----------
        x : numpy.ndarray
            A feasible point.

        Returns
        -------
        float
            u(x).
        """
        raise NotImplementedError

    def prox(self, z: Array, gamma: Any) -> Array:
        """Apply the proximal operator of u. For an indicator, that is the projection on its set.

        Parameters
        ----------
        z : numpy.ndarray
            Any point.
        gamma : float
            The positive weight γ. `L1`, `Box` and `ZeroFunction` also take one for each entry.

        Returns
        -------
        numpy.ndarray
            The y that minimises u(y) + ‖y − z‖² / 2γ.
        """
        raise NotImplementedError

    def oracle(self, cost: Array) -> Array:
        """Minimise a linear cost plus u, as an all-or-nothing loading does in traffic.

        Parameters
        ----------
        cost : numpy.ndarray
            The cost of a unit of each entry.

        Returns
        -------
        numpy.ndarray
            A y that minimises costᵀy + u(y).
        """
        raise NotImplementedError

    def contains(self, x: Array) -> bool:
        """Test whether a point is feasible.

        Parameters
        ----------
        x : numpy.ndarray
            The point.

        Returns
        -------
        bool
            Whether u(x) is finite, allowing for rounding.
        """
        if not self.is_indicator:
            return bool(np.isfinite(self.value(x)))
        return bool(np.abs(self.prox(x, 1.0) - x).max() <= 1e-9 * np.abs(x).max())

    def longest(self, x: Array, d: Array) -> float:
        """Find how far a line search may go.

        Parameters
        ----------
        x : numpy.ndarray
            A feasible point.
        d : numpy.ndarray
            A direction such that x + d is feasible.

        Returns
        -------
        float
            The longest step ℓ for which x + ℓd is known to be feasible. It is at least 1.
        """
        return 1.0

    def tidy(self, x: Array) -> Array:
        """Put back in the feasible set a point that rounding has carried just outside it.

        Parameters
        ----------
        x : numpy.ndarray
            A point that is feasible but for rounding.

        Returns
        -------
        numpy.ndarray
            The corrected point, or x itself if this u knows no cheap correction.
        """
        return x

    def residual(self, point: "Point") -> float:
        """Measure how far an iterate is from stationary.

        Parameters
        ----------
        point : Point
            The iterate x, with the gradient of f there.

        Returns
        -------
        float
            The largest entry, in size, of x − prox(x − ∇f(x), 1); on a `Polytope`, the Frank–Wolfe gap. It
            is 0 at a solution.
        """
        x, gradient = point.x, point.gradient
        lost = np.minimum(np.abs(gradient), EPSILON * np.abs(x))  # what rounding drops from x − ∇f(x)
        return float(np.maximum(np.abs(x - self.prox(x - gradient, 1.0)), lost).max())


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate x, with the objective and gradient there, each computed when first asked for."""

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
