"""The subproblems of the Frank–Wolfe family, which need only link flows."""

from dataclasses import dataclass, field

import numpy as np

from traffic_ca.ca.loop import Direction, descend
from traffic_ca.ca.steps import Exact
from traffic_ca.equilibrium.costs import Affine, Costs, dot
from traffic_ca.equilibrium.demand_functions import Linear
from traffic_ca.equilibrium.line_search import Line
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.loading import Loading


def towards(x: LinkFlows, y: Loading, monotonicity: float | None = None) -> Direction[LinkFlows] | None:
    """The direction from x to the loading y, or None if they are the same."""
    d = y.values - x.loading.values
    if not d.any():
        return None
    line = Line(x.loader.cost_mapping(x.times), x.state, x.loader.state(d), dot(x.gradient, d))
    return line.direction(lambda step: x.at(x.loading.towards(y, step)), monotonicity)


def linear(x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
    """Φ = 0: the direction to the all-or-nothing loading (Application 1)."""
    return towards(x, x.response[0])


@dataclass
class FrankWolfe:
    """Frank–Wolfe: Φ = 0, for a `share` of the origins, made conjugate to the last `memory` directions.

    With elastic demand at least one earlier direction is used. Plain steps would zigzag between routes, and
    leave the number of trips nearly where it is.
    """

    memory: int = 0
    share: float = 1.0
    targets: list[Loading] = field(default_factory=list)  # where the last directions led, the latest first

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        y = x.response[0] if self.share == 1 else _truncated(x, self.share)
        target = _conjugate(x, y, self.targets) if self.targets else y
        direction = towards(x, target)
        if target is not y and (direction is None or not direction.predicted < 0):
            target, direction = y, towards(x, y)
        self.targets = [target, *self.targets][: max(self.memory, x.problem.elastic is not None)]
        return direction


def _truncated(x: LinkFlows, share: float) -> Loading:
    """The all-or-nothing loading for a share of the origins, and x for the others (section 5.2).

    The parts of the origins are picked greedily: each time the one with which the direction promises the most
    descent, which is its gain squared over its curvature.
    """
    y, owner, links, flows = x.response[0], x.loader.owner, x.problem.links, x.loader.cuts[0]
    d, slope = y.values - x.loading.values, x.loader.cost_mapping(x.times).slope(x.state)
    gain = np.bincount(owner, -x.gradient * d)
    shifts = d[:flows].reshape(len(gain), -1)[:, :links]
    curvature = np.einsum("pa,qa->pq", shifts * slope[:links], shifts)
    curvature += np.diag(np.bincount(owner[flows:], slope[links:] * d[flows:] ** 2, len(gain)))
    chosen = np.zeros(len(gain), bool)
    for _ in range(max(1, round(share * len(gain)))):
        bend = curvature[chosen][:, chosen].sum() + 2 * curvature[chosen].sum(axis=0) + curvature.diagonal()
        promise = np.where(chosen | (gain <= 0), -1.0, (gain[chosen].sum() + gain) ** 2 / (bend + 1e-200))
        chosen[promise.argmax()] |= promise.max() > 0
    return x.loading.with_parts(y, chosen, owner)


def _conjugate(x: LinkFlows, y: Loading, targets: list[Loading]) -> Loading:
    """A weighted mean of y and earlier targets, whose direction is conjugate to theirs where it can be.

    After Mitradjieva and Lindberg. The paper does not cover it: the mean solves no subproblem.
    """
    costs = x.loader.cost_mapping(x.times)
    ways, here = [x.loader.state(target.values) - x.state for target in (y, *targets)], costs.cost(x.state)
    bends = [costs.cost(x.state + way / 128) - here for way in ways[1:]]  # the Hessian times each
    products = np.array([[dot(bend, way) for way in ways] for bend in bends])
    for used in range(len(targets), 0, -1):
        square = products[:used, 1 : used + 1]
        if np.linalg.det(square) > 1e-12 * abs(square.diagonal().prod()):
            weights = np.linalg.solve(square, -products[:used, 0])
            if (weights >= 0).all() and weights.sum() < 1e4:
                for old, weight, total in zip(targets, weights, 1 + weights.cumsum(), strict=False):
                    y = y.towards(old, weight / total)
                break
    return y


@dataclass(frozen=True)
class Regularized:
    """Φ = the link slopes + I/γ, minimised by so many steps of an inner Frank–Wolfe method (Migdalas).

    By default 1/γ is a tenth of the links' mean slope.
    """

    gamma: float | None
    steps: int
    memory: int = 0

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        flow = x.state[: x.problem.links]
        slope = x.times.slope(flow)
        typical = dot(slope, flow) / flow.sum() if flow.any() else 0.0
        line = Affine(flow, x.time, slope + (0.1 * typical if self.gamma is None else 1 / self.gamma))
        return minimise_by_frank_wolfe(x, line, self.steps, self.memory)


@dataclass(frozen=True)
class _Floored:
    """Costs that stay level once they have fallen to a `floor`."""

    costs: Costs
    floor: np.ndarray

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return np.maximum(self.costs.cost(flow), self.floor)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return np.where(self.costs.cost(flow) < self.floor, 0.0, self.costs.slope(flow))

    def integral(self, flow: np.ndarray) -> float:
        return np.nan  # the inner steps need only slopes


def minimise_by_frank_wolfe(
    x: LinkFlows, costs: Costs, steps: int, memory: int, is_strong: bool = True
) -> Direction[LinkFlows] | None:
    """The direction to where so many Frank–Wolfe steps lead, under the link `costs` of a subproblem.

    Those can fall below zero on a link, which the oracle then takes as zero. Where demand grows without limit
    as costs fall, they stop at the free-flow time. `is_strong` says that they are strongly monotone.
    """
    flow = x.state[: x.problem.links]
    is_bounded = isinstance(x.problem.elastic, Linear | None)
    phi = costs if is_bounded else _Floored(costs, x.times.cost(0 * flow))
    y, _ = descend(x.under(phi), FrankWolfe(memory), Exact(1e-4), lambda _, k, __: k == steps)
    shift = y.state[: len(flow)] - flow
    rise = costs.slope(flow) * shift if isinstance(costs, Affine) else costs.cost(flow + shift) - x.time
    return towards(x, y.loading, max(dot(rise, shift), 1e-300) if is_strong else None)
