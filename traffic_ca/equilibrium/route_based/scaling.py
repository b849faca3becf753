"""The diagonal part of Φ in the route-based methods. Each takes the user's γ, or else adapts its own."""

from dataclasses import dataclass, field

import numpy as np

from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.route_based.flow_shifts import MergedShifts

FLATTEST = 1e-9
"""The least curvature, as a share of the typical. It keeps Φ strongly monotone where costs are constant."""


def _typical(curvature: np.ndarray) -> float:
    return float(np.median(curvature[curvature > 0])) if curvature.any() else 1e-100


@dataclass
class IdentityDiagonal:
    """The diagonal I/γ, for gradient projection.

    By default γ follows the curvature that the last moves met, by Barzilai and Borwein's two rules.
    """

    gamma: float | None
    scale: float = 1.0  # stands for 1/γ when the user gives none
    stiff: list[float] = field(default_factory=list)  # the recent scales by the rule of the shorter step

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.full(len(curvature), 1.0 if self.gamma else _typical(curvature))

    def __call__(self, shifts: MergedShifts, slope: np.ndarray) -> np.ndarray:
        """Per merged shift, the diagonal's value, given the slope of each entry's cost."""
        shape = self._shape(shifts.sums(slope, signed=False))
        return shape * self.scale if self.gamma is None else shape / self.gamma

    def learn(self, shifts: MergedShifts, diagonal: np.ndarray, moved: np.ndarray, rise: np.ndarray) -> None:
        """Adapt γ to the last move. `rise` is what that move adds to each entry's cost.

        A long step makes headway where the objective is flat, but overshoots where it is sharply curved. So
        while the two rules disagree, the shortest recent step is taken.
        """
        free = (moved != 0) & (moved > -shifts.back) & (moved < shifts.forth)
        lost = shifts.sums(rise, signed=True)
        curvature = dot(lost, moved)
        if not curvature > 0:
            self.scale = max(self.scale / 10, FLATTEST)
            return
        mean = self.scale * curvature / dot(diagonal, moved**2)
        stiff = self.scale * dot(lost[free], (lost / diagonal)[free]) / curvature
        self.stiff = [*self.stiff[-4:], max(mean, stiff)]
        self.scale = max(max(self.stiff) if mean < 0.5 * self.stiff[-1] else mean, FLATTEST)


class HessianDiagonal(IdentityDiagonal):
    """The diagonal of the Hessian over γ, for scaled gradient projection."""

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.maximum(curvature, FLATTEST * _typical(curvature))


class ProximalDiagonal(IdentityDiagonal):
    """The diagonal I/γ that the proximal point method adds to the whole of ∇f.

    By default γ starts at a typical shift's Newton step, and doubles at each iteration.
    """

    def learn(self, shifts: MergedShifts, diagonal: np.ndarray, moved: np.ndarray, rise: np.ndarray) -> None:
        self.scale = max(self.scale / 2, FLATTEST)
