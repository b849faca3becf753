"""Choices of u: zero, ℓ1, a box, simplices, a polytope, or the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from traffic_ca.ca.matrices import Array, shaped
from traffic_ca.ca.polytope_projection import project
from traffic_ca.ca.problem import Convex, Point
from traffic_ca.errors import InputError

_UNBOUNDED = (
    "With Φ = 0 the subproblem has no solution here, as dom u is unbounded (Lemma 3.1(c)). "
    "Bound x, or choose a strongly monotone Φ such as ScaledIdentity."
)


class Separable(Convex):
    """u = Σ weight·abs(x) within bounds: one term per entry, so `prox` may take a γ for each."""

    def __init__(self, weight: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self.weight, self.lower, self.upper = (np.array(a, dtype=float) for a in (weight, lower, upper))
        if len({a.shape for a in (self.weight, self.lower, self.upper)} - {()}) > 1:
            raise InputError("The weights and bounds of u must be numbers, or arrays of one length.")
        if not (np.isfinite(self.weight) & (self.weight >= 0)).all():
            raise InputError(f"The ℓ1 weight is {self.weight}. Use finite numbers, zero or more.")
        if not (self.lower <= self.upper).all():
            raise InputError(
                f"The bounds {self.lower} and {self.upper} hold no point. Give the lower one first."
            )
        self.is_indicator = not self.weight.any()
        self.is_zero = self.is_indicator and bool((np.isinf(self.lower) & np.isinf(self.upper)).all())

    def value(self, x: Array) -> float:
        return float((self.weight * np.abs(x)).sum())

    def prox(self, z: Array, gamma: Any) -> Array:
        return self.tidy(np.sign(z) * np.maximum(np.abs(z) - gamma * self.weight, 0))

    def oracle(self, cost: Array) -> Array:
        y = self.tidy(np.select([cost > self.weight, cost < -self.weight], [-np.inf, np.inf], 0.0))
        if np.isinf(y).any():
            raise InputError(_UNBOUNDED)
        return y

    def contains(self, x: Array) -> bool:
        for array in (self.weight, self.lower, self.upper):
            shaped(array, x.shape if array.ndim else (), "A weight or bound of u")
        return bool(np.allclose(self.tidy(x), x, rtol=1e-12, atol=0))

    def longest(self, x: Array, d: Array) -> float:
        return _room(np.where(d > 0, self.upper, self.lower) - x, d)

    def tidy(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def residual(self, point: Point) -> float:
        # x − prox(x − ∇f(x), 1), rearranged so that a large x loses no digits of the gradient.
        x, gradient = point.x, point.gradient
        free = gradient + np.clip(x - gradient, -self.weight, self.weight)
        return float(np.abs(np.clip(free, x - self.upper, x - self.lower)).max())

    def entry(self, i: int) -> "Separable":
        """Take the term of u that depends on one entry of x.

        Parameters
        ----------
        i : int
            The index of the entry.

        Returns
        -------
        Separable
            A function of x[i] alone.
        """
        return Separable(*(a[i] if a.ndim else a for a in (self.weight, self.lower, self.upper)))


class ZeroFunction(Separable):
    """u = 0, for a problem without constraints."""

    def __init__(self) -> None:
        super().__init__(0.0, -np.inf, np.inf)


class L1(Separable):
    """u = the weighted ℓ1 norm of x, as in the lasso, within bounds if any are given.

    Parameters
    ----------
    weight : float or array_like, default 1
        The weight of all entries or of each; zero or more.
    lower, upper : float or array_like, optional
        Bounds on x, for all entries or for each. They are infinite by default.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[2, 1], [1, 2]], [-5, -2])
    >>> ca.minimize(f, [0, 0], u=ca.L1(1)).x.round(6)
    array([2., 0.])
    """

    def __init__(
        self, weight: ArrayLike = 1.0, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        super().__init__(weight, lower, upper)


class Box(Separable):
    """The constraint lower ≤ x ≤ upper.

    Parameters
    ----------
    lower, upper : float or array_like, optional
        Bounds on x, for all entries or for each. They are infinite by default.
    """

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        super().__init__(0.0, lower, upper)


class Simplices(Convex):
    """The constraint that x ≥ 0 and groups of entries have fixed sums, like OD pairs' route flows.

    Parameters
    ----------
    sizes : sequence of int
        The number of entries in each group. The groups follow one another in x.
    totals : float or array_like, default 1
        The positive sum of every group, or of each.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> f = ca.Quadratic([[1, 0], [0, 1]], [10, 20])  # two routes take 10 + flow and 20 + flow minutes
    >>> ca.minimize(f, [30, 0], u=ca.Simplices([2], totals=30)).x.round(6)
    array([20., 10.])
    """

    is_indicator = True

    def __init__(self, sizes: Sequence[int], *, totals: ArrayLike = 1.0) -> None:
        counts = np.asarray(sizes)
        if counts.ndim != 1 or counts.dtype.kind not in "iu" or not (counts > 0).all():
            raise InputError(f"sizes is {sizes}. List the number of entries of each simplex, such as [3, 2].")
        each = totals if np.ndim(totals) else np.full(counts.shape, totals)
        self.totals = shaped(each, counts.shape, "totals")
        if not (np.isfinite(self.totals) & (self.totals > 0)).all():
            raise InputError(f"totals is {self.totals}. Use positive numbers.")
        self.sizes, self.starts = counts, np.cumsum(counts) - counts

    def value(self, x: Array) -> float:
        return 0.0

    def prox(self, z: Array, gamma: Any) -> Array:
        parts = []
        for part, total in zip(np.split(z, self.starts[1:]), self.totals, strict=True):
            part = part - part.max()
            level = ((np.cumsum(np.sort(part)[::-1]) - total) / np.arange(1, len(part) + 1)).max()
            parts.append(np.maximum(part - level, 0))
        return np.concatenate(parts)

    def oracle(self, cost: Array) -> Array:
        y = np.zeros_like(cost)
        y[self.starts + [part.argmin() for part in np.split(cost, self.starts[1:])]] = self.totals
        return y

    def contains(self, x: Array) -> bool:
        return super().contains(shaped(x, (int(self.sizes.sum()),), "x0"))

    def longest(self, x: Array, d: Array) -> float:
        return _room(-x[d < 0], d[d < 0])

    def tidy(self, x: Array) -> Array:
        x = np.maximum(x, 0)
        return x * np.repeat(self.totals / np.add.reduceat(x, self.starts), self.sizes)


@dataclass(frozen=True)
class Polytope(Convex):
    """The constraint that x lies in a bounded polytope, known only through its cheapest vertices.

    Checking the starting point, and each projection, takes many calls of `cheapest`.

    Parameters
    ----------
    cheapest : callable
        Takes a vector of costs, and returns a vertex y of least costᵀy.
    """

    cheapest: Callable[[Array], ArrayLike]
    is_indicator = True

    def value(self, x: Array) -> float:
        return 0.0

    def oracle(self, cost: Array) -> Array:
        return _solution(self.cheapest(cost), cost)

    def prox(self, z: Array, gamma: Any) -> Array:
        return project(z, self.oracle)

    def contains(self, x: Array) -> bool:
        size = max(np.abs(self.oracle(sign * np.ones_like(x))).max() for sign in (1, -1))
        return bool(np.abs(self.prox(x, 1.0) - x).max() <= 1e-9 * max(size, np.abs(x).max()))

    def residual(self, point: Point) -> float:
        # The Frank–Wolfe gap takes one call of the oracle, where a projection would take many.
        return max(0.0, -point.rate(point.vertex))


class Prox(Convex):
    """Your own convex function u, given by its value and its proximal operator.

    Parameters
    ----------
    value : callable
        Takes x and returns u(x), which is infinite where x is infeasible.
    prox : callable
        Takes z and γ, and returns the y that minimises u(y) + ‖y − z‖² / 2γ.
    oracle : callable, optional
        Takes a vector of costs, and returns a y that minimises costᵀy + u(y). Only Φ = 0 and Frank–Wolfe
        steps need it.
    """

    def __init__(
        self,
        value: Callable[[Array], float],
        prox: Callable[[Array, float], ArrayLike],
        *,
        oracle: Callable[[Array], ArrayLike] | None = None,
    ) -> None:
        self._value, self._prox, self._oracle = value, prox, oracle

    def value(self, x: Array) -> float:
        return float(self._value(x))

    def prox(self, z: Array, gamma: Any) -> Array:
        return shaped(self._prox(z, gamma), z.shape, "The prox of u")

    def oracle(self, cost: Array) -> Array:
        if self._oracle is None:
            raise InputError(
                "Φ = 0 needs the y that minimises costᵀy + u(y). Give it: Prox(..., oracle=...)."
            )
        return _solution(self._oracle(cost), cost)


def _solution(y: ArrayLike, cost: Array) -> Array:
    """An oracle's answer, checked to be finite and of the right shape."""
    vertex = shaped(y, cost.shape, "The oracle's answer")
    if not np.isfinite(vertex).all():
        raise InputError(_UNBOUNDED)
    return vertex


def _room(distances: Array, d: Array) -> float:
    """The step at which the first entry meets its bound."""
    return max(1.0, float((distances[d != 0] / d[d != 0]).min(initial=np.inf)))
