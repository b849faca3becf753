"""Derivatives by a toll in money, which each class weighs in its own way."""

import numpy as np
from scipy.sparse.linalg import splu

from traffic_ca.analysis.derivatives.linearisation import Adjoint, Linearisation


def by_toll(linear: Linearisation, adjoint: Adjoint, weights: np.ndarray) -> np.ndarray:
    """Per link, a total's derivative by a toll that costs each class so many time units as its weight.

    The derivative by a charge is a flow: a sum of flow shifts and, with elastic demand, of trips. This takes
    it apart, and weighs each part by the classes that it moves.
    """
    x, links = linear.x, len(linear.formulation.network.links)
    if np.ptp(weights) == 0:
        return weights[0] * adjoint.by_cost[:links]
    shifted, weighed = adjoint.by_cost, np.zeros(len(adjoint.by_cost))
    if x.problem.elastic is not None and len(x.trips):
        means = linear.means
        trips = np.where(x.trips > 0, -means.along(adjoint.along) / x.problem.elastic.slope(x.trips), 0.0)
        shifted = shifted - means.loaded(trips)
        weighed = means.loaded(trips * weights[linear.formulation.pair_ends()[0]])
    if len(linear.basis):
        moves = linear._moves
        amounts = splu((moves @ moves.T).tocsc(), "MMD_AT_PLUS_A").solve(moves @ shifted)
        weighed = weighed + moves.T @ (amounts * (weights @ linear._class_shares))
    return weighed[:links]
