"""The diagonal part of Φ in the route-based methods. Each takes the user's γ, or else adapts its own."""

from dataclasses import dataclass

import numpy as np

from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.master import hessian_diagonal
from traffic_ca.equilibrium.swaps import Choices

FLATTEST = 1e-9
"""Of the typical curvature. It keeps Φ strongly monotone on choices whose costs are constant."""


def _typical(curvature: np.ndarray) -> float:
    return float(np.median(curvature[curvature > 0])) if curvature.any() else 1e-100


@dataclass
class Identity:
    """I/γ. By default 1/γ is the curvature that the last direction met, as Barzilai and Borwein propose."""

    gamma: float | None
    scale: float = 1.0

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.ones(len(curvature))

    def __call__(self, choices: Choices, slope: np.ndarray) -> np.ndarray:
        shape = self._shape(hessian_diagonal(choices, slope))
        return shape * self.scale if self.gamma is None else shape / self.gamma

    def learn(self, diagonal: np.ndarray, moved: np.ndarray, curvature: float) -> None:
        """`curvature` is dᵀ∇²f d along the move."""
        self.scale = float(np.clip(self.scale * curvature / dot(diagonal, moved**2), self.scale / 100, 1e100))


class Scaled(Identity):
    """The diagonal of the Hessian, over γ."""

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.maximum(curvature, FLATTEST * _typical(curvature))


class Proximal(Identity):
    """I/γ beside the whole of ∇f. By default γ doubles at each iteration, from the typical choice's Newton step."""

    def _shape(self, curvature: np.ndarray) -> np.ndarray:
        return np.full(len(curvature), 1.0 if self.gamma else _typical(curvature))

    def learn(self, diagonal: np.ndarray, moved: np.ndarray, curvature: float) -> None:
        self.scale = max(self.scale / 2, FLATTEST)
