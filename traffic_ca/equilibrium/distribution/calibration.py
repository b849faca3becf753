"""Finding the β at which a gravity model's trips have a given mean cost."""

from dataclasses import dataclass, field

import numpy as np

from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.distribution.cells import Cells
from traffic_ca.equilibrium.distribution.iterate import Distributed
from traffic_ca.errors import InputError

SETTLED = 0.03
"""β is revised once the gap is this share of the mean costs' relative error, which can then be trusted."""

BOLDEST = 3.0
"""A revision changes β by at most this factor."""

LEAST, MOST = 1e-4, 100.0
"""The range of β × mean cost. Below it trips ignore costs, and above it they are as short as can be."""


def mean_costs(cells: Cells, trips: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Per gravity model, the mean cost of a trip."""
    return np.array([dot(trips[m.cells], cost[m.cells]) / trips[m.cells].sum() for m in cells.matrices])


@dataclass
class Calibration:
    """Broyden's secant method on ln β, for the models that ask for a mean cost. It acts within the loop."""

    targets: np.ndarray  # per gravity model, its mean cost, or NaN if its β is given
    jacobian: np.ndarray = field(init=False)  # of the errors, by ln β
    last: tuple[np.ndarray, np.ndarray] | None = None  # the last revision of ln β, and the errors before it

    @classmethod
    def of(cls, cells: Cells) -> "Calibration | None":
        targets = np.array([matrix.gravity.mean_cost or np.nan for matrix in cells.matrices])
        return cls(targets) if np.isfinite(targets).any() else None

    def __call__(self, x: Distributed) -> None:
        """Add the mean costs' relative error to x's gap. If the rest has settled, first give x a better β."""
        errors, gap = self._errors(x, x.trips), x.gap_and_bounds.gap
        error = float(np.abs(errors).sum())
        if gap <= SETTLED * error and gap + error > x.flows.goal:
            x.cells = x.cells.with_betas(self._revised(x, errors))
            x.measure()
        x.gap_and_bounds = x.gap_and_bounds._replace(gap=x.gap_and_bounds.gap + error, lower_bound=np.nan)

    def _errors(self, x: Distributed, trips: np.ndarray) -> np.ndarray:
        return (mean_costs(x.cells, trips, x.cost) / self.targets - 1)[np.isfinite(self.targets)]

    def _revised(self, x: Distributed, errors: np.ndarray) -> np.ndarray:
        """The next β of every model."""
        sought, betas = np.isfinite(self.targets), x.cells.betas.copy()
        self._refuse_out_of_reach(x, errors)
        if self.last is not None:
            step, before = self.last
            self.jacobian += np.outer(errors - before - self.jacobian @ step, step) / (step @ step)
        if self.last is None or not (self.jacobian.diagonal() < 0).all():  # start from that at fixed costs
            steeper = x.cells.with_betas(1.01 * betas).gravity(x.cost)
            slope = (self._errors(x, steeper) - self._errors(x, x.wanted)) / np.log(1.01)
            self.jacobian = np.diag(np.minimum(slope, -1e-9))
        step = np.clip(np.linalg.lstsq(self.jacobian, -errors)[0], -np.log(BOLDEST), np.log(BOLDEST))
        self.last = step, errors
        betas[sought] *= np.exp(step)
        return betas

    def _refuse_out_of_reach(self, x: Distributed, errors: np.ndarray) -> None:
        for k, error in zip(np.flatnonzero(np.isfinite(self.targets)).tolist(), errors, strict=True):
            target, reached = self.targets[k], self.targets[k] * (1 + error)
            steepness = x.cells.betas[k] * reached
            if (steepness < LEAST and error < 0) or (steepness > MOST and error > 0):
                way = "ignore costs" if error < 0 else "are as short as the trip ends allow"
                raise InputError(
                    f"No beta gives the trips{x.cells.matrices[k].of} a mean cost of {target:g}: it is "
                    f"{reached:.4g} even if they {way}. Check the unit, and that it includes weighted tolls."
                )
