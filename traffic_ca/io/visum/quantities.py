"""Values that carry their units, such as 0.176km, 50km/h and 1min 30s."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES, find_unit

_PART = re.compile(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?)\s*([a-z/]*)\s*")
_EXAMPLES = {"length": "0.25km", "speed": "50km/h", "time": "30s"}


class Units(NamedTuple):
    """The units in which the network is handed over, and in which the file writes bare numbers."""

    time: str
    length: str
    speed: str
    metric: bool


def measures(table: Table, column: str, quantity: str, units: Units, faults: Faults) -> np.ndarray:
    """A column's "length", "speed" or "time", in the network's unit."""
    bare = {
        "time": "seconds",
        "length": "km" if units.metric else "mi",
        "speed": "km/h" if units.metric else "mph",
    }
    codes, cells = pd.factorize(table.frame[column])
    factors = {
        name: size / SIZES[quantity][getattr(units, quantity)] for name, size in SIZES[quantity].items()
    }
    values = np.array([*(_value(cell, quantity, bare[quantity], factors) for cell in cells), np.nan])[codes]
    faulty = (codes >= 0) & ~(np.isfinite(values) & (values >= 0))
    table.refuse(faulty, column, f"Use a {quantity} such as {_EXAMPLES[quantity]}.", faults)
    return np.where(faulty, 1.0, values)


def _value(cell: str, quantity: str, bare: str, factors: dict[str, float]) -> float:
    """The sum of a cell's parts, or NaN. Only a time may have several."""
    text, at, parts = cell.lower(), 0, []
    while at < len(text):
        part = _PART.match(text, at)
        if part is None or not (unit := find_unit(quantity, part[2]) if part[2] else at == 0 and bare):
            return np.nan
        parts.append(float(part[1].replace(",", ".")) * factors[unit])
        at = part.end()
        if at < len(text) and (quantity != "time" or not part[2]):
            return np.nan
    return sum(parts)
