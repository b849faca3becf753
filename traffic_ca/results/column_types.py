"""Recording and restoring the column types that CSV loses: 007 may be text, and "" need not be missing."""

import math
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.tables.text import TEXT


def plain(value: Any) -> Any:
    """Convert a value for strict JSON. What is missing or infinite becomes null, and other objects text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)


def describe(column: pd.Series) -> dict[str, Any]:
    """Record a column's type, and whatever else `restore` needs besides the column's text."""
    description: dict[str, Any] = {"dtype": "str" if column.dtype == TEXT else str(column.dtype)}
    if isinstance(column.dtype, pd.StringDtype):
        empty = np.flatnonzero(column.isin([""])).tolist()
        return description | ({"empty_rows": empty} if empty else {})
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return description
    return description | {"values": plain(column.astype(object).tolist())}  # such as ids of mixed types


def is_read_as_text(description: dict[str, Any]) -> bool:
    """True for all but floats and booleans. A CSV reader would turn the largest integers into floats."""
    return "values" in description or not description["dtype"].startswith(("float", "bool"))


def restore(column: pd.Series, description: dict[str, Any]) -> pd.Series:
    """Give a column that was read from CSV the type and values that `describe` recorded."""
    dtype = TEXT if description["dtype"] == "str" else description["dtype"]
    if "values" in description:
        values = pd.Series(description["values"], dtype=object)
        try:
            return values.astype(dtype)
        except (TypeError, ValueError):  # a type that pandas cannot make from text stays text
            return values
    column = column.astype(dtype)
    if "empty_rows" in description:
        column.iloc[description["empty_rows"]] = ""
    return column
