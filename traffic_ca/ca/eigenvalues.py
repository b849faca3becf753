"""Extreme eigenvalues of a symmetric matrix: exact if it is dense, and bounds if it is sparse.

Each bound errs on the side that keeps the paper's theorems: a Lipschitz constant is too large, if
anything, and a modulus too small.
"""

from collections.abc import Callable

import numpy as np
from numpy.linalg import norm

from traffic_ca.ca.matrices import Array, Square, is_sparse, lu_factors, plus_diagonal

_RISK = 1e-9
"""The share of random starting vectors for which a bound by Lanczos's method may fail."""


def spectral_norm(matrix: Square) -> float:
    """The largest eigenvalue in size. If the matrix is sparse, an upper bound within about 1 %."""
    if not is_sparse(matrix):
        return float(norm(matrix, 2))
    low, high = _lanczos_bounds(matrix.dot, matrix.shape[0], steps=200)
    return min(max(-low, high), norm_bound(matrix))


def norm_bound(matrix: Square) -> float:
    """√(‖B‖₁‖B‖∞), a quick upper bound on the norm of any matrix B."""
    sizes = abs(matrix)
    return float(np.sqrt(sizes.sum(axis=0).max()) * np.sqrt(sizes.sum(axis=1).max()))


def least_eigenvalue(matrix: Square, rounding: float) -> float:
    """The least eigenvalue. If the matrix is sparse, a lower bound, by the cheapest means that is telling.

    The bound is under −`rounding` only if the eigenvalue is, so it tells whether the matrix is semidefinite.
    """
    if not is_sparse(matrix):
        return float(np.linalg.eigvalsh(matrix).min())
    diagonal, rows = matrix.diagonal(), matrix.shape[0]
    bound = float((diagonal + abs(diagonal) - abs(matrix).sum(axis=1)).min())  # Gershgorin's circles
    if bound >= diagonal.min() / 10:  # the eigenvalue lies between the bound and the least diagonal entry
        return bound
    low, high = _lanczos_bounds(matrix.dot, rows, steps=200)
    bound, error = max(bound, low), _lanczos_error(rows, steps=200) * (high - low)
    if bound > error / 10 or low + error < -rounding:
        return bound
    if (solve := _inverse_if_definite(plus_diagonal(matrix, rounding))) is None:
        return bound
    return max(bound, 1 / _lanczos_bounds(solve, rows, steps=40)[1] - rounding)


def _inverse_if_definite(matrix: Square) -> Callable[[Array], Array] | None:
    """By Sylvester's law of inertia, a symmetric matrix is positive definite if all its pivots are."""
    try:
        factors = lu_factors(matrix)
    except RuntimeError:  # it is singular
        return None
    definite = (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all()
    return factors.solve if definite else None


def _lanczos_bounds(times: Callable[[Array], Array], rows: int, steps: int) -> tuple[float, float]:
    """An interval that holds every eigenvalue of the symmetric matrix by which `times` multiplies.

    SciPy's `eigsh` gives no answer until it converges, which among close eigenvalues takes far too long.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    vector = np.random.default_rng(0).normal(size=rows)
    last, vector, diagonal, beside = np.zeros(rows), vector / norm(vector), [], [0.0]
    for _ in range(steps):
        image = times(vector) - beside[-1] * last
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(norm(image)))
        if not beside[-1]:
            break
        last, vector = vector, image / beside[-1]
    low, high = eigvalsh_tridiagonal(diagonal, beside[1:-1])[[0, -1]]
    error = _lanczos_error(rows, steps)
    margin = error * (high - low) / (1 - 2 * error)
    return float(low - margin), float(high + margin)


def _lanczos_error(rows: int, steps: int) -> float:
    """How far Lanczos's extreme values may fall short, as a share of the eigenvalues' range.

    Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13 (1992), Theorem 4.2.
    """
    return float(np.log(1.648 * np.sqrt(rows) / _RISK) / (2 * steps - 1)) ** 2
