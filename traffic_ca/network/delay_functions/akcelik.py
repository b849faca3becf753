"""Akçelik's delay function, which adds a queueing delay to the free-flow time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.network.delay_functions.curve import Curve, Links
from traffic_ca.network.delay_functions.hyperbola import hyperbola, hyperbola_area


@dataclass(frozen=True)
class Akcelik(Curve):
    """t₀ + (T / 4) (x − 1 + √((x − 1)² + kx)), for a period T and k = 8J / (hourly capacity × hours)."""

    free_flow_time: np.ndarray
    period: float
    k: np.ndarray

    parameters = ("alpha",)  # the delay parameter J

    @classmethod
    def of(cls, links: Links) -> Self:
        if "alpha" not in links.given and "alpha" not in links.network.given:
            raise InputError("The akcelik function needs its delay parameter J. Give it as alpha.")
        links.require("alpha", links["alpha"] > 0, "its delay parameter J above zero")
        hours = links.network.period_hours
        k = 8 * links["alpha"] / (links["capacity"] * hours)
        return cls(links["free_flow_time"], hours * links.network.units_per_hour, k)

    @staticmethod
    def can_congest(links: Links) -> np.ndarray:
        return np.ones(len(links.rows), bool)  # even those with no free-flow time

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free_flow_time + self.period / 4 * hyperbola(x - 1, self.k * x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        root = np.sqrt((x - 1) ** 2 + self.k * x)
        return self.period / 4 * (hyperbola(x - 1, self.k * x) + self.k / 2) / root

    def integral(self, x: np.ndarray) -> np.ndarray:
        start = self.k / 2 - 1  # (x − 1)² + kx = (x + start)² + 1 − start²
        area = hyperbola_area(start, x + start, self.k * (1 - self.k / 4))
        return self.free_flow_time * x + self.period / 4 * (area - self.k / 2 * x)
