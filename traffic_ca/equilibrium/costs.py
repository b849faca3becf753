"""Link costs as functions of the flows, each with its derivative and its integral, the objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from traffic_ca.network.delay_functions.curve import Curve


class Costs(Protocol):
    """A cost mapping: from a vector of flows to a vector of costs."""

    def cost(self, flow: np.ndarray) -> np.ndarray: ...

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """The diagonal of the Jacobian."""

    def integral(self, flow: np.ndarray) -> float:
        """The objective whose gradient is `cost`. NaN where there is none."""


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product. Not `a @ b`, which starts BLAS threads and whose last digits depend on how many."""
    return float((a * b).sum())


@dataclass(frozen=True)
class LinkTimes:
    """Each link's time at its own flow. Their integral is Beckmann's objective."""

    constant: np.ndarray  # the time of the links that are in no group
    groups: Sequence[tuple[np.ndarray, Curve]]  # the links that share each delay function
    capacity: np.ndarray  # over the whole period
    preload: np.ndarray

    @property
    def varies(self) -> np.ndarray:
        """Per link, whether its time depends on its flow."""
        varies = np.zeros(len(self.constant), bool)
        for rows, _ in self.groups:
            varies[rows] = True
        return varies

    def _ratio(self, flow: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The volume/capacity ratio of some links, preload included."""
        return (np.maximum(flow, 0.0) + self.preload)[rows] / self.capacity[rows]

    def cost(self, flow: np.ndarray) -> np.ndarray:
        time = self.constant.copy()
        for rows, curve in self.groups:
            time[rows] = curve.time(self._ratio(flow, rows))
        return time

    def slope(self, flow: np.ndarray) -> np.ndarray:
        slope = np.zeros(len(flow))
        for rows, curve in self.groups:
            slope[rows] = curve.slope(self._ratio(flow, rows)) / self.capacity[rows]
        return slope

    def integral(self, flow: np.ndarray) -> float:
        area = self.constant * flow
        for rows, curve in self.groups:
            preloaded = curve.integral(self._ratio(0 * flow, rows)) if self.preload.any() else 0.0
            area[rows] = (curve.integral(self._ratio(flow, rows)) - preloaded) * self.capacity[rows]
        return float(area.sum())


@dataclass(frozen=True)
class Marginal:
    """Marginal costs t + v t′: what one more car costs everyone. Their equilibrium is the system optimum."""

    times: Costs

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.times.cost(flow) + np.maximum(flow, 0.0) * self.times.slope(flow)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """2t′ + v t″, with t″ by a difference: its error can slow a Newton step, but not move the optimum."""
        slope = self.times.slope(flow)
        return np.maximum(2 * slope + (self.times.slope(flow * 1.001) - slope) * 1000, 0.0)

    def integral(self, flow: np.ndarray) -> float:
        return dot(flow, self.times.cost(flow))


@dataclass(frozen=True)
class GiveWay:
    """Codina's junction costs: t₀ + ln(1 + exp(θ b (x − 1))) / θ on a link that gives way.

    x adds to the link's own v/c those of the priority links into its node. They do not feel it in
    turn, so the Jacobian is not symmetric and no objective exists (section 2.2).
    """

    times: LinkTimes  # constant on the links that give way
    yields: np.ndarray  # the links that give way
    priority: np.ndarray  # the links that have priority
    head: np.ndarray  # per link, the node where it ends

    THETA, B = 0.2, 4.0

    def _excess(self, flow: np.ndarray) -> np.ndarray:
        """θ b (x − 1), for each link that gives way."""
        flow, capacity = flow + self.times.preload, self.times.capacity
        ratio = flow[self.priority] / capacity[self.priority]
        crossing = np.bincount(self.head[self.priority], ratio, minlength=self.head.max() + 1)
        x = flow[self.yields] / capacity[self.yields] + crossing[self.head[self.yields]]
        return self.THETA * self.B * (x - 1)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        time = self.times.cost(flow)
        time[self.yields] += np.logaddexp(0, self._excess(flow)) / self.THETA
        return time

    def slope(self, flow: np.ndarray) -> np.ndarray:
        slope = self.times.slope(flow)
        slope[self.yields] = self.B / (1 + np.exp(-self._excess(flow))) / self.times.capacity[self.yields]
        return slope

    def integral(self, flow: np.ndarray) -> float:
        return np.nan


@dataclass(frozen=True)
class Affine:
    """Costs that are linear in the flow: level + rise × (flow − at). Subproblems use them as their Φ."""

    at: np.ndarray
    level: np.ndarray
    rise: np.ndarray

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.level + self.rise * (flow - self.at)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self.rise

    def integral(self, flow: np.ndarray) -> float:
        return dot(self.level + self.cost(flow), flow - self.at) / 2

    def joined(self, other: "Affine") -> "Affine":
        """These costs on the first entries, and the other's on the rest."""
        return Affine(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Joined:
    """Two mappings side by side: `left` on the first `size` entries, and `right` on the others."""

    left: Costs
    size: int
    right: Costs

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return np.concatenate([self.left.cost(flow[: self.size]), self.right.cost(flow[self.size :])])

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return np.concatenate([self.left.slope(flow[: self.size]), self.right.slope(flow[self.size :])])

    def integral(self, flow: np.ndarray) -> float:
        return self.left.integral(flow[: self.size]) + self.right.integral(flow[self.size :])
