"""A design's objective: the vehicle time at its equilibrium plus its investment, and the gradient."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from traffic_ca.analysis.derivatives.linearisation import Linearisation
from traffic_ca.analysis.derivatives.tolls import by_toll
from traffic_ca.analysis.derivatives.vehicle_time import vehicle_time_derivatives
from traffic_ca.analysis.saved_routes import start_from
from traffic_ca.analysis.totals import totals
from traffic_ca.equilibrium.costs import Marginal
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.formulation.link_costs import link_times, with_turn_times
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.network.network import with_numbers
from traffic_ca.routes.keys import arc_keys
from traffic_ca.studies.design.variables import CAPACITY, Variables, toll_weights
from traffic_ca.studies.equilibria import equilibrium, stop_if_due

GAP = 1e-11
"""Where each equilibrium of the search stops. Designs near an optimum differ by very little."""


class Trial(NamedTuple):
    """One design and its equilibrium."""

    design: np.ndarray
    objective: float
    formulation: Formulation
    x: RouteFlows


@dataclass(eq=False)
class Objective:
    """Solves the equilibria of designs, each from the routes of the last, and keeps the `best`."""

    today: Formulation
    variables: Variables
    clock: Monitor
    watch: Callable[[int, float], None] | None = None  # given `equilibria` and the best objective
    best: Trial | None = field(default=None, init=False)
    equilibria: int = field(default=0, init=False)
    _last: Trial | None = field(default=None, init=False)

    def __call__(self, design: np.ndarray) -> Trial:
        """Solve a design's equilibrium, or raise CutShort if the clock says so."""
        stop_if_due(self.clock)
        for known in self._last, self.best:
            if known and np.array_equal(design, known.design):
                return known
        formulation, last = built(self.today, self.variables, design), self._last
        x = equilibrium(formulation, GAP, self.clock, last and start_from(last.formulation, last.x))
        if x.gap_and_bounds.gap > GAP:
            stop_if_due(self.clock)  # an unfinished equilibrium is no trial
        value = vehicle_time(formulation, x) + float(self.variables.investments(design).sum())
        self._last = trial = Trial(design, value, formulation, x)
        self.equilibria += 1
        if self.best is None or value < self.best.objective:
            self.best = trial
        if self.watch:
            self.watch(self.equilibria, self.best.objective)
        return trial

    def gradient(self, trial: Trial) -> np.ndarray:
        """Per variable, the objective's derivative with drivers free to reroute. One-sided at a kink."""
        linear = Linearisation.of(trial.formulation, trial.x)
        derivatives, adjoint = vehicle_time_derivatives(linear)
        gradient, today = self.variables.marginal_investment(trial.design), self.today
        for column, (rows, variable, _) in self.variables.by_column.items():
            if column == CAPACITY:
                by_link = derivatives[CAPACITY]
            else:
                weights = toll_weights(today.network, today.classes, today.model, column)
                by_link = by_toll(linear, adjoint, weights)
            gradient += np.bincount(variable, by_link[rows], len(gradient))
        return gradient


def vehicle_time(formulation: Formulation, x: RouteFlows) -> float:
    time = formulation.times.cost(x.state[: x.problem.links])
    return totals(formulation, x.flow, x.trips, time)["vehicle_time"]


def built(today: Formulation, variables: Variables, design: np.ndarray) -> Formulation:
    """Today's problem with a design's capacities and tolls. The graph and the OD pairs are shared."""
    network, problem = with_numbers(today.network, variables.columns(today.network, design)), today.problem
    times, separable = with_turn_times(
        *link_times(network, today.model), today.expansion.congestible, network
    )
    fixed = problem.fixed.copy()
    for column, (rows, variable, _) in variables.by_column.items():
        if column != CAPACITY:
            fixed[:, rows] += np.outer(
                toll_weights(network, today.classes, today.model, column), design[variable]
            )
    problem = replace(
        problem,
        times=Marginal(times) if today.model["objective"] == "system" else times,
        fixed=fixed,
        arc_key=arc_keys(np.where(problem.barred, np.inf, fixed)),
    )
    capacity = separable.capacity[: len(network.links)]
    return replace(today, network=network, times=times, capacity=capacity, problem=problem)
