"""Logit route choice on bushes: Dial's loading, its derivative, and Fisk's entropy term."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.costs import dot
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import offsets

LEAST_FLOW = 1e-280
"""Stands for a flow of zero in a logarithm."""


@dataclass(frozen=True, eq=False)
class ChoiceSet:
    """The routes that one block's OD pairs choose among."""

    bushes: Bushes  # with no flows. The entries into one vertex stand together
    bias: np.ndarray  # per entry, −ln of its weight in the route set

    @cached_property
    def vertices(self) -> int:
        return self.bushes.vertices

    def choose(self, cost: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
        """Each entry's share of its vertex, and each vertex's logsum: −ln Σ weight × exp(−θ × cost) / θ."""
        shares, logsum = np.empty(len(self.bias)), np.zeros(self.vertices)
        _choose(self.bushes, cost, self.bias, theta, logsum, shares)
        return shares, logsum

    def logsums(self, cost: np.ndarray, theta: float) -> np.ndarray:
        """Per OD pair, its logsum at these arc costs."""
        return self.choose(cost, theta)[1][self.bushes.end]

    def detours(self, cost: np.ndarray, theta: float) -> np.ndarray:
        """Per entry, its cost less the logsum's rise along it: minus the `Entropy`'s cost at the loading.

        This holds where the entry's share rounds to zero.
        """
        logsum, bushes = self.choose(cost, theta)[1], self.bushes
        return logsum[bushes.tail] + cost[bushes.arc] - logsum[bushes.head]


@kernel
def _choose(
    bushes: Bushes, cost: np.ndarray, bias: np.ndarray, theta: float, logsum: np.ndarray, shares: np.ndarray
) -> None:
    """Dial's forward pass. Each vertex is measured from its best entry, so no θ or cost overflows."""
    arc, tail, head, _, _ = bushes
    first, scale = 0, 1 / theta
    while first < len(arc):
        vertex, last, best, total = head[first], first, np.inf, 0.0
        while last < len(arc) and head[last] == vertex:
            shares[last] = logsum[tail[last]] + cost[arc[last]] + bias[last] * scale
            best, last = min(best, shares[last]), last + 1
        for entry in range(first, last):
            shares[entry] = 1.0 if shares[entry] == best else np.exp(theta * (best - shares[entry]))
            total += shares[entry]
        logsum[vertex] = best
        if total != 1:
            logsum[vertex] -= np.log(total) * scale
            for entry in range(first, last):
                shares[entry] /= total
        first = last


class BlockLoading(NamedTuple):
    """One block's logit loading."""

    bushes: Bushes  # with its flows
    shares: np.ndarray  # per entry
    vertices: int

    def derivative(self, rise: np.ndarray, theta: float, fall: np.ndarray) -> np.ndarray:
        """Per arc, the rate at which its flow changes as the arcs' costs `rise`.

        `fall` is how many trips each OD pair loses per unit of its logsum. It is empty at fixed demand.
        """
        change = np.zeros(len(rise))
        _differentiate(self.bushes, self.shares, rise, theta, fall, np.zeros((2, self.vertices)), change)
        return change


@kernel
def _differentiate(
    bushes: Bushes,
    shares: np.ndarray,
    rise: np.ndarray,
    theta: float,
    fall: np.ndarray,
    room: np.ndarray,
    change: np.ndarray,
) -> None:
    """Dial's two passes, differentiated: the logsums' changes forwards, and the flows' backwards."""
    (arc, tail, head, flow, end), logsum, arriving = bushes, room[0], room[1]
    for entry in range(len(arc)):
        logsum[head[entry]] += shares[entry] * (logsum[tail[entry]] + rise[arc[entry]])
    for pair in range(len(fall)):
        arriving[end[pair]] -= fall[pair] * logsum[end[pair]]
    for entry in range(len(arc) - 1, -1, -1):
        detour = logsum[tail[entry]] + rise[arc[entry]] - logsum[head[entry]]
        gained = shares[entry] * arriving[head[entry]] - theta * flow[entry] * detour
        arriving[tail[entry]] += gained
        change[arc[entry]] += gained


@dataclass(frozen=True)
class Entropy:
    """Σ route flow × ln(its share of the pair / its weight) / θ, as a cost mapping on all bushes' entries."""

    head: np.ndarray  # numbered across the blocks
    bias: np.ndarray
    theta: float

    @classmethod
    def of(cls, blocks: Sequence[ChoiceSet], theta: float) -> "Entropy":
        first = offsets(np.array([routes.vertices for routes in blocks], np.int64))
        heads = [routes.bushes.head + at for routes, at in zip(blocks, first, strict=False)]
        bias = np.concatenate([np.empty(0), *(routes.bias for routes in blocks)])
        return cls(np.concatenate([first[:0], *heads]), bias, theta)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        flow = np.maximum(flow, LEAST_FLOW)
        flow /= np.bincount(self.head, flow)[self.head]
        cost = np.log(flow, out=flow)  # in place, as these are the largest arrays of a run
        cost += self.bias
        cost /= self.theta
        return cost

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """Zero: the term is kept whole in every subproblem, so no bound on a step counts its curvature."""
        return np.zeros(len(flow))

    def integral(self, flow: np.ndarray) -> float:
        return dot(flow, self.cost(flow))
