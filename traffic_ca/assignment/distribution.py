"""Carrying out a request in which some class is a gravity model."""

from dataclasses import replace
from typing import Any

import pandas as pd

from traffic_ca.assignment.request import Request
from traffic_ca.demand.frames import MadeDemand, as_frame, matrix_name
from traffic_ca.demand.gravity import has_gravity, with_trips
from traffic_ca.demand.zones import Zones
from traffic_ca.equilibrium.distribution.calibration import mean_costs
from traffic_ca.equilibrium.distribution.cells import Cells
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.distribution.solve import LINK_BASED, solve_combined
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.formulation.od_pairs import UnassignedTrips
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.errors import InputError


def refuse_combinations(request: Request) -> None:
    """Raise an InputError if the request has a gravity model, and something that does not work with one."""
    options = request.options
    parts = {
        "logit route choice": options["route_choice"],
        "elastic demand": options["elastic"],
        "junction costs": request.network.junctions,
        "the system optimum": options["objective"] == "system",
        options["method"]: not request.algorithm.preset.on_routes and options["method"] not in LINK_BASED,
        "the relaxation rule": request.algorithm.step == "relaxation",
    }
    if has_gravity(request.classes) and (used := [name for name, is_used in parts.items() if is_used]):
        raise InputError(
            f"A gravity model is not supported with {' or '.join(used)}. Distribute the trips without that, "
            "and then assign the matrix that it gives."
        )


def cells_of(request: Request, formulation: Formulation) -> Cells:
    """The cells of the request's matrices. Trip ends that cannot be met are an InputError."""
    return Cells.of(formulation, request.options["intrazonal"], request.options["gap"])


def distribute(
    request: Request, formulation: Formulation, monitor: Monitor
) -> tuple[Request, Formulation, RouteFlows, dict[str, Any]]:
    """Solve the combined model, and return it as an ordinary run of the matrices that it has found.

    The formulation's classes stay gravity models, so that nothing later takes their trips to be fixed.
    """
    x = solve_combined(formulation, cells_of(request, formulation), request.algorithm, monitor, request.warm)
    figures = {"solve_seconds": monitor.seconds, "distribution": _figures(request, x)}
    classes, unassigned = list(request.classes), list(formulation.unassigned)
    for matrix in x.cells.matrices:
        k, margins, gravity = matrix.user_class, matrix.margins, matrix.gravity
        trips = x.trips[matrix.cells] / classes[k].pce
        demand = with_trips(gravity, gravity._ends, margins.origin, margins.destination, trips)
        classes[k] = replace(classes[k], demand=demand)
        unassigned[k] = UnassignedTrips(float(trips[margins.origin == margins.destination].sum()), 0.0)
    formulation = replace(formulation, unassigned=unassigned, problem=x.problem)
    return replace(request, classes=tuple(classes)), formulation, x.flows, figures


def _figures(request: Request, x: Distributed) -> dict[str, Any]:
    """`distribution` in summary.json: the two parts of the gap, and each gravity model's β and mean cost."""
    models = zip(x.cells.matrices, x.cells.betas, mean_costs(x.cells, x.trips, x.cost), strict=True)
    return {
        "route_gap": max(x.flows.gap_and_bounds.gap, 0.0),
        "misplaced_trips": x.misplaced,
        "classes": [
            {
                "name": request.classes[m.user_class].name,
                "beta": beta,
                "mean_cost": mean,
                "intrazonal": m.share,
            }
            for m, beta, mean in models
        ],
    }


def made_matrices(request: Request, zones: Zones) -> dict[str, pd.DataFrame]:
    """The content of demand.omx: every class's matrix, if any of them was made and not given."""
    if not any(isinstance(each.demand, MadeDemand) for each in request.classes):
        return {}
    return {
        matrix_name(each.name): as_frame(
            zones.ids, zone[each.demand.origin], zone[each.demand.destination], each.demand.volume
        )
        for each, zone in zip(request.classes, zones.of_class, strict=True)
    }
