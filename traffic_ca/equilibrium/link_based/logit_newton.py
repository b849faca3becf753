"""The default method's subproblem under logit choice: Newton's method, on one unknown per link.

The solution is the logit loading L at the times t(v) of its own link flows v, so only v need be found. It
minimises Sheffi and Powell's function, which is the dual of Fisk's problem:

    Z(v) = v·t(v) − ∫t − Σ trips × logsum(t(v)),    with the gradient t′(v) (v − L).

Newton's equation is solved by conjugate gradients. A step of those takes two passes over the bushes, and no
exponentials. The outer loop then steps towards L, with Fisk's objective as its judge.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from traffic_ca.ca.loop import Direction, Stop, descend
from traffic_ca.ca.steps import Armijo
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.link_based.frank_wolfe import Regularized, towards
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.loading import Loader, LogitLoading

NEWTON_STEPS, REDUCTION = 20, 0.03
"""A subproblem gets at most so many Newton steps, to cut its `error` to this share."""

FORCING = 0.1
"""Conjugate gradients stop when they have cut the residual of Newton's equation to this share."""

FIRST_THETA, GROWTH = 10, 4
"""From an empty network, θ × the mean cost of a trip starts no higher than this, and grows by this factor.

At a large θ a loading is all or nothing until the times are nearly right, and Newton's steps are short.
"""

FALLBACK = Regularized(inf, steps=8, memory=2)
"""Frank–Wolfe steps on Newton's model of Fisk's objective. They are slow, but they always descend.

They also go on where v has run out of digits: in heavy congestion, L magnifies the rounding in t(v).
"""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Link flows v, and the logit loading L at their times."""

    loader: Loader
    flow: np.ndarray
    theta: float

    @cached_property
    def time(self) -> np.ndarray:
        return self.loader.problem.times.cost(self.flow)

    @cached_property
    def slope(self) -> np.ndarray:
        return self.loader.problem.times.slope(self.flow)

    @cached_property
    def loading(self) -> LogitLoading:
        return self.loader.by_logit(self.time, self.theta)

    @cached_property
    def excess(self) -> np.ndarray:
        """L − v"""
        return self.loading.flow[:, : len(self.flow)].sum(axis=0) - self.flow

    @cached_property
    def error(self) -> float:
        """θ × how far the loading's own times are from t(v), on a mean link."""
        loaded = self.flow + self.excess
        off, flow = np.abs(self.loader.problem.times.cost(loaded) - self.time), np.maximum(loaded, self.flow)
        return self.theta * dot(off, flow) / max(flow.sum(), 1e-300)

    @cached_property
    def terms(self) -> np.ndarray:
        """The terms of Z. Their size tells how much of a change in it is rounding."""
        problem, loading = self.loader.problem, self.loading
        demand = 0.0 if problem.elastic is None else problem.elastic.integral(loading.trips)
        spent, area = dot(self.flow, self.time), problem.times.integral(self.flow)
        return np.array([spent, -area, -dot(loading.trips, loading.logsum), -demand])


@dataclass
class LogitNewton:
    """Φ = the link times, so that nothing is approximated, and the subproblem is truncated instead."""

    steps: int  # of conjugate gradients, for each Newton step
    estimate: Estimate | None = None

    def __call__(self, x: LinkFlows, iteration: int) -> Direction[LinkFlows] | None:
        v, theta = self.estimate or _first_estimate(x), x.loader.entropy.theta
        goal = 1.0 if v.theta < theta else min(REDUCTION * v.error, 1.0)
        v, stop = descend(v, self._newton, Armijo(), lambda v, k, _: k == NEWTON_STEPS or v.error <= goal)
        is_ripe = v.theta < theta and (v.error <= goal or stop is not Stop.ACCEPTED)
        self.estimate = replace(v, theta=min(theta, GROWTH * v.theta)) if is_ripe else v
        if stop is Stop.NO_DESCENT:
            self.estimate = replace(self.estimate, flow=x.state[: len(v.flow)].copy())
        direction = towards(x, x.loader.recorded_logit(v.time, v.loading))
        is_better = direction is not None and direction.predicted < 0 and direction.change(1.0) < 0
        return direction if is_better else FALLBACK(x, iteration)

    def _newton(self, v: Estimate, _: int) -> Direction[Estimate] | None:
        """Newton's direction for Z, or None if it is lost in rounding."""
        d = self._solve_newton_equation(v)
        if (np.abs(d) <= 1e-14 * v.flow.max()).all():
            return None
        point = lru_cache(maxsize=1)(lambda step: replace(v, flow=np.maximum(v.flow + step * d, 0.0)))

        def change(step: float) -> float:
            to = point(step)
            if abs(difference := (to.terms - v.terms).sum()) < 1e-11 * np.abs(v.terms).sum():
                return -dot(v.excess + to.excess, to.time - v.time) / 2  # the trapezoid rule
            return difference

        # Z is level on empty links, which have no slope, and still falls as they fill.
        return Direction(point, change, min(-dot(v.slope * v.excess, d), -1e-300))

    def _solve_newton_equation(self, v: Estimate) -> np.ndarray:
        """The d with d − L′t′d = L − v, by conjugate gradients on √t′d, in which it is symmetric."""
        root, scaled, loaded = np.sqrt(v.slope), np.zeros(len(v.flow)), v.excess.copy()
        way = residual = root * v.excess
        first = size = dot(residual, residual)
        for _ in range(self.steps):
            if not size > FORCING**2 * first:
                break
            response = v.loader.derivative(v.loading, root * way)
            bend = way - root * response
            length = size / dot(way, bend)
            scaled += length * way
            loaded += length * response
            residual = residual - length * bend
            size, before = dot(residual, residual), size
            way = residual + size / before * way
        # A link whose time is too flat to sway anyone just takes the flow that it is expected to get.
        sways = v.theta * v.slope * (v.flow + np.maximum(v.excess, 0.0)) > 0.1
        return np.divide(scaled, root, out=loaded, where=sways)


def _first_estimate(x: LinkFlows) -> Estimate:
    """The flows behind the first loading. Elastic demand needs the true θ, for its logsums."""
    v = Estimate(x.loader, x.loader.first_flow, x.loader.entropy.theta)
    if v.flow.any() or x.problem.elastic is not None:
        return v
    spent = dot(x.problem.arc_costs(v.time), x.flow)
    return replace(v, theta=min(v.theta, FIRST_THETA * x.trips.sum() / spent)) if spent > 0 else v
