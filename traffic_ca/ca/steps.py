"""The step length rules of section 3.2."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite

from traffic_ca.ca.loop import Direction
from traffic_ca.errors import InputError

SHORTEST_STEP = 1e-18
FARTHEST_STEP = 1e18


@dataclass(frozen=True)
class Exact:
    """Exact line search: the step that minimises the objective along the line (Rule E, Definition 3.3).

    Where the objective is not convex, this finds a local minimum at least as low as Armijo's step gives.

    Parameters
    ----------
    tolerance : float, default 1e-10
        The relative accuracy of the search.
    """

    tolerance: float = 1e-10

    def __call__(self, direction: Direction, iteration: int) -> float:
        if direction.slope is None:
            step = self._by_values(direction)
        else:
            step = level_step(direction.slope, direction.longest, self.tolerance)
            if direction.convex:
                return step
        # The search may have found a poor local minimum. Doing as well as Armijo keeps Theorem 4.4.
        fallback = Armijo()(direction, iteration)
        return step if direction.change(step) < min(0.0, direction.change(fallback)) else fallback

    def _by_values(self, direction: Direction) -> float:
        """Search without derivatives: bracket the minimum, then close in on it by Brent's method."""
        from scipy.optimize import minimize_scalar

        change, farthest = direction.change, min(direction.longest, FARTHEST_STEP)
        end = min(1.0, farthest)
        while end < farthest and change(end) < change(end / 2):
            end = min(2 * end, farthest)
        while end > SHORTEST_STEP and not isfinite(change(end)):
            end /= 2
        inside = minimize_scalar(
            change, bounds=(0, end), method="bounded", options={"xatol": self.tolerance * end}
        )
        return float(inside.x) if inside.fun < change(end) else end


@dataclass(frozen=True)
class Armijo:
    """Armijo's rule: the first of the steps 1, β, β², … that descends enough (Rule A′, equation 15).

    Parameters
    ----------
    alpha : float, default 0.1
        The share of the predicted descent that a step must achieve, strictly between 0 and 1.
    beta : float, default 0.5
        The factor β by which a rejected step shrinks, strictly between 0 and 1.

    Examples
    --------
    >>> from traffic_ca import ca
    >>> line = ca.Direction(point=float, change=lambda step: 2 * step**2 - step, predicted=-1.0)
    >>> ca.Armijo()(line, 0)
    0.25
    """

    alpha: float = 0.1
    beta: float = 0.5

    def __post_init__(self) -> None:
        if not (0 < self.alpha < 1 and 0 < self.beta < 1):
            raise InputError(f"Armijo's α and β must lie between 0 and 1, not {self.alpha} and {self.beta}.")

    def __call__(self, direction: Direction, iteration: int) -> float:
        step = 1.0
        while step >= SHORTEST_STEP:
            if direction.change(step) <= self.alpha * step * direction.predicted:
                return step
            step *= self.beta
        return 0.0


@dataclass(frozen=True)
class Relaxation:
    """A step that is known to descend without evaluating the objective (Rule R, Definition 3.6).

    The step is min(1, factor × m / M), where m is the modulus of Φ, which must be positive, and M is
    `lipschitz` of f.

    Parameters
    ----------
    factor : float, default 1
        Strictly between 0 and 2.
    """

    factor: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.factor < 2:
            raise InputError(f"The relaxation factor must lie between 0 and 2, not {self.factor}.")

    def __call__(self, direction: Direction, iteration: int) -> float:
        if direction.safe_step is None:
            raise InputError(
                "Rule R is defined only for a strongly monotone Φ (Definition 3.6). Choose another step rule."
            )
        return min(1.0, self.factor * direction.safe_step())


@dataclass(frozen=True)
class Divergent:
    """Steps fixed in advance, as in the method of successive averages (Rule D, Definition 3.8).

    The step of iteration t, counted from 0, is 1 / (t + offset) ** power. The steps tend to 0, and their
    sum to infinity.

    Parameters
    ----------
    offset : float, default 2
        At least 1.
    power : float, default 1
        Above 0, and at most 1.
    """

    offset: float = 2.0
    power: float = 1.0

    def __post_init__(self) -> None:
        if not (self.offset >= 1 and 0 < self.power <= 1):
            raise InputError("Rule D needs an offset of at least 1, and a power above 0 and at most 1.")

    def __call__(self, direction: Direction, iteration: int) -> float:
        return float((iteration + self.offset) ** -self.power)


def level_step(slope: Callable[[float], float], longest: float = 1.0, tolerance: float = 1e-10) -> float:
    """The step at which a slope stops being negative, or the longest one if it never does."""
    low, high = 0.0, min(1.0, longest)
    while (rise := slope(high)) < 0 and high < min(longest, FARTHEST_STEP):
        low, high = high, min(2 * high, longest)
    return high if rise <= 0 else _root(slope, low, high, rise, tolerance)


def _root(slope: Callable[[float], float], low: float, high: float, rise: float, tolerance: float) -> float:
    """Where the slope crosses zero, by the Illinois method. SciPy's root finders are slow to import."""
    # `fall` and `rise` are the slopes at the two ends. An end that is kept twice has its slope halved.
    fall, kept = slope(low), 0
    if not fall < 0:
        return low
    flat = tolerance * -fall if isfinite(fall) else 0.0
    for attempt in range(200):
        step = (low * rise - high * fall) / (rise - fall)
        if not low < step < high or attempt % 4 == 3:  # bisection bounds the worst case
            step = (low + high) / 2
        value = slope(step)
        if abs(value) <= flat:
            return step
        if value < 0:
            low, fall, rise, kept = step, value, rise / 2 if kept > 0 else rise, 1
        else:
            high, rise, fall, kept = step, value, fall / 2 if kept < 0 else fall, -1
        if high - low <= tolerance * high:
            break
    return low
