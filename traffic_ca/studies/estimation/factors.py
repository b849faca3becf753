"""The unknowns of matrix estimation: the factors by which the prior's cells are multiplied.

A cell's factor is the product of one for its class's whole matrix, one for its origin, one for its
destination and one of its own. The unknowns are their logarithms, so no cell turns negative and an empty one
stays empty. Each is measured in units of SPREAD, so their sum of squares says how far the matrix has moved.
"""

import numpy as np
from scipy.sparse import csr_array

from traffic_ca.equilibrium.formulation.formulation import Formulation

SPREAD = 0.2
"""The standard error that the prior is taken to have in the logarithm of each factor.

A trip end's factor moves all its cells for the price of one, so it is used before theirs.
"""

MOST_CHANGE = 20.0
"""A bound on the logarithm of a cell's factor, so that no trial step overflows or empties a cell."""


def log_factors(formulation: Formulation) -> csr_array:
    """[OD pair, unknown]: the matrix that turns the unknowns into the logarithm of each pair's factor."""
    user_class, origin, destination = formulation.pair_ends()
    pairs, zones, classes = len(origin), len(formulation.zones.ids), len(formulation.classes)
    first_origin, first_destination, first_cell = classes + classes * zones * np.arange(3)
    unknowns = np.column_stack([
        user_class,
        first_origin + user_class * zones + origin,
        first_destination + user_class * zones + destination,
        first_cell + np.arange(pairs),
    ])  # fmt: skip
    first = unknowns.shape[1] * np.arange(pairs + 1)
    return csr_array((np.full(unknowns.size, SPREAD), unknowns.ravel(), first), (pairs, first_cell + pairs))


def factored(prior: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
    return prior * np.exp(np.clip(logarithms, -MOST_CHANGE, MOST_CHANGE))
