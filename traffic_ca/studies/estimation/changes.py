"""How far estimation has moved the matrix, by the tests of the UK's TAG unit M3.1.

All are of the trips that are assigned, in vehicles. Intrazonal trips do not change, and would flatter them.
"""

from typing import Any

import numpy as np

from traffic_ca.analysis.derivatives.linearisation import on_arcs
from traffic_ca.analysis.derivatives.route_means import RouteMeans
from traffic_ca.demand.options import EstimationOptions
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows

BANDS = 20
"""The trip-length distribution has so many bands."""


def trip_lengths(formulation: Formulation, x: RouteFlows) -> tuple[np.ndarray, str]:
    """Each OD pair's mean route length and its measure: "distance", or "time" if links have no lengths."""
    length = np.nan_to_num(formulation.network.links["length"].to_numpy(float))
    values = on_arcs(x, length) if length.any() else formulation.arc_times(formulation.times.cost(x.state))
    return RouteMeans(x.problem, x.routes).along(values), "distance" if length.any() else "time"


def changes(
    formulation: Formulation, trips: np.ndarray, lengths: tuple[np.ndarray, str], limits: EstimationOptions
) -> list[dict[str, Any]]:
    """For each class, how the `trips` per OD pair differ from the formulation's own."""
    user_class, origin, destination = formulation.pair_ends()
    of_cells = limits["cell_slope"], limits["cell_r_squared"]
    of_ends = limits["trip_end_slope"], limits["trip_end_r_squared"]
    length, measure = lengths
    found, edges = [], np.linspace(0, length.max() or 1, BANDS + 1)
    for k, each in enumerate(formulation.classes):
        if not (own := user_class == k).any():
            continue
        both = np.array([formulation.problem.trips[own], trips[own]]) / each.pce
        found.append({
            "class": each.name,
            "trips": dict(zip(("before", "after"), both.sum(axis=1), strict=True)),
            "cells": _regression(both, *of_cells),
            "origins": _regression(_sums(both, origin[own]), *of_ends),
            "destinations": _regression(_sums(both, destination[own]), *of_ends),
            "trip_lengths": {"measure": measure, **_lengths(both, length[own], edges, limits["trip_length"])},
        })  # fmt: skip
    return found


def _sums(both: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """The trip ends before and after. Here and below, `both` is [before or after, OD pair or zone]."""
    return np.array([np.bincount(zone, trips) for trips in both])[:, np.bincount(zone) > 0]


def _regression(both: np.ndarray, slope_within: float, least_r_squared: float) -> dict[str, Any]:
    """The least-squares line of after on before. Where before does not vary, it goes through the origin."""
    before, after = both
    if np.ptp(before) > 1e-9 * before.max() and np.ptp(after):
        (spread, shared), (_, spread_after) = np.cov(both)
        slope, r_squared = shared / spread, min(shared**2 / (spread * spread_after), 1.0)
    else:
        slope, r_squared = after.sum() / before.sum(), None
    return {
        "slope": slope,
        "intercept": after.mean() - slope * before.mean(),
        "r_squared": r_squared,
        "passes": abs(slope - 1) <= slope_within and (r_squared is None or r_squared > least_r_squared),
    }


def _lengths(both: np.ndarray, length: np.ndarray, edges: np.ndarray, within: float) -> dict[str, Any]:
    """The mean, the standard deviation and the trips in each band of length, before and after."""
    mean = both @ length / both.sum(axis=1)
    deviation = np.sqrt((both * (length - mean[:, None]) ** 2).sum(axis=1) / both.sum(axis=1))
    sides = {
        side: {
            "mean": mean[k],
            "standard_deviation": deviation[k],
            "trips": np.histogram(length, edges, weights=both[k])[0].tolist(),
        }
        for k, side in enumerate(("before", "after"))
    }
    passes = np.allclose([mean[1], deviation[1]], [mean[0], deviation[0]], rtol=within, atol=1e-9 * mean[0])
    return {"band_edges": edges.tolist(), **sides, "passes": passes}
