"""The iterate of the combined model: route flows, and the matrices that they carry."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.distribution.cells import Cells
from traffic_ca.equilibrium.problem import GapAndBounds, TrafficProblem
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.routes.trees import Routes


@dataclass(eq=False)
class Distributed:
    """Trips that meet the trip ends, on their routes. `generate_columns` must come before its gap is read."""

    cells: Cells
    trips: np.ndarray  # per cell
    flows: RouteFlows  # of a problem that has these trips as its fixed demand

    cost: np.ndarray = field(init=False, repr=False)  # per cell, the least
    wanted: np.ndarray = field(init=False, repr=False)  # per cell, the gravity model at those costs
    misplaced: float = field(init=False)  # the sum of the differences from those, as a share of the trips
    gap_and_bounds: GapAndBounds = field(init=False, repr=False)

    @property
    def problem(self) -> TrafficProblem:
        return self.flows.problem

    @property
    def state(self) -> np.ndarray:
        return self.flows.state

    @property
    def reduced_cost(self) -> np.ndarray:
        """Per cell, the objective's slope by its trips, with the balancing factors as prices of trip ends.

        Those change no slope along a feasible line, and leave small differences in place of large terms.
        """
        return self.cells.dispersion * np.log(self.trips / self.wanted)

    def moved(self, trips: np.ndarray, routes: list[Routes], flow: np.ndarray) -> Self:
        """The next iterate, with these trips on these routes, which add up to the [class, arc] `flow`."""
        problem = replace(self.problem, trips=trips[: self.cells.pairs])
        gap = self.flows.gap_and_bounds.gap  # admit routes readily: the matrix follows the least costs
        flows = RouteFlows(problem, routes, flow, self.flows.goal, last_gap=gap, expected_gap=gap / 100)
        return type(self)(self.cells, trips, flows)

    def generate_columns(self) -> None:
        """Search from every origin, add the shortest routes, and `measure`."""
        self.flows.generate_columns(keep_least=True)
        self.cost = self.cells.costs(self.flows.cost, self.flows.least)
        self.measure()

    def measure(self) -> None:
        """Work out the gravity model at the present costs, and the gap: the routes' own, plus `misplaced`.

        The lower bound is Evans's, of the problem with the link costs linearised.
        """
        cells, flows, trips = self.cells, self.flows, self.trips
        self.wanted, routes = cells.gravity(self.cost), flows.gap_and_bounds
        distributed = sum(matrix.margins.productions.sum() for matrix in cells.matrices)
        misplaced = self.misplaced = float(np.abs(trips - self.wanted).sum() / distributed)
        within_zones = dot(self.cost[cells.pairs :], trips[cells.pairs :])
        objective = routes.objective + cells.integral(trips) + within_zones
        slack = routes.excess_cost + dot(trips, self.reduced_cost)
        if any(matrix.share for matrix in cells.matrices):  # those costs move with the flows, unforeseen
            slack = np.nan
        excess_cost = routes.excess_cost + misplaced * dot(flows.cost, flows.flow)
        self.gap_and_bounds = GapAndBounds(routes.gap + misplaced, excess_cost, objective, objective - slack)
