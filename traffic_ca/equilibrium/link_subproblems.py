"""The subproblems of the Frank–Wolfe family, which need only link flows."""

from dataclasses import dataclass, field, replace

import numpy as np

from traffic_ca.ca.loop import Direction, Subproblem, descend
from traffic_ca.ca.steps import Exact
from traffic_ca.equilibrium.costs import Affine, dot
from traffic_ca.equilibrium.line import Line
from traffic_ca.equilibrium.link_flows import LinkFlows, Loading


def towards(x: LinkFlows, y: Loading, monotonicity: float | None = None) -> Direction[LinkFlows] | None:
    d = y.values - x.loading.values
    if not d.any():
        return None
    line = Line(x.loader.whole(x.times), x.state, x.loader.state(d), dot(x.gradient, d))
    return line.direction(lambda step: x.at(x.loading.towards(y, step)), monotonicity)


def linear(x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
    """Φ = 0, solved exactly by the oracle (Application 1)."""
    return towards(x, x.response[0])


@dataclass(frozen=True)
class TruncatedLinear:
    """Φ = 0, solved for only the `share` of the origins that have most to gain (section 5.2)."""

    share: float

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        y, owner = x.response[0], x.loader.owner
        gain = np.bincount(owner, x.gradient * (x.loading.values - y.values))
        chosen = np.zeros(len(gain), bool)
        chosen[np.argsort(-gain, kind="stable")[: max(1, round(self.share * len(gain)))]] = True
        return towards(x, x.loading.with_parts(y, chosen, owner))


@dataclass
class Conjugate:
    """Φ = 0, with its solution mixed with the last `memory` targets so that the directions are conjugate.

    After Mitradjieva and Lindberg. The paper does not cover it: the target solves no subproblem.
    """

    memory: int
    targets: list[Loading] = field(default_factory=list)  # the latest first

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        y, costs = x.response[0], x.loader.whole(x.times)
        ways = [x.loader.state(target.values) - x.state for target in (y, *self.targets)]
        here = costs.cost(x.state)
        bends = [costs.cost(x.state + way / 128) - here for way in ways[1:]]  # the Hessian times each
        products = np.array([[dot(bend, way) for way in ways] for bend in bends]).reshape(-1, len(ways))
        target = y
        for used in range(len(self.targets), 0, -1):
            square = products[:used, 1 : used + 1]
            if np.linalg.det(square) > 1e-12 * abs(square.diagonal().prod()):
                weights = np.linalg.solve(square, -products[:used, 0])
                if (weights >= 0).all() and weights.sum() < 1e4:
                    for old, weight, total in zip(self.targets, weights, 1 + weights.cumsum(), strict=False):
                        target = target.towards(old, weight / total)
                    break
        direction = towards(x, target)
        if direction is None or not direction.predicted < 0:
            target, direction = y, towards(x, y)
        self.targets = [target, *self.targets][: self.memory]
        return direction


@dataclass(frozen=True)
class Regularized:
    """Φ = the link slopes + I/γ, minimised by so many steps of an inner Frank–Wolfe method (Migdalas).

    By default 1/γ is a tenth of the links' mean slope. Φ can fall below zero on a link, which the
    oracle then takes as zero.
    """

    gamma: float | None
    steps: int
    memory: int = 0

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        flow = x.state[: x.problem.links]
        slope = x.times.slope(flow)
        typical = dot(slope, flow) / flow.sum() if flow.any() else 0.0
        phi = Affine(flow, x.time, slope + (0.1 * typical if self.gamma is None else 1 / self.gamma))
        start = replace(x, times=phi)
        start.__dict__["response"] = x.response  # Φ and the times agree at x, so the oracle's answer stands
        inner: Subproblem[LinkFlows] = Conjugate(self.memory) if self.memory else linear
        y, _ = descend(start, inner, Exact(1e-4), lambda _, steps, __: steps == self.steps)
        shift = y.state[: len(flow)] - flow
        return towards(x, y.loading, max(dot(phi.rise, shift**2), 1e-300))
