"""The other equilibria that a run depends on: those behind elastic demand and the price of anarchy."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis import totals
from traffic_ca.assignment.request import Request, overridden
from traffic_ca.demand.numbering import with_agreed_zones
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.solve import ROUTE_SET_GAP, Iterate, Monitor, solve
from traffic_ca.errors import InputError
from traffic_ca.network.network import before_edits


def reference_costs(
    request: Request, formulation: Formulation, monitor: Monitor, warnings: list[str]
) -> np.ndarray:
    """Each pair's cost at the user equilibrium with fixed demand, on the network before any edits."""
    elastic, zones = request.options["elastic"], formulation.zones.ids
    assert elastic is not None
    network = overridden(elastic.reference_network or before_edits(request.network), request.options)
    network = with_agreed_zones(network, request.classes)[0]
    before = replace(request, network=network, warm=None)
    before = before.with_options(objective="user", unreachable="skip")
    earlier = before.formulate(formulation.problem.threads)
    least = _solve_auxiliary(before, earlier, monitor, "the reference costs", warnings, keep_least=True).least

    user_class, origin, destination = formulation.pair_ends()
    zone_then = np.searchsorted(earlier.zones.node, earlier.network.zone_nodes(zones))
    shape = len(request.classes), len(earlier.zones.ids) + 1, len(earlier.zones.ids) + 1
    then = pd.Index(np.ravel_multi_index(earlier.pair_ends(), shape))
    found = then.get_indexer(
        np.ravel_multi_index((user_class, zone_then[origin], zone_then[destination]), shape)
    )
    cost = np.append(least, np.nan)[found]
    too_low = earlier.problem.negligible_cost if elastic.function == "power" else -np.inf
    if (unusable := ~(cost > too_low)).any():
        k = int(unusable.argmax())
        has = "no route" if np.isnan(cost[k]) else f"a cost of {cost[k]:g}"
        way_out = (
            NEGATIVE_LOGSUM if request.options["route_choice"] and cost[k] <= 0 else "Give a reference_cost."
        )
        raise InputError(
            f"Elastic demand: {formulation.pair_name(k)} has {has} before any change, which cannot be "
            f"the reference of the {elastic.function} function. {way_out}"
        )
    return cost


def price_of_anarchy(
    request: Request, formulation: Formulation, x: Iterate, monitor: Monitor, warnings: list[str]
) -> dict[str, Any]:
    """The total cost at the user equilibrium, over that at the system optimum x.

    With elastic demand the two totals are for different trips, so there is no ratio.
    """
    if request.options["elastic"] is not None or monitor.stop_reason != "converged":
        return {"price_of_anarchy": None}
    selfish = replace(formulation, problem=replace(formulation.problem, times=formulation.times))
    if request.options["system_tolls"] == "ignore":  # drivers still feel them
        selfish = request.with_options(objective="user").formulate(formulation.problem.threads)
    equilibrium = _solve_auxiliary(request, selfish, monitor, "the price of anarchy", warnings)
    worst, best = (totals.total_cost(formulation, each.flow) for each in (equilibrium, x))
    return {"price_of_anarchy": worst / best if best else 1.0}


def without_logit(
    request: Request, formulation: Formulation, monitor: Monitor, warnings: list[str]
) -> Formulation | None:
    """The problem behind an equilibrium route set, where the reference costs are logsums.

    It takes least costs as its reference instead. So before any edit it has the given trips, and the same
    route set as the run that the logsums come from.
    """
    logit, elastic = request.options["route_choice"], request.options["elastic"]
    if logit is None or logit.routes == "dial" or elastic is None or not elastic.needs_reference:
        return None
    plain = request.with_options(route_choice=None, gap=ROUTE_SET_GAP)
    return formulation.with_elastic(elastic, reference_costs(plain, formulation, monitor, warnings))


def _solve_auxiliary(
    request: Request,
    formulation: Formulation,
    monitor: Monitor,
    what: str,
    warnings: list[str],
    keep_least: bool = False,
) -> Iterate:
    """Solve a problem that the result depends on: by the default method, and more exactly than the result."""
    gap = max(min(request.options["gap"] / 10, 1e-8), min(request.options["gap"], 1e-12))
    request = request.with_options(
        method="truncated-newton", phi=None, step=None, parameters=None, gap=gap, max_iterations=1000
    )
    own = Monitor(request.options, started=monitor.started, interrupted=monitor.interrupted)
    x = solve(formulation, request.algorithm, own, request.warm, keep_least)
    if x.gap_and_bounds.gap > monitor.options["gap"]:
        warnings.append(f"The equilibrium behind {what} stopped at a gap of {x.gap_and_bounds.gap:.1e}.")
    return x
