"""From a request to the prior matrices, and from the estimated trips back to a request."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.saved_routes import start_from
from traffic_ca.assignment import distribution
from traffic_ca.assignment.request import Request
from traffic_ca.compiled import Threads
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.frames import MadeDemand
from traffic_ca.demand.gravity import has_gravity
from traffic_ca.demand.matrix import TripList
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.solve import Monitor


def distributed(request: Request, threads: Threads, clock: Monitor) -> tuple[Request, dict[str, Any]]:
    """The request with a matrix in place of each gravity model, and the summary's `distribution`."""
    if not has_gravity(request.classes):
        return request, {}
    distribution.refuse_combinations(request)
    monitor = Monitor(request.options, started=clock.started, interrupted=clock.interrupted)
    request, formulation, x, figures = distribution.distribute(request, request.formulate(threads), monitor)
    warnings = list(formulation.warnings)
    if monitor.stop_reason != "converged":
        gap = monitor.history[-1]["relative_gap"]
        warnings.append(f"The gravity model behind the prior stopped at a gap of {gap:.1e}.")
    request = replace(request, warm=start_from(formulation, x))
    return request, {"distribution": figures["distribution"], "warnings": warnings}


def with_trips(request: Request, formulation: Formulation, trips: np.ndarray) -> Request:
    """The request with these `trips` for the formulation's OD pairs. Trips that are not assigned stay."""
    user_class, origin, destination = formulation.pair_ends()
    zones, factor, classes = len(formulation.zones.ids), trips / formulation.problem.trips, []
    for k, (each, zone) in enumerate(zip(request.classes, formulation.zones.of_class, strict=True)):
        demand, own = each.demand, user_class == k
        pairs = pd.Index(origin[own] * zones + destination[own])
        pair = pairs.get_indexer(zone[demand.origin].astype(np.int64) * zones + zone[demand.destination])
        classes.append(replace(each, demand=_made(demand, demand.volume * np.append(factor[own], 1.0)[pair])))
    return replace(request, classes=tuple(classes))


def _made(prior: Demand, volume: np.ndarray) -> Demand:
    known = prior._source, prior.warnings, prior.checksums, prior.toll_weight, prior.distance_weight
    return MadeDemand(TripList(prior.zones, prior.origin, prior.destination, volume, *known))
