"""Elastic demand as a cost mapping on each pair's trips: minus the cost at which so many would travel."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from traffic_ca.equilibrium.costs import Costs, dot

FEWEST = 1e-100
"""Of a pair's reference trips. The last trip is worth infinitely much, so there is always a little left."""

NEGATIVE_LOGSUM = (
    "Under logit route choice the cost is the logsum, which is zero or less where theta is small and a "
    "short trip has many routes. The power function has no value there. Use the exponential or the linear "
    "function, or a larger theta."
)


class DemandCurve(Costs, Protocol):
    @property
    def may_vanish(self) -> bool: ...

    def trips(self, cost: np.ndarray) -> np.ndarray: ...


def of_pairs(curve: DemandCurve, span: slice) -> DemandCurve:
    """The curves of some of the pairs."""
    return type(curve)(**{name: values[span] for name, values in vars(curve).items()})


@dataclass(frozen=True)
class Linear:
    intercept: np.ndarray
    fall: np.ndarray
    may_vanish = True

    def trips(self, cost: np.ndarray) -> np.ndarray:
        return np.maximum(self.intercept - self.fall * cost, 0.0)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return (flow - self.intercept) / self.fall

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return 1 / self.fall

    def integral(self, flow: np.ndarray) -> float:
        return dot(flow, (flow / 2 - self.intercept) / self.fall)


@dataclass(frozen=True)
class _AroundReference:
    """A curve through the reference trips and cost. Its integral starts there, as it may diverge at zero."""

    reference_trips: np.ndarray
    reference_cost: np.ndarray
    may_vanish = False

    def _share(self, flow: np.ndarray) -> np.ndarray:
        return np.maximum(flow / self.reference_trips, FEWEST)


@dataclass(frozen=True)
class Power(_AroundReference):
    elasticity: np.ndarray

    def trips(self, cost: np.ndarray) -> np.ndarray:
        """Infinite at a cost of zero or less, where a whole power would give a number that means nothing."""
        return self.reference_trips * (np.maximum(cost, 0.0) / self.reference_cost) ** self.elasticity

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return -self.reference_cost * self._share(flow) ** (1 / self.elasticity)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self.cost(flow) / (self.elasticity * self._share(flow) * self.reference_trips)

    def integral(self, flow: np.ndarray) -> float:
        power, log = 1 + 1 / self.elasticity, np.log(self._share(flow))
        area = np.divide(np.expm1(power * log), power, out=log, where=power != 0)
        return -dot(self.reference_trips * self.reference_cost, area)


@dataclass(frozen=True)
class Exponential(_AroundReference):
    sensitivity: np.ndarray

    def trips(self, cost: np.ndarray) -> np.ndarray:
        return self.reference_trips * np.exp(-self.sensitivity * (cost - self.reference_cost))

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return np.log(self._share(flow)) / self.sensitivity - self.reference_cost

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return 1 / (self.sensitivity * self._share(flow) * self.reference_trips)

    def integral(self, flow: np.ndarray) -> float:
        share = self._share(flow)
        area = (share * np.log(share) - share + 1) / self.sensitivity - self.reference_cost * (share - 1)
        return dot(self.reference_trips, area)
