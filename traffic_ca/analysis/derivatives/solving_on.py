"""Solving on from a run to the tight gap that derivatives need."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.derivatives.linearisation import Linearisation
from traffic_ca.analysis.derivatives.vehicle_time import (
    MARGIN,
    NARROW,
    ONE_SIDED,
    derivative_ranges,
    vehicle_time_derivatives,
)
from traffic_ca.analysis.route_analysis import unique_class_flows
from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import start_from, warm_start
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.methods import METHODS, Algorithm
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Iterate, Monitor, solve
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.errors import ConvergenceWarning, InputError, Warner
from traffic_ca.options.declaration import completed

TIGHT_GAP, DOUBTFUL_GAP, MOST_ITERATIONS = 1e-12, 1e-9, 300
"""Derivatives are taken at the first gap. If the solve stops above the second, they come with a warning."""

CUT_SHORT = "interrupted", "max_seconds"

NOT_UNIQUE = (
    "The derivatives of {} are not unique: it depends on how equally cheap routes are shared, which the "
    "equilibrium leaves open among classes and among links of constant cost. They hold for one such sharing, "
    "so check a link that matters with a second run."
)


def with_sensitivities(
    links: pd.DataFrame,
    formulation: Formulation,
    x: Iterate,
    monitor: Monitor,
    figures: dict[str, Any],
    warnings: list[str],
) -> pd.DataFrame:
    """A run's links with the derivatives of vehicle time. Adds to the summary's `figures` and `warnings`.

    The run's own time limit and Ctrl-C hold for the further solve too. The run then goes without.
    """
    if monitor.stop_reason not in CUT_SHORT and (
        not isinstance(x, RouteFlows) or x.gap_and_bounds.gap > TIGHT_GAP
    ):
        further = _monitor(monitor.options["max_seconds"])
        further.started, further.interrupted = monitor.started, monitor.interrupted
        with further.catching_interrupts():
            x, monitor = _solve_tightly(formulation, _own_routes(formulation, x), further), further
    if monitor.stop_reason in CUT_SHORT:
        warnings.append(
            f"The run has no sensitivities: it stopped ({monitor.stop_reason}) before they were found."
        )
        return links
    assert isinstance(x, RouteFlows)
    warnings += _doubts(x)
    linear = Linearisation.of(formulation, _with_reported_classes(formulation, x), margin=MARGIN)
    derivatives, adjoint = vehicle_time_derivatives(linear)
    if not linear.is_unique(adjoint):
        warnings.append(NOT_UNIQUE.format("vehicle time"))
    ranges = derivative_ranges(linear, adjoint)
    figures["sensitivities"] = {
        "relative_gap": max(x.gap_and_bounds.gap, 0.0),
        "narrow_links": int((ranges == NARROW).sum()),
        "one_sided_links": int((ranges == ONE_SIDED).sum()),
    }

    columns = {f"d_vehicle_time_d_{name}": values for name, values in derivatives.items()}
    columns["derivative_range"] = ranges
    earlier = [name for name in links if str(name).replace("input_", "") in columns]  # in the input itself
    links = links.rename(columns={name: f"input_{name}" for name in earlier})
    for place, (name, values) in enumerate(columns.items(), list(links).index("volume_capacity") + 1):
        links.insert(place, name, values)
    return links


def linearised(run: Run) -> Linearisation:
    """A run's linearisation. The first call solves on from its routes, and later ones reuse that."""
    kept = run._model
    if kept is None:
        raise InputError(
            "This result lacks its network and demand, which derivatives need. A folder does not hold them, "
            "nor a pickle if a delay function is a lambda. Assign them again, with this result as warm_start."
        )
    if kept.solved is None:
        formulation = kept.formulate()
        _refuse_changed_input(run, formulation)
        # A link-based method's routes are many and poor: starting afresh is faster.
        warm = warm_start(run, kept.network) if METHODS[run.summary["method"]].on_routes else None
        kept.solved = Linearisation.of(formulation, _solve_tightly(formulation, warm, _monitor()))
    Warner()(_doubts(kept.solved.x), ConvergenceWarning)
    return kept.solved


def _with_reported_classes(formulation: Formulation, x: RouteFlows) -> RouteFlows:
    """x with the class flows that a run reports. A link's vehicles depend on those, unless pce are equal."""
    if len({each.pce for each in formulation.classes}) == 1:
        return x
    return replace(x, flow=unique_class_flows(formulation, x))


def _refuse_changed_input(run: Run, formulation: Formulation) -> None:
    """A run refers to its network, so a table that was changed in place would change the derivatives."""
    flow, is_open = run.links["flow"].to_numpy(float), formulation.network.is_open
    time = formulation.times.cost(np.pad(flow, (0, formulation.problem.links - len(flow))))[: len(flow)]
    if not np.allclose(time[is_open], run.links["time"].to_numpy(float)[is_open], rtol=1e-9):
        raise InputError(
            "The network's or the result's links were changed in place after the run. Assign again."
        )


def _own_routes(formulation: Formulation, x: Iterate) -> WarmStart | None:
    return start_from(formulation, x) if isinstance(x, RouteFlows) else None


def _monitor(max_seconds: float | None = None) -> Monitor:
    limits = {"gap": TIGHT_GAP, "max_iterations": MOST_ITERATIONS, "max_seconds": max_seconds}
    return Monitor(completed(SolverOptions, limits, "assign()"))


def _solve_tightly(formulation: Formulation, warm: WarmStart | None, monitor: Monitor) -> RouteFlows:
    x = solve(formulation, Algorithm.of(monitor.options), monitor, warm)
    assert isinstance(x, RouteFlows)
    return x


def _doubts(x: RouteFlows) -> list[str]:
    if (gap := x.gap_and_bounds.gap) <= DOUBTFUL_GAP:
        return []
    return [f"The derivatives are uncertain: the equilibrium behind them stopped at a gap of {gap:.1e}."]
