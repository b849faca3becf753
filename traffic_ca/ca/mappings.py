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

FLATTEST = 1e-12  # an eigenvalue under this share of the largest is taken for 0


class Phi(Protocol):
    def at(self, f: Smooth, x: Array) -> "Mapping": ...


@dataclass(frozen=True, eq=False)
class Mapping(Phi):
    """The user's own Φ: a continuous, monotone `function` on dom u, and what is known about it."""

    function: Callable[[Array], ArrayLike]
    _: KW_ONLY
    modulus: float = 0.0
    """m_Φ of equation 4. Above 0, Φ is strongly monotone."""
    is_strict: bool = False
    """Whether Φ is strictly monotone, though it may have no modulus."""
    is_gradient: bool = False
    """Whether Φ = ∇φ, so that the subproblem is the minimisation [NDP_φ]."""

    def __post_init__(self) -> None:
        if not 0 <= self.modulus < np.inf:
            raise InputError(f"The modulus of Φ is {self.modulus}. Use a finite number, zero or more.")

    def at(self, f: Smooth, x: Array) -> "Mapping":
        return self

    def change_from(self, x: Array) -> Callable[[Array], Array]:
        """y ↦ Φ(y) − Φ(x)."""
        at_x = shaped(self.function(x), x.shape, "Φ(x)")
        if not np.isfinite(at_x).all():
            raise InputError(f"Φ is not finite at x = {x}. It must be continuous throughout dom u.")
        return lambda y: np.asarray(self.function(y), dtype=float) - at_x

    def lipschitz_of_rest(self, f: Smooth) -> float | None:
        """M_∇f in Rule R."""
        return f.lipschitz


class Matrix(Mapping):
    """Φ(y) = By. B is positive semidefinite, and need not be symmetric. A vector stands for a diagonal."""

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
        return lambda y: np.asarray(self.function(y - x))  # B(y − x) keeps its digits where By − Bx would not


@dataclass(frozen=True)
class ZeroMapping(Phi):
    """Φ = 0: the subproblem linearises f (section 5.2, Application 1)."""

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Matrix(0.0)


@dataclass(frozen=True)
class ScaledIdentity(Phi):
    """Φ = I / γ. By default γ is 1 / M_∇f where that is known, and 1 elsewhere."""

    gamma: float | None = None

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Matrix((f.lipschitz or 1.0) if self.gamma is None else _inverse(self.gamma))


class Diagonal(Matrix):
    """Φ(y) = diag(entries) y, with no entry negative."""

    def __init__(self, entries: ArrayLike) -> None:
        super().__init__(shaped(entries, (np.size(entries),), "The diagonal of Φ"))


@dataclass(frozen=True)
class Hessian(Phi):
    """Φ = ∇²f(x), Newton's choice. Negative eigenvalues change sign, and flat ones are raised a little."""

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
    """Φ = D, the diagonal of ∇²f(x)."""

    def at(self, f: Smooth, x: Array) -> Mapping:
        return Diagonal(f.hessian_at(x).diagonal())


@dataclass(frozen=True)
class SOR(Phi):
    """Φ = D / ω + L, where L is the part of ∇²f(x) below its diagonal D. It is no gradient."""

    omega: float = 1.5

    def at(self, f: Smooth, x: Array) -> Mapping:
        if not 0 < self.omega < 2:
            raise InputError(f"SOR's ω is {self.omega}. It must lie between 0 and 2.")
        hessian = f.hessian_at(x)
        return Matrix(plus_diagonal(below_diagonal(hessian), hessian.diagonal() / self.omega))


class GaussSeidel(SOR):
    """Φ = D + L, the lower triangle of ∇²f(x)."""

    def __init__(self) -> None:
        super().__init__(1.0)


@dataclass(frozen=True)
class Proximal(Phi):
    """Φ = ∇f + I / γ, for a convex f: the subproblem minimises T(y) + ‖y − x‖² / 2γ."""

    gamma: float = 1.0

    def at(self, f: Smooth, x: Array) -> Mapping:
        weight = _inverse(self.gamma)
        return _KeepingF(lambda y: f.gradient_at(y) + weight * (y - x), modulus=weight, is_gradient=True)


class _KeepingF(Mapping):
    def lipschitz_of_rest(self, f: Smooth) -> float:
        """This is Φ = I / γ on the problem [u + f] + 0, so Rule R takes unit steps (Application 3)."""
        return 0.0


def _inverse(gamma: float) -> float:
    if not 0 < gamma < np.inf:
        raise InputError(f"γ is {gamma}. Use a positive number.")
    return 1 / gamma
