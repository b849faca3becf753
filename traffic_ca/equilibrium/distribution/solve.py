"""Running the CA loop on the combined model."""

from dataclasses import replace

import numpy as np

from traffic_ca.ca.loop import DirectionRule, descend
from traffic_ca.equilibrium.distribution.calibration import Calibration
from traffic_ca.equilibrium.distribution.cells import Cells
from traffic_ca.equilibrium.distribution.evans import AfterRoutes, all_or_nothing
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.distribution.newton import CombinedNewton
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.methods import Algorithm
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart

LINK_BASED = ("frank-wolfe", "msa")
"""The link-based methods that solve the combined model. Both are Evans's own algorithm."""


def solve_combined(
    formulation: Formulation, cells: Cells, algorithm: Algorithm, monitor: Monitor, warm: WarmStart | None
) -> Distributed:
    """Iterate until the `monitor` stops the loop, and return the last iterate."""
    calibrate = Calibration.of(cells)

    def first() -> Distributed:
        return _first_loading(formulation, cells, monitor.options["gap"], warm)

    def is_done(x: Distributed, iteration: int, step: float) -> bool:
        x.generate_columns()
        if calibrate:
            calibrate(x)
        return monitor(x, iteration, step)

    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # a step that overflows is cut
        return descend(first(), _subproblem(algorithm), algorithm.step_rule(), is_done)[0]


def _subproblem(algorithm: Algorithm) -> DirectionRule[Distributed]:
    """The method's subproblem, extended to the matrix."""
    if not algorithm.preset.on_routes:
        return all_or_nothing
    own = algorithm.subproblem()
    return CombinedNewton(own) if type(own) is RouteSubproblem and own.diagonal is None else AfterRoutes(own)


def _first_loading(formulation: Formulation, cells: Cells, gap: float, warm: WarmStart | None) -> Distributed:
    """The gravity model at free-flow costs, or at those of an earlier run's flows and on its routes."""
    problem = formulation.problem
    problem.searched.origins = 0
    cost = problem.arc_costs(
        problem.times.cost(warm.link_flows(problem) if warm else np.zeros(problem.links))
    )
    trips = cells.gravity(cells.costs(cost, problem.least_costs(cost)))
    problem, start = replace(problem, trips=trips[: cells.pairs]), None
    if warm and warm.has_routes:
        start = RouteFlows.of(problem, warm.routes(replace(formulation, problem=problem)), gap)
    return Distributed(cells, trips, load_incrementally(problem, gap, start))
