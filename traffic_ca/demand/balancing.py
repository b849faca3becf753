"""Balancing a matrix: scaling its rows and columns until they add up to given trip ends (Furness)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

ROUNDING = 1e-11
"""A relative error under this that has stopped falling is put down to rounding."""

MOST_STEPS = 300
NEAR = 0.3
"""Within this relative error Newton's step replaces Furness's, which crawls where trips are short."""


class Balanced(NamedTuple):
    trips: np.ndarray  # per cell
    factor: np.ndarray  # per zone, by which its column was scaled
    misfit: np.ndarray  # per zone, its column's sum over its attractions, less 1


@dataclass(frozen=True)
class Margins:
    """The cells of a matrix that may have trips, and what its rows and columns are to add up to.

    Every zone with productions has a cell in its row, and no other zone has. So it is with the columns.
    """

    origin: np.ndarray  # per cell, a zone
    destination: np.ndarray
    productions: np.ndarray  # per zone
    attractions: np.ndarray
    tolerance: float = 1e-13  # the relative error that attractions may keep; productions are met exactly

    @cached_property
    def _rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cells row by row, their columns, and where each row starts: a sparse matrix's layout."""
        order = np.argsort(self.origin, kind="stable").astype(np.int32)
        first = np.searchsorted(self.origin[order], np.arange(len(self.productions) + 1))
        return order, self.destination[order].astype(np.int32), first.astype(np.int32)

    def balanced(self, seed: np.ndarray) -> Balanced:
        """The matrix aᵢ bⱼ seedᵢⱼ that has these margins. If there is none, its `misfit` shows where."""
        from scipy.sparse import csr_array

        zones, (order, columns, first) = len(self.productions), self._rows
        matrix = csr_array((seed[order], columns, first), shape=(zones, zones))
        transposed, b, last = matrix.T, np.ones(zones), np.inf
        for step in range(MOST_STEPS + 1):
            a = _ratio(self.productions, matrix @ b)
            arriving = b * (transposed @ a)
            misfit = _ratio(arriving - self.attractions, self.attractions)
            error = np.abs(misfit).max()
            if error <= self.tolerance or last <= error < ROUNDING or step == MOST_STEPS or b.max() > 1e100:
                break
            if error < min(NEAR, last):
                b = b * np.exp(np.clip(self._newton_step(matrix, a, b, arriving), -2, 2))
            else:
                b = b * np.clip(_ratio(self.attractions, arriving), 1e-20, 1e20)
            last = error
        return Balanced(a[self.origin] * seed * b[self.destination], b, misfit)

    def _newton_step(self, matrix: Any, a: np.ndarray, b: np.ndarray, arriving: np.ndarray) -> np.ndarray:
        """The change in ln b that would mend the columns while the rows stay balanced, to first order."""
        from scipy.sparse.linalg import LinearOperator, cg

        scale, transposed = _ratio(np.ones(len(b)), np.sqrt(arriving)), matrix.T

        def curvature(x: np.ndarray) -> np.ndarray:
            mean = _ratio(a * (matrix @ (b * scale * x)), self.productions)
            # Scaling all columns alike changes nothing. The small excess keeps that from being singular.
            return (1 + 1e-9) * x - scale * b * (transposed @ (a * mean))

        operator = LinearOperator((len(b), len(b)), curvature, dtype=float)
        return scale * cg(operator, scale * (self.attractions - arriving), rtol=1e-3, maxiter=100)[0]


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)
