"""Running the CA loop on the combined model."""

from dataclasses import replace

import numpy as np

from traffic_ca.ca.loop import descend
from traffic_ca.equilibrium.distribution.calibration import Calibration
from traffic_ca.equilibrium.distribution.cells import Cells
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.equilibrium.distribution.subproblem import DistributionSubproblem
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.methods import Algorithm
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart


def solve_combined(
    formulation: Formulation, cells: Cells, algorithm: Algorithm, monitor: Monitor, warm: WarmStart | None
) -> Distributed:
    """Iterate until the `monitor` stops the loop, and return the last iterate. The method is route-based."""
    calibrate, routes = Calibration.of(cells), algorithm.subproblem()
    assert isinstance(routes, RouteSubproblem)

    def first() -> Distributed:
        return _first_loading(formulation, cells, monitor.options["gap"], warm)

    def is_done(x: Distributed, iteration: int, step: float) -> bool:
        x.generate_columns()
        if calibrate:
            calibrate(x)
        return monitor(x, iteration, step)

    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # a step that overflows is cut
        return descend(first(), DistributionSubproblem(routes), algorithm.step_rule(), is_done)[0]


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
