"""Delay functions.

Each gives time, slope and integral for many links at once, against x = flow / capacity.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Curve(Protocol):
    def time(self, x: np.ndarray) -> np.ndarray: ...

    def slope(self, x: np.ndarray) -> np.ndarray: ...

    def integral(self, x: np.ndarray) -> np.ndarray:
        """Of the time, from 0 to x."""


@dataclass(frozen=True)
class BPR:
    """t₀ (1 + α x^β), of the Bureau of Public Roads."""

    free: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free * (1 + self.alpha * _power(x, self.beta))

    def slope(self, x: np.ndarray) -> np.ndarray:
        x = np.maximum(x, 1e-12)  # for β < 1 the slope at zero is infinite
        return self.free * self.alpha * self.beta * _power(x, self.beta) / x

    def integral(self, x: np.ndarray) -> np.ndarray:
        return self.free * x * (1 + self.alpha * _power(x, self.beta) / (self.beta + 1))


@dataclass(frozen=True)
class Conical:
    """Spiess's t₀ (2 + √(α²(1 − x)² + β²) − α(1 − x) − β), with β = (2α − 1) / (2α − 2)."""

    free: np.ndarray
    alpha: np.ndarray

    @property
    def beta(self) -> np.ndarray:
        return (2 * self.alpha - 1) / (2 * self.alpha - 2)

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free * (2 - self.beta + _hyperbola(self.alpha * (x - 1), self.beta**2))

    def slope(self, x: np.ndarray) -> np.ndarray:
        over = self.alpha * (x - 1)
        return self.free * self.alpha * (1 + over / np.hypot(over, self.beta))

    def integral(self, x: np.ndarray) -> np.ndarray:
        area = _hyperbola_area(-self.alpha, self.alpha * (x - 1), self.beta**2)
        return self.free * ((2 - self.beta) * x + area / self.alpha)


@dataclass(frozen=True)
class Akcelik:
    """t₀ + (T / 4) (x − 1 + √((x − 1)² + kx)), for a period T and k = 8J / (hourly capacity × hours)."""

    free: np.ndarray
    period: float
    k: np.ndarray

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.free + self.period / 4 * _hyperbola(x - 1, self.k * x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        root = np.sqrt((x - 1) ** 2 + self.k * x)
        return self.period / 4 * (_hyperbola(x - 1, self.k * x) + self.k / 2) / root

    def integral(self, x: np.ndarray) -> np.ndarray:
        start = self.k / 2 - 1  # (x − 1)² + kx = (x + start)² + 1 − start²
        area = _hyperbola_area(start, x + start, self.k * (1 - self.k / 4))
        return self.free * x + self.period / 4 * (area - self.k / 2 * x)


@dataclass(frozen=True)
class PiecewiseLinear:
    """t₀ times a factor that runs straight between points, and on along the last piece. x starts at 0."""

    free: np.ndarray
    x: np.ndarray
    factor: np.ndarray

    def _pieces(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        piece = np.searchsorted(self.x[1:-1], x, side="right")
        return piece, x - self.x[piece], (np.diff(self.factor) / np.diff(self.x))[piece]

    def time(self, x: np.ndarray) -> np.ndarray:
        piece, along, rise = self._pieces(x)
        return self.free * (self.factor[piece] + rise * along)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self.free * self._pieces(x)[2]

    def integral(self, x: np.ndarray) -> np.ndarray:
        piece, along, rise = self._pieces(x)
        before = np.append(0, np.cumsum(np.diff(self.x) * (self.factor[1:] + self.factor[:-1]) / 2))
        return self.free * (before[piece] + along * (self.factor[piece] + rise * along / 2))


@dataclass(frozen=True)
class Own:
    """The user's function(flow, capacity, free_flow_time), with a numerical slope and integral."""

    free: np.ndarray
    capacity: np.ndarray
    function: Callable[..., np.ndarray]  # made by `on_arrays`

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.function(x * self.capacity, self.capacity, self.free)

    def slope(self, x: np.ndarray) -> np.ndarray:
        low, high = x * (1 - 1e-5), x * (1 + 1e-5) + 1e-7
        return np.maximum((self.time(high) - self.time(low)) / (high - low), 0.0)

    def integral(self, x: np.ndarray) -> np.ndarray:
        """By Gauss's rule, in two parts: capacity is where such functions have a kink."""
        points, weights = np.polynomial.legendre.leggauss(24)
        total, knee = np.zeros(len(x)), np.minimum(x, 1.0)
        for start, width in (0.0, knee), (knee, x - knee):
            for point, weight in zip(points, weights, strict=True):
                total += weight * width / 2 * self.time(start + width * (point + 1) / 2)
        return total


def on_arrays(function: Callable[..., float]) -> Callable[..., np.ndarray]:
    """Compiled where Numba can, and otherwise called once per link."""
    import numba

    with contextlib.suppress(Exception):
        return numba.vectorize(["float64(float64, float64, float64)"])(function)
    return np.vectorize(function, otypes=[float])


def _power(x: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return np.square(x * x) if (exponent == 4).all() else x**exponent  # the usual power, ten times faster


def _hyperbola(u: np.ndarray, m: np.ndarray) -> np.ndarray:
    """u + √(u² + m), without the loss of digits where u is negative."""
    far = np.abs(u) + np.sqrt(u * u + m)
    return np.where(u < 0, m / far, far)


def _hyperbola_area(start: np.ndarray, end: np.ndarray, m: np.ndarray) -> np.ndarray:
    low, high = _hyperbola(start, m), _hyperbola(end, m)
    return (end * high - start * low + m * np.log(high / low)) / 2
