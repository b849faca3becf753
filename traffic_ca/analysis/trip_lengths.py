"""The trip-length distribution: how many of the assigned trips go how far."""

from typing import Any

import numpy as np

from traffic_ca.analysis.derivatives.route_means import RouteMeans
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Iterate

MOST_BANDS = 30
BANDED = 0.999
"""The bands are fitted to this share of the trips, so that a few long ones do not squeeze the others."""


def trip_length_distribution(formulation: Formulation, x: Iterate) -> dict[str, Any]:
    """`trip_lengths` in summary.json. Each class's last band also holds all longer trips."""
    length, measure = _lengths(formulation, x)
    user_class = formulation.pair_ends()[0]
    vehicles = x.trips / np.array([each.pce for each in formulation.classes])[user_class]
    width, bands = _bands(length, vehicles)
    band = np.minimum(length / width + 1e-9, bands - 1).astype(int)
    classes = []
    for k, each in enumerate(formulation.classes):
        if (trips := np.where(user_class == k, vehicles, 0.0)).any():
            mean = np.average(length, weights=trips)
            classes.append({
                "name": each.name,
                "mean": mean,
                "standard_deviation": np.sqrt(np.average((length - mean) ** 2, weights=trips)),
                "trips": np.bincount(band, trips, bands).tolist(),
            })  # fmt: skip
    return {"measure": measure, "band_width": width, "classes": classes}


def _lengths(formulation: Formulation, x: Iterate) -> tuple[np.ndarray, str]:
    """Per OD pair, the mean distance of its routes, or else its least cost; and which of these it is."""
    problem, length = formulation.problem, np.nan_to_num(formulation.network.links["length"].to_numpy(float))
    if isinstance(x, RouteFlows) and length.any():
        on_arcs = np.pad(length, (0, problem.graph.arcs - len(length)))
        return RouteMeans(problem, x.routes).along(on_arcs).clip(min=0), "distance"
    return problem.least_costs(problem.arc_costs(formulation.times.cost(x.state[: problem.links]))), "cost"


def _bands(length: np.ndarray, vehicles: np.ndarray) -> tuple[float, int]:
    """A round width for the bands, and their number."""
    order = np.argsort(length)
    shorter = np.cumsum(vehicles[order])
    longest = length[order[np.searchsorted(shorter, BANDED * shorter[-1])]] if len(length) else 0.0
    least = longest / MOST_BANDS or 1.0
    power = 10.0 ** np.floor(np.log10(least))
    width = next(float(step * power) for step in (1, 2, 5, 10, 20) if step * power >= least)
    return width, int(longest / width + 1e-9) + 1
