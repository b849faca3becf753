"""Carrying out a request: the solve, any that it depends on, and the analysis."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis import tables
from traffic_ca.analysis import totals as summary
from traffic_ca.analysis.counts import compare_counts
from traffic_ca.analysis.route_analysis import RouteAnalysis, analyse
from traffic_ca.analysis.saved_routes import KeptRoutes
from traffic_ca.assignment.request import Request, overridden
from traffic_ca.assignment.summary import record
from traffic_ca.compiled import Threads
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.solve import Iterate, Watch, solve
from traffic_ca.errors import InputError
from traffic_ca.results.result import Result
from traffic_ca.routes.proportion import proportioned


def run(request: Request) -> Result:
    doubts = [doubt.message for doubt in request.doubts()]  # before the clock starts
    watch = Watch(request.options, request.options["progress"])
    with Threads(request.options["threads"]) as threads:
        with watch.catching_interrupts():
            formulation, warnings = _formulated(request, threads, watch, doubts)
            x = solve(formulation, request.choice, watch, request.warm)
            figures = {"solve_seconds": watch.seconds}
            if request.options["objective"] == "system":
                figures |= _price_of_anarchy(request, formulation, x, watch, warnings)
        return _result(request, formulation, x, watch, figures, warnings)


def _formulated(
    request: Request, threads: Threads, watch: Watch, doubts: list[str]
) -> tuple[Formulation, list[str]]:
    formulation, elastic = request.formulate(threads), request.options["elastic"]
    warnings = [*request.warnings, *formulation.warnings, *doubts]
    request.warn(warnings)
    if elastic is None:
        return formulation, warnings
    reference = None
    if elastic.needs_reference:
        formulation.with_elastic(elastic, np.ones(len(formulation.problem.trips)))  # its faults come first
        reference = _reference_costs(request, formulation, watch, warnings)
    return formulation.with_elastic(elastic, reference), warnings


def _beside(
    request: Request, formulation: Formulation, watch: Watch, what: str, warnings: list[str]
) -> Iterate:
    """Solve a problem that the result depends on: by the default method, and more exactly than the result."""
    gap = max(min(request.options["gap"] / 10, 1e-8), min(request.options["gap"], 1e-12))
    request = request.with_options(
        method="truncated-newton", step=None, parameters=None, gap=gap, max_iterations=1000
    )
    own = Watch(request.options, started=watch.started, interrupted=watch.interrupted)
    x = solve(formulation, request.choice, own, request.warm)
    if x.standing.gap > watch.options["gap"]:
        warnings.append(f"The equilibrium behind {what} stopped at a gap of {x.standing.gap:.1e}.")
    return x


def _reference_costs(
    request: Request, formulation: Formulation, watch: Watch, warnings: list[str]
) -> np.ndarray:
    """Each pair's cost at the user equilibrium with fixed demand, on the network before any edits."""
    elastic, zones = request.options["elastic"], formulation.zones.ids
    assert elastic is not None
    network = overridden(elastic.reference_network or request.network, request.options)
    before = replace(request, network=network, turn_nodes=None, warm=None)
    before = before.with_options(objective="user", unreachable="skip")
    earlier = before.formulate(formulation.problem.threads)
    least = _beside(before, earlier, watch, "the reference costs", warnings).least

    user_class, origin, destination = formulation.pair_ends()
    zone_then = np.searchsorted(earlier.zones.node, earlier.network.zone_nodes(zones))
    shape = len(request.classes), len(earlier.zones.ids) + 1, len(earlier.zones.ids) + 1
    then = pd.Index(np.ravel_multi_index(earlier.pair_ends(), shape))
    found = then.get_indexer(
        np.ravel_multi_index((user_class, zone_then[origin], zone_then[destination]), shape)
    )
    cost = np.append(least, np.nan)[found]
    if (unusable := ~(cost > (1e-9 if elastic.function == "power" else -np.inf))).any():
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


def _price_of_anarchy(
    request: Request, formulation: Formulation, x: Iterate, watch: Watch, warnings: list[str]
) -> dict[str, Any]:
    """With elastic demand the two totals are for different trips, and their ratio means nothing."""
    if request.options["elastic"] is not None or watch.stop_reason != "converged":
        return {"price_of_anarchy": None}
    selfish = replace(formulation, problem=replace(formulation.problem, times=formulation.times))
    equilibrium = _beside(request, selfish, watch, "the price of anarchy", warnings)
    worst, best = (summary.total_cost(formulation, each.flow) for each in (equilibrium, x))
    return {"price_of_anarchy": worst / best if best else 1.0}


def _result(
    request: Request,
    formulation: Formulation,
    x: Iterate,
    watch: Watch,
    figures: dict[str, Any],
    warnings: list[str],
) -> Result:
    problem, network, kept = formulation.problem, request.network, KeptRoutes(formulation, x)
    total = x.state[: problem.links]
    time = formulation.times.cost(total)
    analysis = RouteAnalysis(x.flow, {}, {}, {})
    needs_routes = (
        request.options["skims"]
        or request.selections
        or (len(request.classes) > 1 and request.choice.method.on_routes)
    )
    if needs_routes:
        routes = proportioned(
            kept.store, problem.oracle, total, watch.history[-1]["relative_gap"], problem.threads
        )
        analysis = analyse(formulation, routes, x.trips, time, request.selections, request.options["skims"])
        figures |= {"disproportion": routes.disproportion, "unproportioned_origins": routes.origins_apart}
        warnings += routes.warnings

    links = tables.link_table(formulation, total, analysis.flow, time, analysis.selected_flow)
    figures |= summary.totals(formulation, analysis.flow, x.trips, time)
    counts = None
    if request.counts is not None:
        vehicles = (analysis.flow[:, : problem.links].T / [each.pce for each in request.classes]).sum(axis=1)
        counts, figures["counts"] = compare_counts(
            links, request.counts, vehicles=vehicles, period_hours=network.period_hours
        )
    warnings += summary.open_zone_warnings(formulation, total, x.trips)
    return Result(
        links,
        pd.DataFrame(watch.history),
        record(request, watch, figures, warnings),
        skims=analysis.skims,
        selected_trips=analysis.selected_trips,
        turns=tables.turn_table(
            formulation,
            x.flow,
            formulation.layout.ruled if request.turn_nodes is None else request.turn_nodes,
        ),
        counts=counts,
        _routes=kept if needs_routes or kept.is_small else None,
    )
