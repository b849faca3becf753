"""A Gauss–Seidel sweep over a sparse matrix. It is compiled, since each entry waits for those before it."""

import numpy as np

from traffic_ca.ca.convex import Separable
from traffic_ca.ca.matrices import Array, Square
from traffic_ca.compiled import kernel


def sparse_sweep(b: Square, x: Array, gradient: Array, u: Separable) -> Array:
    """Solve the subproblem for Φ(y) = By, where B is lower triangular, one entry after another."""
    weight, lower, upper = (np.full(x.shape, values) for values in (u.weight, u.lower, u.upper))
    return _sweep(b.indptr, b.indices, b.data, b.diagonal(), x, gradient, weight, lower, upper)


@kernel
def _sweep(
    starts: np.ndarray,
    columns: np.ndarray,
    entries: Array,
    diagonal: Array,
    x: Array,
    gradient: Array,
    weight: Array,
    lower: Array,
    upper: Array,
) -> Array:
    y = x.copy()
    for i in range(len(x)):
        cost = gradient[i]
        for k in range(starts[i], starts[i + 1]):
            cost += entries[k] * (y[columns[k]] - x[columns[k]])
        z = x[i] - cost / diagonal[i]
        y[i] = min(max(np.sign(z) * max(abs(z) - weight[i] / diagonal[i], 0.0), lower[i]), upper[i])
    return y
