"""The nearest point of a polytope that is known only through its cheapest vertices."""

from collections.abc import Callable

import numpy as np

from traffic_ca.ca.matrices import DENSE_ROWS, Array
from traffic_ca.ca.problem import EPSILON


def project(z: Array, oracle: Callable[[Array], Array]) -> Array:
    """Wolfe's method: project z on the hull of the vertices met so far, until no other leads nearer.

    `hull` has a row for each vertex, and a column for each coordinate that is `used`. In a large problem,
    those are the coordinates in which some vertex is not zero, so sparse vertices take little room.
    """
    y = oracle(-z)
    used = (y != 0) | (len(z) <= DENSE_ROWS)
    hull = y[None, used]
    for _ in range(100 * (len(z) + 1)):
        vertex = oracle(y - z)
        known, used = used, used | (vertex != 0)
        narrow, hull = hull, np.zeros((len(hull), used.sum()))
        hull[:, known[used]] = narrow
        if not (y - z) @ (y - vertex) > 0 or (hull == vertex[used]).all(axis=1).any():
            break
        hull = np.vstack([hull, vertex[used]])
        weights = _nearest_mix(hull, z[used])
        last, y = y, np.zeros_like(y)
        y[used], hull = weights @ hull / weights.sum(), hull[weights > 0]
        if np.abs(y - last).max() <= 4 * EPSILON * np.abs(hull).max():
            break
    return y


def _nearest_mix(hull: Array, z: Array) -> Array:
    """Weights of the vertices, in proportion to those of their convex combination that is nearest to z."""
    from scipy.optimize import nnls

    offsets = (hull - z).T
    system = np.vstack([offsets / np.abs(offsets).max(), np.ones(len(hull))])
    return nnls(system, np.append(np.zeros(len(z)), 1.0))[0]
