"""Square matrices that may be dense or sparse: reading them from the user, and solving with them.

A large sparse matrix is held as a SciPy `csr_array`, and is never made dense. SciPy is imported only
when one turns up, since traffic assignment imports this package and must start quickly.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike, NDArray

from traffic_ca.errors import InputError

Array = NDArray[np.float64]
Square: TypeAlias = Any
"""A NumPy array or a SciPy sparse matrix."""

DENSE_ROWS = 1000
"""A sparse matrix with no more rows than this is made dense, since its eigenvalues are then exact."""

_NARROW_BAND = 50  # the LU factors of a matrix stay within its band
_KRYLOV_STEPS = 300


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "toarray")


def shaped(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """A dense copy of a user's values. NumPy would broadcast a wrong shape in silence, so this refuses it."""
    array: Any = values if is_sparse(values) else np.asarray(values, dtype=float)
    check_shape(array, shape, what)
    return np.array(array.toarray() if is_sparse(array) else array, dtype=float)


def square(values: Square, rows: int, what: str) -> Square:
    """A copy of a user's matrix, which is sparse if theirs is sparse and large."""
    if not is_sparse(values) or rows <= DENSE_ROWS:
        return shaped(values, (rows, rows), what)
    from scipy.sparse import csr_array

    check_shape(values, (rows, rows), what)
    matrix = csr_array(values, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def check_shape(array: Any, shape: tuple[int, ...], what: str) -> None:
    if array.shape != shape:
        raise InputError(f"{what} has the shape {array.shape}. It must be {shape}.")


def stored(matrix: Square) -> Array:
    """The entries that a matrix stores: all of them, or if it is sparse those that are not zero."""
    return matrix.data if is_sparse(matrix) else matrix


def plus_diagonal(matrix: Square, diagonal: Array | float) -> Square:
    entries = np.full(matrix.shape[0], diagonal)
    if not is_sparse(matrix):
        return matrix + np.diag(entries)
    from scipy.sparse import diags_array

    return matrix + diags_array(entries, format="csr")


def below_diagonal(matrix: Square) -> Square:
    if not is_sparse(matrix):
        return np.tril(matrix, -1)
    from scipy.sparse import tril

    return tril(matrix, -1, format="csr")


def is_lower_triangular(matrix: Square) -> bool:
    return not stored(below_diagonal(matrix.T)).any()


def solve(matrix: Square, right: Array) -> Array:
    """B⁻¹ times a vector, for a positive definite B."""
    return np.asarray(inverse(matrix)(right) if is_sparse(matrix) else np.linalg.solve(matrix, right))


def inverse(matrix: Square) -> Callable[[Array], Array]:
    """The function r ↦ B⁻¹r, for a positive definite B that need not be symmetric."""
    if not is_sparse(matrix):
        return np.linalg.inv(matrix).__matmul__
    from scipy.sparse.linalg import bicgstab, spsolve_triangular

    if is_lower_triangular(matrix):
        triangle = matrix.tocsr(copy=True)  # SciPy 1.15 takes only 32-bit positions
        triangle.indices, triangle.indptr = triangle.indices.astype(np.intc), triangle.indptr.astype(np.intc)
        return lambda right: spsolve_triangular(triangle, right)
    factors = cache(lambda: lu_factors(matrix))
    rows, columns = matrix.nonzero()
    # Outside a narrow band the factors may be all but dense, so they are the last resort.
    iterating = np.abs(rows - columns).max() > _NARROW_BAND

    def apply(right: Array) -> Array:
        nonlocal iterating
        if iterating:
            size = norm(right) or 1.0  # BiCGSTAB's tests for breakdown are absolute
            answer = size * bicgstab(matrix, right / size, rtol=1e-14, maxiter=_KRYLOV_STEPS)[0]
            if iterating := norm(matrix @ answer - right) <= 1e-12 * size:
                return answer
        return factors().solve(right)

    return apply


def lu_factors(matrix: Square) -> Any:
    """SuperLU's factors of a sparse matrix, with pivots on the diagonal wherever that is not zero."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
