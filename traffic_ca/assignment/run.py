"""Carrying out a request: the solve, and the Result that is made of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis import tables, totals
from traffic_ca.analysis.appraisal.breakdown import breakdown
from traffic_ca.analysis.counts import compare_counts
from traffic_ca.analysis.derivatives.kept_model import KeptModel
from traffic_ca.analysis.intrazonal import with_intrazonal
from traffic_ca.analysis.route_analysis import RouteAnalysis, analyse
from traffic_ca.analysis.saved_routes import SavedRoutes
from traffic_ca.analysis.trip_lengths import trip_length_distribution
from traffic_ca.analysis.zone_connectors import free_connectors
from traffic_ca.assignment import auxiliary, distribution
from traffic_ca.assignment.outputs import matrix_files
from traffic_ca.assignment.request import Request
from traffic_ca.assignment.summary import record
from traffic_ca.compiled import Threads
from traffic_ca.demand.gravity import has_gravity
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.logit_outputs import LogitOutputs
from traffic_ca.equilibrium.solve import Iterate, Monitor, solve
from traffic_ca.results.folder_format import MISSING
from traffic_ca.results.rescue import how_to_get_the_rest
from traffic_ca.results.result import Result


def run(request: Request) -> Result:
    """Solve a checked request, and make its Result."""
    is_combined = has_gravity(request.classes)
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
                plain = auxiliary.without_logit(request, formulation, monitor, warnings)
                x = solve(formulation, request.algorithm, monitor, request.warm, without_logit=plain)
                figures = {"solve_seconds": monitor.seconds}
            if request.options["objective"] == "system":
                figures |= auxiliary.price_of_anarchy(request, formulation, x, monitor, warnings)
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
        reference = auxiliary.reference_costs(request, formulation, monitor, warnings)
    return formulation.with_elastic(elastic, reference), warnings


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
    turn_nodes = formulation.expansion.ruled if request.turn_nodes is None else request.turn_nodes
    analysis = RouteAnalysis(x.state[: problem.links], x.flow)
    keeps_routes = bool(request.options["skims"] or request.selections)
    if keeps_routes or turn_nodes.any() or len(request.classes) > 1 or free_connectors(formulation).size:
        analysis = analyse(
            formulation, x, saved.store, turn_nodes, request.selections, request.options["skims"]
        )
        keeps_routes |= problem.theta is None  # having been found, they are kept
    total, time = analysis.total, formulation.times.cost(analysis.total)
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
    if counts is not None or has_gravity(formulation.classes):
        figures["trip_lengths"] = trip_length_distribution(formulation, x)
    warnings += totals.open_zone_warnings(formulation, total, x.trips)
    summary = record(request, monitor, figures, warnings)
    return Result(
        links,
        pd.DataFrame(monitor.history),
        summary,
        skims=with_intrazonal(analysis.skims, request.options["intrazonal"]),
        selected_trips=analysis.selected_trips,
        turns=analysis.turns,
        counts=counts,
        totals=breakdown(links, summary),
        _routes=saved if keeps_routes or saved.is_small else None,
        _model=KeptModel.of(formulation, request.algorithm.preset.parts),
        _demand=distribution.made_matrices(request, formulation.zones),
    )
