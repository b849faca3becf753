"""Solving on from a run to the tight gap that derivatives need: at a loose one, the used routes are unsure."""

import numpy as np

from traffic_ca.analysis.derivatives.linearisation import Linearisation
from traffic_ca.analysis.derivatives.vehicle_time import MARGIN, derivative_ranges, vehicle_time_derivatives
from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import SavedRoutes, warm_start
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

NOT_UNIQUE = (
    "The derivatives of {} are not unique: it depends on how equally cheap routes are shared, which the "
    "equilibrium leaves open among classes and among links of constant cost. They hold for one such sharing."
)


def sensitivity_columns(
    formulation: Formulation, x: Iterate, saved: SavedRoutes
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns that `sensitivities` adds to the links, and warnings. `saved` has the routes of x."""
    warnings: list[str] = []
    if not isinstance(x, RouteFlows) or x.gap_and_bounds.gap > TIGHT_GAP:
        names, links = [each.name for each in formulation.classes], np.arange(len(formulation.network.links))
        warm = WarmStart(links, x.state[links], names, saved.store) if isinstance(x, RouteFlows) else None
        x, warnings = _solve_tightly(formulation, warm)
    linear = Linearisation.of(formulation, x, margin=MARGIN)
    derivatives, adjoint = vehicle_time_derivatives(linear)
    columns = {f"d_vehicle_time_d_{name}": values for name, values in derivatives.items()}
    warnings += [] if linear.is_unique(adjoint) else [NOT_UNIQUE.format("vehicle time")]
    return columns | {"derivative_range": derivative_ranges(linear, adjoint)}, warnings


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
        # A link-based method's routes are many and poor: starting afresh is faster.
        warm = warm_start(run, kept.network) if METHODS[run.summary["method"]].on_routes else None
        x, warnings = _solve_tightly(formulation, warm)
        kept.solved = Linearisation.of(formulation, x), warnings
    linear, warnings = kept.solved
    Warner()(warnings, ConvergenceWarning)
    return linear


def _solve_tightly(formulation: Formulation, warm: WarmStart | None) -> tuple[RouteFlows, list[str]]:
    """The equilibrium by the default method, and a warning if it stays far from TIGHT_GAP."""
    options = completed(SolverOptions, {"gap": TIGHT_GAP, "max_iterations": MOST_ITERATIONS}, "assign()")
    x = solve(formulation, Algorithm.of(options), Monitor(options), warm)
    assert isinstance(x, RouteFlows)
    if (gap := x.gap_and_bounds.gap) <= DOUBTFUL_GAP:
        return x, []
    return x, [f"The derivatives are uncertain: the equilibrium behind them stopped at a gap of {gap:.1e}."]
