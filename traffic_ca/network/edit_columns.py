"""A column of links as arrays, in which one edit finds and changes its rows quickly. See `edit_series.py`."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.tables import ids
from traffic_ca.tables.text import TEXT

_EXACT = 2**53  # a float holds every whole number below it


class NotPlain(Exception):
    """The edit may be faulty, or may change a column's type. `Network.edit` must judge it."""


def require(holds: Any) -> None:
    if not holds:
        raise NotPlain


class Numbers:
    """A column of floats, with room for `size` rows."""

    def __init__(self, column: pd.Series, size: int) -> None:
        self.cells = np.append(column.to_numpy(), np.full(size - len(column), np.nan))
        self.changed = np.zeros(size, bool)

    def checked(self, value: Any) -> float:
        require(type(value) in (int, float) and abs(value) < _EXACT)
        return float(value)

    def can_change(self, rows: np.ndarray) -> bool:
        """Not empty cells, since undoing keeps the first number that an edit gives them."""
        return not np.isnan(self.cells[rows]).any()

    def change(self, rows: np.ndarray, cells: Any) -> None:
        self.cells[rows], self.changed[rows] = cells, True

    def add(self, row: int, value: float | None) -> None:
        self.cells[row] = np.nan if value is None else value


class Labels:
    """A column of whole numbers or of text, with room for `size` rows. Cells that match share a code."""

    def __init__(self, column: pd.Series, size: int) -> None:
        self._is_text, room = column.dtype == TEXT, size - len(column)
        self._keeps_type = column.dtype == ("Int64" if column.hasnans else "int64")
        codes, distinct = pd.factorize(ids.canonical(column) if self._is_text else column)
        self._code_of = dict(zip(distinct.tolist(), range(len(distinct)), strict=True))
        self._codes = np.append(codes, np.full(room, -1)).astype(np.int32)
        self._highest = None if self._is_text else max(self._code_of, default=None)
        self.cells = np.append(column.to_numpy(object), np.full(room, None))
        self.changed = np.zeros(size, bool)

    def __contains__(self, value: Any) -> bool:
        return self._key(value) in self._code_of

    @property
    def highest(self) -> int:
        """The highest of the numbers at the start and those added."""
        if self._highest is None:
            raise NotPlain
        return self._highest

    def holding(self, values: list[Any]) -> np.ndarray:
        """A mask of the rows that have one of these values, each of which some row must have."""
        mask = np.zeros(len(self._codes), bool)
        for value in values:
            require(type(value) is int or self.checked(value))
            found = self._codes == self._code_of.get(self._key(value), -2)
            require(found.any())
            mask |= found
        return mask

    def checked(self, value: Any) -> Any:
        if self._is_text:
            require(type(value) is str and value.strip())
        else:
            require(type(value) is int and abs(value) < _EXACT)
        return value

    def can_change(self, rows: np.ndarray) -> bool:
        """Not the empty cells of whole numbers, since the column's type depends on whether it has any."""
        return self._is_text or (self._keeps_type and self._codes[rows].min() >= 0)

    def change(self, rows: np.ndarray, value: Any) -> None:
        self._write(rows, value)
        self.changed[rows] = True

    def add(self, row: int, value: Any) -> None:
        if value is not None:
            self._write(row, value)
            self._highest = None if self._highest is None else max(self._highest, value)

    def _write(self, rows: np.ndarray | int, value: Any) -> None:
        self._codes[rows] = self._code_of.setdefault(self._key(value), len(self._code_of))
        self.cells[rows] = value

    def _key(self, value: Any) -> Any:
        return ids.canonical(np.array([value], object))[0] if self._is_text else value


def column_of(column: pd.Series, size: int) -> Numbers | Labels:
    if column.dtype == np.float64:
        return Numbers(column, size)
    require(column.dtype.kind == "i" or column.dtype == TEXT)
    return Labels(column, size)
