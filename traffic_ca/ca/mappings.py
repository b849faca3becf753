"""Choices of the cost approximating mapping Φ (section 2.1).

Each has a method `at(f, x)`, which gives the `Mapping` Φᵗ = Φ(·, x) of one iteration.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from traffic_ca.ca.eigenvalues import least_eigenvalue, norm_bound
from traffic_ca.ca.matrices import (
    Array,
    Square,
    below_diagonal,
    check_shape,
    is_sparse,
    plus_diagonal,
    shaped,
    square,
    stored,
)
from traffic_ca.ca.problem import Smooth
from traffic_ca.errors import InputError

FLATTEST = 1e-12  # an eigenvalue under this share of the largest counts as 0


class Phi(Protocol):
    """A choice of Φ, which may depend on f and on the iterate."""

    def at(self, f: Smooth, x: Array) -> "Mapping":
        """Make the mapping Φ for one iteration.

        Parameters
        ----------
        f : Smooth
            The function whose gradient Φ approximates.
        x : numpy.ndarray
            The iterate.

        Returns
        -------
        Mapping
            Φ(·, x), with its modulus and other properties.
        """
        pass


@dataclass(frozen=True, eq=False)
class Mapping(Phi):
    """Your own Φ: a continuous, monotone function on the feasible set, and what you know about it.

    Parameters
    ----------
    function : callable
        Takes a vector y and returns Φ(y), a vector of the same length.
    modulus : float, default 0
        An m such that [Φ(y) − Φ(x)]ᵀ(y − x) ≥ m‖y − x‖² for all x and y (equation 4). If it is positive, Φ
        is strongly monotone, which `Relaxation` and `Inexact` need.
    is_strict : bool, default False
        Whether Φ is strictly monotone, even if its modulus is 0.
    is_gradient : bool, default False
        Whether Φ is the gradient of a function, so that the subproblem is a minimisation. `Truncated`
        needs that.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[2, 1], [1, 2]], [-5, -2])
    >>> phi = ca.Mapping(lambda y: y**3 + 2 * y, modulus=2, is_gradient=True)
    >>> ca.minimize(f, [0, 0], phi=phi).x.round(3)
    array([ 2.667, -0.333])
    """

    function: Callable[[Array], ArrayLike]
    _: KW_ONLY
    modulus: float = 0.0
    is_strict: bool = False
    is_gradient: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.modulus < np.inf:
            raise InputError(f"The modulus of Φ is {self.modulus}. Use a finite number, zero or more.")

    def at(self, f: Smooth, x: Array) -> "Mapping":
        return self

    def change_from(self, x: Array) -> Callable[[Array], Array]:
        """Measure Φ relative to its value at a point.

        Parameters
        ----------
        x : numpy.ndarray
            The point, usually the iterate.

        Returns
        -------
        callable
            The function y ↦ Φ(y) − Φ(x).
        """
        at_x = shaped(self.function(x), x.shape, "Φ(x)")
        if not np.isfinite(at_x).all():
            raise InputError(f"Φ is not finite at x = {x}. It must be continuous throughout dom u.")
        return lambda y: np.asarray(self.function(y), dtype=float) - at_x

    def lipschitz_of_rest(self, f: Smooth) -> float | None:
        """Give the Lipschitz constant of the part of ∇f that the subproblem approximates.

        Parameters
        ----------
        f : Smooth
            The smooth part of the objective.

        Returns
        -------
        float or None
            The constant by which Rule R divides: `lipschitz` of f, or 0 if Φ holds all of ∇f.
        """
        return f.lipschitz


class Matrix(Mapping):
    """The linear mapping Φ(y) = By.

    Parameters
    ----------
    b : array_like or sparse matrix
        The positive semidefinite matrix B, which need not be symmetric. A vector stands for a diagonal
        matrix, and a number for a multiple of I. A sparse matrix of more than 1,000 rows stays sparse, and
        `modulus` is then a lower bound.
    """

    b: Square

    def __init__(self, b: Square) -> None:
        what, is_square = "The matrix of Φ", np.ndim(b) > 1
        matrix = square(b, np.shape(b)[0], what) if is_square else shaped(b, np.shape(b), what)
        if not np.isfinite(stored(matrix)).all():
            raise InputError("The matrix of Φ must hold finite numbers.")
        flat = FLATTEST * abs(matrix).max() if is_square else 0.0
        least = least_eigenvalue((matrix + matrix.T) / 2, flat) if is_square else float(matrix.min())
        if least < -flat:
            found = "a negative eigenvalue, no lower than" if is_sparse(matrix) else "the eigenvalue"
            raise InputError(
                f"Φ is not monotone (Remark 2.1): the symmetric part of its matrix has {found} "
                f"{least:.3g}. Use a positive semidefinite matrix, or Hessian() for a nonconvex f."
            )
        object.__setattr__(self, "b", matrix)
        super().__init__(
            lambda y: matrix @ y if is_square else matrix * y,
            modulus=least if least > flat else 0.0,
            is_gradient=bool(abs(matrix - matrix.T).max() <= flat),
        )

    def change_from(self, x: Array) -> Callable[[Array], Array]:
        check_shape(self.b, x.shape * self.b.ndim, "The matrix of Φ")
        return lambda y: np.asarray(self.function(y - x))  # By − Bx would lose digits to cancellation


@dataclass(frozen=True)
class ZeroMapping(Phi):
    """Φ = 0: the subproblem linearises f, as in Frank–Wolfe (section 5.2, Application 1)."""

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Matrix(0.0)


@dataclass(frozen=True)
class ScaledIdentity(Phi):
    """Φ = I / γ: the subproblem is a projected, or proximal, gradient step of length γ.

    Parameters
    ----------
    gamma : float, optional
        The positive γ in Φ = I / γ. By default it is 1 / `lipschitz` of f, or 1 if that is not known.
    """

    gamma: float | None = None

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Matrix((f.lipschitz or 1.0) if self.gamma is None else _inverse(self.gamma))


class Diagonal(Matrix):
    """Φ(y) = diag(entries) y: a gradient step with its own scale for each entry.

    Parameters
    ----------
    entries : array_like
        The diagonal, with no entry negative.
    """

    def __init__(self, entries: ArrayLike) -> None:
        super().__init__(shaped(entries, (np.size(entries),), "The diagonal of Φ"))


@dataclass(frozen=True)
class Hessian(Phi):
    """Φ(y) = ∇²f(x) y, as in Newton's method.

    The Hessian is first made positive definite: its negative eigenvalues change sign, and those near zero
    are raised a little. A large sparse Hessian gets a multiple of I added instead.
    """

    def at(self, f: Smooth, x: Array) -> Mapping:
        hessian = f.hessian_at(x)
        hessian = _shifted(hessian) if is_sparse(hessian) else _with_positive_eigenvalues(hessian)
        return Matrix((hessian + hessian.T) / 2)


def _with_positive_eigenvalues(hessian: Array) -> Array:
    values, vectors = np.linalg.eigh(hessian)
    floor = 100 * FLATTEST * np.abs(values).max() or 1.0
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T if values.min() < floor else hessian


def _shifted(hessian: Square) -> Square:
    """Make a sparse Hessian positive definite by adding a multiple of I. Its eigenvectors would be dense."""
    flat = FLATTEST * norm_bound(hessian)
    least, floor = least_eigenvalue((hessian + hessian.T) / 2, flat), 100 * flat or 1.0
    return plus_diagonal(hessian, max(-least, floor) - least) if least < floor else hessian


@dataclass(frozen=True)
class Jacobi(Phi):
    """Φ(y) = Dy, where D is the diagonal of ∇²f(x), as in Jacobi's method."""

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Diagonal(f.hessian_at(x).diagonal())


@dataclass(frozen=True)
class SOR(Phi):
    """Successive over-relaxation: Φ(y) = (D / ω + L) y.

    D is the diagonal of ∇²f(x), and L the part below it. This matrix is not symmetric, so Φ is not a
    gradient.

    Parameters
    ----------
    omega : float, default 1.5
        The relaxation factor ω, strictly between 0 and 2.
    """

    omega: float = 1.5

    def at(self, f: Smooth, x: Array) -> Mapping:
        if not 0 < self.omega < 2:
            raise InputError(f"SOR's ω is {self.omega}. It must lie between 0 and 2.")
        hessian = f.hessian_at(x)
        return Matrix(plus_diagonal(below_diagonal(hessian), hessian.diagonal() / self.omega))


class GaussSeidel(SOR):
    """Φ(y) = (D + L) y, by the lower triangle of ∇²f(x). This is `SOR` with ω = 1."""

    def __init__(self) -> None:
        super().__init__(1.0)


@dataclass(frozen=True)
class Proximal(Phi):
    """Φ = ∇f + I / γ, for a convex f: the subproblem minimises f(y) + u(y) + ‖y − x‖² / 2γ.

    Parameters
    ----------
    gamma : float, default 1
        The positive γ. A larger one gives longer steps and harder subproblems.
    """

    gamma: float = 1.0

    def at(self, f: Smooth, x: Array) -> Mapping:
        weight = _inverse(self.gamma)
        return _KeepingF(lambda y: f.gradient_at(y) + weight * (y - x), modulus=weight, is_gradient=True)


class _KeepingF(Mapping):
    """A Φ that holds all of ∇f, so that the subproblem approximates nothing."""

    def lipschitz_of_rest(self, f: Smooth) -> float:
        # This equals Φ = I / γ with f moved into u, so Rule R takes unit steps (Application 3).
        return 0.0


def _inverse(gamma: float) -> float:
    if not 0 < gamma < np.inf:
        raise InputError(f"γ is {gamma}. Use a positive number.")
    return 1 / gamma
