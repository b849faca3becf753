"""The system optimum's two uses in a design of tolls: as a start, and as a bound on what they can save."""

from dataclasses import replace
from typing import Any

import numpy as np

from traffic_ca.analysis.derivatives.kept_model import KeptModel
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.errors import InputError
from traffic_ca.studies.design.objective import GAP, built, vehicle_time
from traffic_ca.studies.design.variables import CAPACITY, Variables, toll_weights
from traffic_ca.studies.equilibria import equilibrium

_OF_TIME_ALONE = {"objective": "system", "system_tolls": "ignore", "distance_weight": 0.0}


def first_best_tolls(model: KeptModel, variables: Variables, clock: Monitor) -> np.ndarray | None:
    """The design nearest to the marginal-cost tolls, or None if there are no tolls to design.

    With one class, and every link free to have its own, those tolls give the system optimum.
    """
    if not variables.is_toll.any():
        return None
    try:
        formulation, x = _solved(model, variables, np.where(variables.is_toll, 0, variables.least), clock)
    except InputError:  # a delay table has no system optimum
        return None
    flow, design = x.state[: x.problem.links], np.zeros(len(variables.lower))
    delay = flow * formulation.times.slope(flow)
    for column, (rows, variable, before) in variables.by_column.items():
        if column != CAPACITY:
            weights = toll_weights(model.network, model.classes, model.model, column)
            added = np.nan_to_num(delay[rows]) / weights[weights > 0].mean() - before
            design += np.bincount(variable, added / np.bincount(variable)[variable], len(design))
    return np.clip(design, variables.lower, variables.upper)


def gap_won(
    model: KeptModel, variables: Variables, design: np.ndarray, after: float, clock: Monitor
) -> dict[str, float | None]:
    """What share the tolls win of the gap between no new tolls and the system optimum, and those two totals.

    Both have the design's capacities. `after` is the vehicle time with the whole design.
    """
    unknown = dict.fromkeys(["vehicle_time_untolled", "vehicle_time_system_optimum", "share_of_gap_won"])
    if model.elastic is not None:  # the totals would be for different trips
        return unknown
    untolled = np.where(variables.is_toll, 0.0, design)
    try:
        best = vehicle_time(*_solved(model, variables, untolled, clock))
        worst = vehicle_time(*_solved(model, variables, untolled, clock, is_optimum=False))
    except (InputError, KeyboardInterrupt):  # the design is worth keeping without
        return unknown
    share = (worst - after) / (worst - best) if worst - best > 1e-8 * worst else None
    return dict(zip(unknown, (worst, best, share), strict=True))


def _solved(
    model: KeptModel, variables: Variables, design: np.ndarray, clock: Monitor, is_optimum: bool = True
) -> tuple[Formulation, RouteFlows]:
    options: Any = {**model.model, **(_OF_TIME_ALONE if is_optimum else {})}
    today = replace(model, model=options).formulate()
    with today.problem.threads:
        formulation = built(today, variables, design)
        return formulation, equilibrium(formulation, GAP, clock, None)
