"""A delay function that the user writes in Python."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.network.delay_functions.curve import Curve, Links

_CHECKED_RATIOS = np.append(np.linspace(0, 2, 41), np.linspace(2.5, 10, 16))  # v/c


@dataclass(frozen=True)
class UserDefined(Curve):
    """The user's function(flow, capacity, free_flow_time), with a numerical slope and integral."""

    free_flow_time: np.ndarray
    capacity: np.ndarray
    function: Callable[..., np.ndarray]  # made by `_vectorized`

    @classmethod
    def of(cls, links: Links) -> Self:
        """Tries the function over a range of flows, and refuses one that is not finite or that falls."""
        capacity = links["capacity"] * links.network.period_hours
        curve = cls(links["free_flow_time"], capacity, _vectorized(links.given["function"]))
        with _errors_as_input_errors(links.function_name):
            times = np.array([curve.time(np.full(len(capacity), ratio)) for ratio in _CHECKED_RATIOS])

        def refuse(faulty: np.ndarray, fault: str) -> None:
            start = f"the delay function {links.function_name} {fault}"
            ratio = _CHECKED_RATIOS[faulty.argmax(axis=0)]
            links.refuse(faulty.any(axis=0), lambda k: f"{start}, at v/c {ratio[k]:g}. Correct it.")

        refuse(~(np.isfinite(times) & (times >= 0)), "gives no finite time of zero or more")
        refuse(times[1:] < times[:-1] * (1 - 1e-12), "falls as flow rises")
        return curve

    @staticmethod
    def can_congest(links: Links) -> np.ndarray:
        return np.ones(len(links.rows), bool)

    @staticmethod
    def constant_times(links: Links) -> np.ndarray:
        if not len(links.rows):
            return np.zeros(0)  # without compiling the function
        with _errors_as_input_errors(links.function_name):
            function = _vectorized(links.given["function"])
            empty, busy = function(np.array([[0.0], [1e6]]), np.inf, links["free_flow_time"])
        is_constant = (empty == busy) & np.isfinite(empty) & (empty >= 0)
        links.require("capacity", is_constant, "a finite capacity here, as its time is not constant")
        return empty

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.function(x * self.capacity, self.capacity, self.free_flow_time)

    def slope(self, x: np.ndarray) -> np.ndarray:
        low, high = x * (1 - 1e-5), x * (1 + 1e-5) + 1e-7
        return np.maximum((self.time(high) - self.time(low)) / (high - low), 0.0)

    def integral(self, x: np.ndarray) -> np.ndarray:
        """By Gauss–Legendre quadrature, below and above capacity apart: many functions have a kink there."""
        points, weights = np.polynomial.legendre.leggauss(24)
        total, knee = np.zeros(len(x)), np.minimum(x, 1.0)
        for start, width in (0.0, knee), (knee, x - knee):
            for point, weight in zip(points, weights, strict=True):
                total += weight * width / 2 * self.time(start + width * (point + 1) / 2)
        return total


def _vectorized(function: Callable[..., float]) -> Callable[..., np.ndarray]:
    """The function on arrays: compiled if Numba can, and otherwise called once per link."""
    import numba

    with suppress(Exception):
        return numba.vectorize(["float64(float64, float64, float64)"])(function)
    return np.vectorize(function, otypes=[float])


@contextmanager
def _errors_as_input_errors(name: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        call = f"{name}(flow, capacity, free_flow_time)"
        raise InputError(f"The delay function {call} failed: {error!r}") from error
