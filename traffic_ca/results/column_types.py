"""What a CSV file forgets about a column: that 007 is text, that 7 is not, that "" is not missing."""

import math
from typing import Any

import numpy as np
import pandas as pd


def plain(value: Any) -> Any:
    """A value as strict JSON holds it. What is missing or infinite becomes null, and the exotic text."""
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
    """What `restore` needs besides the column's text."""
    description: dict[str, Any] = {"dtype": str(column.dtype)}
    if isinstance(column.dtype, pd.StringDtype):
        empty = np.flatnonzero(column.isin([""])).tolist()
        return description | ({"empty_rows": empty} if empty else {})
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return description
    return description | {"values": plain(column.astype(object).tolist())}  # such as ids of mixed types


def is_read_as_text(description: dict[str, Any]) -> bool:
    """All but floats and flags, as a CSV reader would turn the largest integers into floats."""
    return "values" in description or not description["dtype"].startswith(("float", "bool"))


def restore(column: pd.Series, description: dict[str, Any]) -> pd.Series:
    if "values" in description:
        values = pd.Series(description["values"], dtype=object)
        try:
            return values.astype(description["dtype"])
        except (TypeError, ValueError):  # a type that pandas cannot make from text stays text
            return values
    column = column.astype(description["dtype"])
    if "empty_rows" in description:
        column.iloc[description["empty_rows"]] = ""
    return column
