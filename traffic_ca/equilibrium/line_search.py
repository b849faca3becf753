"""The objective along a line, exact enough to tell descent from rounding at a gap of 1e-14."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from traffic_ca.ca.loop import Direction
from traffic_ca.equilibrium.costs import Costs, dot

X = TypeVar("X")


@dataclass(frozen=True)
class Line:
    """The objective on x + ℓd, for the step rules: its slope at x, plus what the change in costs adds.

    Near equilibrium the descent is far smaller than the rounding in the objective. So the slope at x is not
    worked out here. It comes from the subproblem, which has it from cost differences between routes.
    """

    costs: Costs
    x: np.ndarray
    d: np.ndarray
    first_slope: float

    @cached_property
    def _cost(self) -> np.ndarray:
        return self.costs.cost(self.x)

    @cached_property
    def _integral(self) -> float:
        return self.costs.integral(self.x)

    def _rise(self, step: float) -> float:
        return dot(self.costs.cost(self.x + step * self.d) - self._cost, self.d)

    def slope(self, step: float) -> float:
        """The derivative of the objective along d, after this step."""
        return self.first_slope + self._rise(step) if step else self.first_slope

    def change(self, step: float) -> float:
        """How much the objective changes over this step."""
        bend = self.costs.integral(self.x + step * self.d) - self._integral - step * dot(self._cost, self.d)
        size = abs(self._integral) + dot(np.abs(self._cost), np.abs(self.x))
        if np.isnan(size) or abs(bend) < 1e-11 * size:  # no objective, or a bend that rounding hides
            bend = step * (4 * self._rise(step / 2) + self._rise(step)) / 6  # Simpson's rule
        return step * self.first_slope + bend

    def curvature(self) -> float:
        """M‖d‖², where M is the costs' Lipschitz constant on the segment, from five of their slopes."""
        slopes = [self.costs.slope(self.x + step * self.d) for step in np.linspace(0, 1, 5)]
        return dot(np.max(slopes, axis=0), self.d**2)

    def direction(self, point: Callable[[float], X], monotonicity: float | None = None) -> Direction[X]:
        """The line as the step rules take it. `point` gives the iterate after a step.

        `monotonicity` is [Φ(y) − Φ(x)]ᵀd, for a strongly monotone Φ.
        """
        if monotonicity is None:
            return Direction(point, self.change, self.first_slope, self.slope)
        rate = min(monotonicity, -self.first_slope)  # the first, unless the subproblem was truncated
        return Direction(
            point, self.change, -rate, self.slope, safe_step=lambda: rate / max(self.curvature(), 1e-300)
        )
