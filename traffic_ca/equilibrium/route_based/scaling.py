"""The diagonal part of Φ in the route-based methods. Each takes the user's γ, or else adapts its own."""

from dataclasses import dataclass, field

import numpy as np

from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.route_based.flow_shifts import Choices
from traffic_ca.equilibrium.route_based.master import side_sums

FLATTEST = 1e-9
"""Of the typical curvature. It keeps Φ strongly monotone on choices whose costs are constant."""


def _typical(curvature: np.ndarray) -> float:
    return float(np.median(curvature[curvature > 0])) if curvature.any() else 1e-100


@dataclass
class Identity:
    """I/γ.

    By default γ follows the curvature that the last moves met, by Barzilai and Borwein's two rules.
    """

    gamma: float | None
    scale: float = 1.0
    stiff: list[float] = field(default_factory=list)

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.full(len(curvature), 1.0 if self.gamma else _typical(curvature))

    def __call__(self, choices: Choices, slope: np.ndarray) -> np.ndarray:
        shape = self._shape(side_sums(choices, slope).sum(axis=1))
        return shape * self.scale if self.gamma is None else shape / self.gamma

    def learn(self, choices: Choices, diagonal: np.ndarray, moved: np.ndarray, rise: np.ndarray) -> None:
        """`rise` is what the move adds to each entry's cost.

        A long step makes headway where the objective is flat, but disturbs it where it is stiff. So
        while the two rules disagree, the shortest recent step is taken.
        """
        free = (moved != 0) & (moved > -choices.back) & (moved < choices.forth)
        lost = np.diff(side_sums(choices, rise))[:, 0]
        curvature = dot(lost, moved)
        if not curvature > 0:
            self.scale = max(self.scale / 10, FLATTEST)
            return
        mean = self.scale * curvature / dot(diagonal, moved**2)
        stiff = self.scale * dot(lost[free], (lost / diagonal)[free]) / curvature
        self.stiff = [*self.stiff[-4:], max(mean, stiff)]
        self.scale = max(max(self.stiff) if mean < 0.5 * self.stiff[-1] else mean, FLATTEST)


class Scaled(Identity):
    """The diagonal of the Hessian, over γ."""

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.maximum(curvature, FLATTEST * _typical(curvature))


class Proximal(Identity):
    """I/γ beside the whole of ∇f.

    By default γ doubles at each iteration, from a typical choice's Newton step.
    """

    def learn(self, choices: Choices, diagonal: np.ndarray, moved: np.ndarray, rise: np.ndarray) -> None:
        self.scale = max(self.scale / 2, FLATTEST)
