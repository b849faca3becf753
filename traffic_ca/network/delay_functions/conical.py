"""Spiess's conical delay function."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from traffic_ca.network.delay_functions.curve import Curve, Links
from traffic_ca.network.delay_functions.hyperbola import hyperbola, hyperbola_area


@dataclass(frozen=True)
class Conical(Curve):
    """t₀ (2 + √(α²(1 − x)² + β²) − α(1 − x) − β), with β = (2α − 1) / (2α − 2)."""

    free_flow_time: np.ndarray
    alpha: np.ndarray

    parameters = ("alpha",)

    @classmethod
    def of(cls, links: Links) -> Self:
        links.require("alpha", links["alpha"] > 1, "an alpha above 1, such as 4")
        return cls(links["free_flow_time"], links["alpha"])

    @property
    def beta(self) -> np.ndarray:
        return (2 * self.alpha - 1) / (2 * self.alpha - 2)

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free_flow_time * (2 - self.beta + hyperbola(self.alpha * (x - 1), self.beta**2))

    def slope(self, x: np.ndarray) -> np.ndarray:
        over = self.alpha * (x - 1)
        return self.free_flow_time * self.alpha * (1 + over / np.hypot(over, self.beta))

    def integral(self, x: np.ndarray) -> np.ndarray:
        area = hyperbola_area(-self.alpha, self.alpha * (x - 1), self.beta**2)
        return self.free_flow_time * ((2 - self.beta) * x + area / self.alpha)
