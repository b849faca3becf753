"""Carrying out a request: the solve, any that it depends on, and the analysis."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis import tables, totals
from traffic_ca.analysis.counts import compare_counts
from traffic_ca.analysis.derivatives.kept_model import KeptModel
from traffic_ca.analysis.intrazonal import with_intrazonal
from traffic_ca.analysis.route_analysis import RouteAnalysis, analyse
from traffic_ca.analysis.saved_routes import SavedRoutes
from traffic_ca.analysis.trip_lengths import trip_length_distribution
from traffic_ca.assignment import distribution
from traffic_ca.assignment.outputs import matrix_files
from traffic_ca.assignment.request import Request, overridden
from traffic_ca.assignment.summary import record
from traffic_ca.compiled import Threads
from traffic_ca.demand.numbering import with_agreed_zones
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.logit_outputs import LogitOutputs
from traffic_ca.equilibrium.solve import ROUTE_SET_GAP, Iterate, Monitor, solve
from traffic_ca.errors import InputError
from traffic_ca.network.network import before_edits
from traffic_ca.results.folder_format import MISSING
from traffic_ca.results.rescue import how_to_get_the_rest
from traffic_ca.results.result import Result


def run(request: Request) -> Result:
    """Solve a checked request, and make its Result."""
    is_combined = distribution.has_gravity(request.classes)
    doubts = [] if is_combined else [doubt.message for doubt in request.doubts()]  # before the clock starts
    monitor = Monitor(request.options, request.options["progress"])
    with Threads(request.options["threads"]) as threads:
        with monitor.catching_interrupts():
            formulation, warnings = _formulated(request, threads, monitor, doubts)
            x: Iterate
            if is_combined:
                request, formulation, x, figures = distribution.distribute(request, formulation, monitor)
                warnings += [doubt.message for doubt in request.doubts()]
            else:
                plain = _without_logit(request, formulation, monitor, warnings)
                x = solve(formulation, request.algorithm, monitor, request.warm, without_logit=plain)
                figures = {"solve_seconds": monitor.seconds}
            if request.options["objective"] == "system":
                figures |= _price_of_anarchy(request, formulation, x, monitor, warnings)
        try:
            return _result(request, formulation, x, monitor, dict(figures), list(warnings))
        except MemoryError:
            if not (lost := matrix_files(request.options)):
                raise
        figures[MISSING] = dict.fromkeys(lost, "there is not enough memory")
        warnings.append(f"The run lacks {' and '.join(lost)}: memory ran out. {how_to_get_the_rest()}")
        bare = replace(request.with_options(skims=False), selections={})
        return _result(bare, formulation, x, monitor, figures, warnings)


def _formulated(
    request: Request, threads: Threads, monitor: Monitor, doubts: list[str]
) -> tuple[Formulation, list[str]]:
    """The problem and the warnings so far. Elastic demand may need an auxiliary solve for its reference."""
    distribution.refuse_combinations(request)
    formulation, elastic = request.formulate(threads), request.options["elastic"]
    warnings = [*request.warnings, *formulation.warnings, *doubts]
    request.warn(warnings)
    if elastic is None:
        return formulation, warnings
    reference = None
    if elastic.needs_reference:
        formulation.with_elastic(elastic, np.ones(len(formulation.problem.trips)))  # to raise its faults now
        reference = _reference_costs(request, formulation, monitor, warnings)
    return formulation.with_elastic(elastic, reference), warnings


def _without_logit(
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
    return formulation.with_elastic(elastic, _reference_costs(plain, formulation, monitor, warnings))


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


def _reference_costs(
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


def _price_of_anarchy(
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


def _result(
    request: Request,
    formulation: Formulation,
    x: Iterate,
    monitor: Monitor,
    figures: dict[str, Any],
    warnings: list[str],
) -> Result:
    """The tables, analyses and summary of the last iterate x."""
    problem, network, saved = formulation.problem, request.network, SavedRoutes(formulation, x)
    total = x.state[: problem.links]
    time = formulation.times.cost(total)
    turn_nodes = formulation.expansion.ruled if request.turn_nodes is None else request.turn_nodes
    analysis, keeps_routes = RouteAnalysis(x.flow), bool(request.options["skims"] or request.selections)
    if keeps_routes or turn_nodes.any() or len(request.classes) > 1:
        analysis = analyse(
            formulation, x, saved.store, turn_nodes, request.selections, request.options["skims"]
        )
        keeps_routes |= problem.theta is None  # having been found, they are kept
    figures |= analysis.figures
    warnings += analysis.warnings

    links = tables.link_table(formulation, total, analysis.flow, time, analysis.selected_flow)
    if request.options["sensitivities"]:
        from traffic_ca.analysis.derivatives.solving_on import with_sensitivities  # SciPy is slow to load

        links = with_sensitivities(links, formulation, x, monitor, figures, warnings)
    figures |= totals.totals(formulation, analysis.flow, x.trips, time)
    if isinstance(x, LinkFlows) and problem.theta is not None:
        logit = LogitOutputs(formulation, x)
        figures |= logit.figures()
        warnings += logit.warnings()
        analysis.skims.update(logit.logsum_skims() if request.options["skims"] else {})
    counts = None
    if request.counts is not None:
        vehicles = analysis.flow[:, : len(links)] / [[each.pce] for each in request.classes]
        counts, figures["counts"] = compare_counts(
            links, request.counts, vehicles=vehicles, period_hours=network.period_hours
        )
    if counts is not None or distribution.has_gravity(formulation.classes):
        figures["trip_lengths"] = trip_length_distribution(formulation, x)
    warnings += totals.open_zone_warnings(formulation, total, x.trips)
    return Result(
        links,
        pd.DataFrame(monitor.history),
        record(request, monitor, figures, warnings),
        skims=with_intrazonal(analysis.skims, request.options["intrazonal"]),
        selected_trips=analysis.selected_trips,
        turns=analysis.turns,
        counts=counts,
        _routes=saved if keeps_routes or saved.is_small else None,
        _model=KeptModel.of(formulation, None, request.algorithm.preset.parts),
        _demand=distribution.made_matrices(request, formulation.zones),
    )
