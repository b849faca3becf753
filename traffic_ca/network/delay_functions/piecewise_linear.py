"""A delay function that is given as a table of [v/c, time / free-flow time] points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from traffic_ca.errors import InputError, shown
from traffic_ca.network.delay_functions.curve import Curve, Links


@dataclass(frozen=True)
class PiecewiseLinear(Curve):
    """t₀ times a factor that is interpolated between the points, and extrapolated beyond the last."""

    free_flow_time: np.ndarray
    x: np.ndarray
    factor: np.ndarray

    parameters = ("points",)

    @classmethod
    def of(cls, links: Links) -> Self:
        return cls(links["free_flow_time"], *_checked_points(links.given["points"]))

    @staticmethod
    def check(given: Mapping[str, Any]) -> None:
        _checked_points(given.get("points"))

    @staticmethod
    def constant_times(links: Links) -> np.ndarray:
        return links["free_flow_time"] * _checked_points(links.given["points"])[1][0]

    def _pieces(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each x: its segment, how far into the segment it lies, and the segment's slope."""
        piece = np.searchsorted(self.x[1:-1], x, side="right")
        return piece, x - self.x[piece], (np.diff(self.factor) / np.diff(self.x))[piece]

    def time(self, x: np.ndarray) -> np.ndarray:
        piece, along, rise = self._pieces(x)
        return self.free_flow_time * (self.factor[piece] + rise * along)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self.free_flow_time * self._pieces(x)[2]

    def integral(self, x: np.ndarray) -> np.ndarray:
        piece, along, rise = self._pieces(x)
        before = np.append(0, np.cumsum(np.diff(self.x) * (self.factor[1:] + self.factor[:-1]) / 2))
        return self.free_flow_time * (before[piece] + along * (self.factor[piece] + rise * along / 2))


def _checked_points(points: Any) -> tuple[np.ndarray, np.ndarray]:
    """The points' v/c ratios, and their factors."""
    try:
        x, factor = np.array(points, float).T
        usable = len(x) > 1 and x[0] == 0 and (np.diff(x) > 0).all() and np.isfinite([x, factor]).all()
    except (TypeError, ValueError):
        usable = False
    if not usable or factor[0] < 0:
        raise InputError(
            f"The delay table is {shown(points)}. Give two or more [v/c, factor] points with v/c rising "
            "from 0, such as [[0, 1], [1, 1.5], [2, 6]]."
        )
    if (falls := np.diff(factor) < 0).any():
        raise InputError(f"The delay table falls as flow rises, after v/c {x[falls.argmax()]:g}. Correct it.")
    return x, factor
