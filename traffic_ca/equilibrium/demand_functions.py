"""Elastic demand: each OD pair's trips as a function of its cost.

To the solver, a demand function is one more cost mapping. Its `flow` is the pairs' trips, and its `cost` is
minus the inverse demand: minus the cost at which so many would travel.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from traffic_ca.equilibrium.costs import Costs, dot

FEWEST = 1e-100
"""The least share of its reference trips that a pair keeps. At zero the inverse demand is infinite."""

NEGATIVE_LOGSUM = (
    "Under logit route choice the cost is the logsum, which is zero or less where theta is small and a "
    "short trip has many routes. The power function has no value there. Use the exponential or the linear "
    "function, or a larger theta."
)


class DemandFunction(Costs, Protocol):
    @property
    def may_vanish(self) -> bool:
        """Whether a pair's trips can fall to zero."""

    def trips(self, cost: np.ndarray) -> np.ndarray:
        """Per OD pair, the trips that are made at this cost."""


def of_pairs(curve: DemandFunction, span: slice) -> DemandFunction:
    """The demand functions of some of the OD pairs."""
    return type(curve)(**{name: values[span] for name, values in vars(curve).items()})


@dataclass(frozen=True)
class Linear:
    """trips = intercept − fall × cost, and at least zero."""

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
    """A function through the reference trips and cost. Its integral starts there, as it may diverge at 0."""

    reference_trips: np.ndarray
    reference_cost: np.ndarray
    may_vanish = False

    def _share(self, flow: np.ndarray) -> np.ndarray:
        return np.maximum(flow / self.reference_trips, FEWEST)


@dataclass(frozen=True)
class Power(_AroundReference):
    """Constant elasticity: trips = reference trips × (cost / reference cost) ^ elasticity."""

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
    """trips = reference trips × exp(−sensitivity × (cost − reference cost))."""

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
