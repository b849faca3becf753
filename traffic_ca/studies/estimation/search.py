"""The least-squares problem of matrix estimation, and its solution by SciPy's Gauss–Newton method.

The residuals are each fitted count's misfit, in standard errors, and then the unknowns of `factors`. Each
evaluation is an equilibrium, and each Gauss–Newton step needs only products with its derivative.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator

from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.studies.estimation.count_model import CountModel
from traffic_ca.studies.estimation.equilibria import Equilibria, start_from
from traffic_ca.studies.estimation.factors import factored, log_factors

LEAST_COUNT = 100
"""In vehicles an hour. A smaller count is taken to be as uncertain as this one, so that zero is no law."""

LEAST_GAIN = 0.01
"""The search has converged when a step lowers the objective by less than this share."""

INNER_STEPS = 40
"""The iterations of LSMR for one Gauss–Newton step. Together they take about as long as two equilibria."""

LEAST_STEP = 0.01
"""Or when it is cut to this share of the whole change so far, as at a kink of the equilibrium."""


class Trial(NamedTuple):
    """One matrix and its equilibrium."""

    x: RouteFlows
    vehicles: np.ndarray  # [class, link]
    misfit: np.ndarray  # per count, in standard errors; zero for those that are not fitted
    objective: float


class _CutShort(Exception):
    """Leaves SciPy's loop at the time limit or on Ctrl-C."""


@dataclass(eq=False)
class Search:
    """The search from the prior's equilibrium. It keeps the `best` trial, whenever it is stopped."""

    model: CountModel
    equilibria: Equilibria
    weight: np.ndarray  # per count, against the prior; zero for those that are not fitted
    history: list[dict[str, Any]] = field(default_factory=list, init=False)
    best: Trial = field(init=False)

    def __post_init__(self) -> None:
        formulation = self.model.formulation
        self._prior, self._log_factors = formulation.problem.trips, log_factors(formulation)
        self._count, hours = self.model.counts.rows["count"].to_numpy(), formulation.network.period_hours
        self._precision = np.sqrt(self.weight / (hours * np.maximum(self._count, LEAST_COUNT * hours)))

    def start(self, prior: RouteFlows) -> None:
        self.best = self._trial(prior, np.zeros(0))

    def run(self, most_equilibria: int) -> str:
        """Search from the prior, and return why it stopped."""
        start = np.zeros(self._log_factors.shape[1])
        try:
            found = least_squares(
                self._residuals,
                start,
                self._jacobian,
                ftol=LEAST_GAIN,
                xtol=LEAST_STEP,
                x_scale=np.sqrt(2 * self.best.objective)
                or 1.0,  # the first trust region holds any better point
                tr_solver="lsmr",
                tr_options={"maxiter": INNER_STEPS, "regularize": False},
                max_nfev=most_equilibria,
            )
        except _CutShort as stop:
            return str(stop)
        return "converged" if found.success else "max_equilibria"

    def _stop_if_due(self) -> None:
        if reason := self.equilibria.cut_short:
            raise _CutShort(reason)

    def _residuals(self, unknowns: np.ndarray) -> np.ndarray:
        trial = self.best
        if unknowns.any():
            trips = factored(self._prior, self._log_factors @ unknowns)
            x = self.equilibria.solve(trips, start_from(self.model.formulation, self.best.x))
            self._stop_if_due()  # an unfinished equilibrium is no trial
            trial = self._trial(x, unknowns)
            self.best = min(self.best, trial, key=lambda each: each.objective)
        return np.concatenate([trial.misfit, unknowns])

    def _trial(self, x: RouteFlows, unknowns: np.ndarray) -> Trial:
        vehicles = self.model.vehicles(x)
        difference = self.model.modelled(vehicles) - self._count
        misfit, is_fitted, clock = self._precision * difference, self.weight > 0, self.equilibria.clock
        objective = (misfit @ misfit + unknowns @ unknowns) / 2
        error, mean = np.sqrt(np.mean(difference[is_fitted] ** 2)), self._count[is_fitted].mean()
        self.history.append({
            "iteration": len(self.history),
            "seconds": clock.seconds,
            "relative_gap": max(x.gap_and_bounds.gap, 0.0),
            "objective": float(objective),
            "percent_rmse": float(100 * error / mean) if mean else None,
        })  # fmt: skip
        if clock.progress:
            clock.progress(dict(self.history[-1]))
        return Trial(x, vehicles, misfit, objective)

    def _jacobian(self, unknowns: np.ndarray) -> LinearOperator:
        """SciPy asks for it only where a step has lowered the objective, which is at the `best` trial."""
        self._stop_if_due()
        x, counts = self.best.x, len(self._count)
        by_trips = self.model.by_trips(x)

        def forth(step: np.ndarray) -> np.ndarray:
            self._stop_if_due()
            trips = x.trips * (self._log_factors @ step.ravel())
            return np.concatenate([self._precision * by_trips.matvec(trips), step.ravel()])

        def back(residuals: np.ndarray) -> np.ndarray:
            misfit, change = np.split(residuals.ravel(), [counts])
            return (x.trips * by_trips.rmatvec(self._precision * misfit)) @ self._log_factors + change

        return LinearOperator((counts + len(unknowns), len(unknowns)), forth, back, dtype=float)
