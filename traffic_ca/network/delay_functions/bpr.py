"""The delay function of the Bureau of Public Roads, which is the default."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from traffic_ca.network.delay_functions.curve import Curve, Links


@dataclass(frozen=True)
class BPR(Curve):
    """t₀ (1 + α x^β)."""

    free_flow_time: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray

    parameters = ("alpha", "beta")

    @classmethod
    def of(cls, links: Links) -> Self:
        return cls(links["free_flow_time"], links["alpha"], links["beta"])

    @staticmethod
    def can_congest(links: Links) -> np.ndarray:
        return (links["free_flow_time"] > 0) & (links["alpha"] * links["beta"] > 0)

    @staticmethod
    def constant_times(links: Links) -> np.ndarray:
        return links["free_flow_time"] * np.where(links["beta"] == 0, 1 + links["alpha"], 1.0)

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free_flow_time * (1 + self.alpha * _power(x, self.beta))

    def slope(self, x: np.ndarray) -> np.ndarray:
        x = np.maximum(x, 1e-12)  # for β < 1 the slope at zero is infinite
        return self.free_flow_time * self.alpha * self.beta * _power(x, self.beta) / x

    def integral(self, x: np.ndarray) -> np.ndarray:
        return self.free_flow_time * x * (1 + self.alpha * _power(x, self.beta) / (self.beta + 1))


def _power(x: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return np.square(x * x) if (exponent == 4).all() else x**exponent  # the usual power, ten times faster
