"""The least-squares problem of matrix estimation, and its solution by SciPy's Gauss–Newton method.

The residuals are each fitted count's misfit, in standard errors, and then the unknowns of `factors`. Each
evaluation is an equilibrium, and each Gauss–Newton step needs only products with its derivative.

The counts' standard error is an unknown too. It holds the faults of the network and of route choice, which
no matrix should be bent to hide, and it shows in the misfit that remains. So the search alternates: it fits
the matrix at one error, and starts again whenever the misfit has come to call for another.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator

from traffic_ca.analysis.saved_routes import start_from
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.studies.equilibria import CutShort, equilibrium, stop_if_due
from traffic_ca.studies.estimation.count_model import CountModel
from traffic_ca.studies.estimation.factors import factored, log_factors

GAP = 1e-6
"""Where each equilibrium of the search stops. The result is then solved as the user has asked."""

LEAST_COUNT = 100
"""In vehicles an hour. A smaller count is as uncertain as this one, so that a zero need not be met."""

LEAST_ERROR, EXACT_COUNTS = 0.4, 30
"""The counts' error, as a GEH, is at least the first. It is averaged as if so many more counts fitted
exactly, since a few counts cannot show that they are wrong and the prior right."""

ERROR_CHANGE = 1.2
"""The search starts again when the error has changed by this factor."""

LEAST_GAIN = LEAST_STEP = 0.01
"""The search has converged when a step gains less than this share of the sum of squares, or has been cut to
this share of the whole change so far, as happens at a kink of the equilibrium."""

INNER_STEPS = 40
"""The most iterations of LSMR for one Gauss–Newton step."""


class Trial(NamedTuple):
    """One matrix and its equilibrium."""

    unknowns: np.ndarray
    x: RouteFlows
    vehicles: np.ndarray  # [class, link]
    misfit: np.ndarray  # per count, about its GEH × √weight, with the sign of modelled − count


@dataclass(eq=False)
class Search:
    """The search from the prior's equilibrium. It has the `best` trial so far, whenever it is stopped."""

    model: CountModel
    clock: Monitor  # the whole study's: its time limit and Ctrl-C hold for every solve
    weight: np.ndarray  # per count; zero for those that are not fitted
    prior_weight: float
    most_equilibria: int
    history: list[dict[str, Any]] = field(default_factory=list, init=False)
    best: Trial = field(init=False)
    error: float = field(init=False)  # the counts' standard error, as a GEH

    def __post_init__(self) -> None:
        self._log_factors = log_factors(self.model.formulation)
        self._count = self.model.counts.rows["count"].to_numpy()
        self._counts = self.weight.sum() + EXACT_COUNTS

    def start(self, warm: WarmStart | None) -> None:
        """Solve the prior as the first trial. Its flows fix the divisor of each count's GEH."""
        hours, prior = self.model.hours, self._solve(self.model.formulation.problem.trips, warm)
        size = (self._count + self.model.modelled(self.model.vehicles(prior))) / 2
        self._to_misfit = np.sqrt(self.weight / (hours * np.maximum(size, LEAST_COUNT * hours)))
        self.best = self._trial(np.zeros(self._log_factors.shape[1]), prior)
        self.error = self._error_of(self.best)
        self._record(self.best)

    def run(self) -> str:
        """Search, and return why it has ended."""
        while (reason := self._fit_matrix()) is None:
            self.error = self._error_of(self.best)
        return reason

    def _fit_matrix(self) -> str | None:
        """Minimise at the present error. Returns the reason to end, or None if the error is to change."""
        start = self.best.unknowns
        try:
            least_squares(
                self._residuals_at,
                start,
                self._jacobian,
                ftol=LEAST_GAIN,
                xtol=LEAST_STEP,
                # From zero this is the first trust region, and it holds every better point.
                x_scale=np.linalg.norm(self._residuals(self.best)) / np.sqrt(self.prior_weight) or 1.0,
                tr_solver="lsmr",
                tr_options={"maxiter": INNER_STEPS, "regularize": False},
                max_nfev=self.most_equilibria + 1,
            )
        except CutShort as stop:
            return stop.args[0]
        return None if self._error_has_changed else "converged"

    def _residuals_at(self, unknowns: np.ndarray) -> np.ndarray:
        if np.array_equal(unknowns, self.best.unknowns):
            return self._residuals(self.best)
        self._stop_if_due()
        formulation = self.model.formulation
        trips = factored(formulation.problem.trips, self._log_factors @ unknowns)
        x = self._solve(trips, start_from(formulation, self.best.x))
        self._stop_if_due()  # an unfinished equilibrium is no trial
        trial = self._trial(unknowns, x)
        self._record(trial)
        self.best = min(self.best, trial, key=self._objective)
        return self._residuals(trial)

    def _jacobian(self, unknowns: np.ndarray) -> LinearOperator:
        """SciPy asks for it only where a step has lowered the objective, which is at the `best` trial."""
        self._stop_if_due()
        if self._error_has_changed:
            raise CutShort(None)
        x, scale, root = self.best.x, self._to_misfit / self.error, np.sqrt(self.prior_weight)
        by_trips = self.model.by_trips(x)

        def forth(step: np.ndarray) -> np.ndarray:
            self._stop_if_due()
            trips = x.trips * (self._log_factors @ step.ravel())
            return np.concatenate([scale * by_trips.matvec(trips), root * step.ravel()])

        def back(residuals: np.ndarray) -> np.ndarray:
            misfit, change = np.split(residuals.ravel(), [len(scale)])
            return (x.trips * by_trips.rmatvec(scale * misfit)) @ self._log_factors + root * change

        return LinearOperator((len(scale) + len(unknowns), len(unknowns)), forth, back, dtype=float)

    def _solve(self, trips: np.ndarray, warm: WarmStart | None) -> RouteFlows:
        prior = self.model.formulation
        return equilibrium(replace(prior, problem=replace(prior.problem, trips=trips)), GAP, self.clock, warm)

    def _stop_if_due(self) -> None:
        stop_if_due(self.clock)
        if len(self.history) >= self.most_equilibria:
            raise CutShort("max_equilibria")

    def _trial(self, unknowns: np.ndarray, x: RouteFlows) -> Trial:
        vehicles = self.model.vehicles(x)
        return Trial(unknowns, x, vehicles, self._to_misfit * (self.model.modelled(vehicles) - self._count))

    def _residuals(self, trial: Trial) -> np.ndarray:
        return np.concatenate([trial.misfit / self.error, np.sqrt(self.prior_weight) * trial.unknowns])

    def _objective(self, trial: Trial) -> float:
        """The negative log-posterior, less a constant. Refitting the matrix or the error lowers it."""
        squares = np.square(self._residuals(trial)).sum()
        return float(squares / 2 + self._counts * np.log(self.error / LEAST_ERROR))

    def _error_of(self, trial: Trial) -> float:
        return max(float(np.sqrt(trial.misfit @ trial.misfit / self._counts)), LEAST_ERROR)

    @property
    def _error_has_changed(self) -> bool:
        return not 1 / ERROR_CHANGE < self._error_of(self.best) / self.error < ERROR_CHANGE

    def _record(self, trial: Trial) -> None:
        clock, is_fitted = self.clock, self.weight > 0
        count, modelled = self._count[is_fitted], self.model.modelled(trial.vehicles)[is_fitted]
        error = np.sqrt(np.mean((modelled - count) ** 2))
        self.history.append({
            "iteration": len(self.history),
            "seconds": clock.seconds,
            "relative_gap": max(trial.x.gap_and_bounds.gap, 0.0),
            "objective": self._objective(trial),
            "percent_rmse": float(100 * error / count.mean()) if count.any() else None,
        })  # fmt: skip
        if clock.progress:
            clock.progress(dict(self.history[-1]))
