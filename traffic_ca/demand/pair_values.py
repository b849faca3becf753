"""A number for each OD pair other than its trips, such as an elasticity or a reference cost.

Unlike trips, a value that a table leaves out is missing, not zero.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.layouts import (
    ENDS,
    is_unlabelled,
    lists_od_pairs,
    origins_down,
    square_cells,
    square_labels,
)
from traffic_ca.errors import InputError
from traffic_ca.tables import ids
from traffic_ca.tables.columns import recognise, renamed, require
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


def value_columns(table: Table) -> list[Any]:
    """The columns of a list of OD pairs, other than its origin and destination."""
    ends = _end_columns(table).values()
    return [column for column in table.frame if column not in ends]


def read_value_list(table: Table, column: Any, faults: Faults) -> pd.DataFrame:
    """One column of a list of OD pairs, as a frame of origin, destination and value."""
    found = _end_columns(table)
    table = renamed(replace(table, frame=table.frame[[*found.values(), column]]), found, ENDS)
    ends = {end: table.ids(end, faults) for end in ENDS}
    return pd.DataFrame(ends | {"value": table.numbers(column, faults)})


def read_value_square(table: Table, faults: Faults) -> pd.DataFrame:
    """A square table as a frame, with origins as its index and destinations as its columns."""
    corner, *headings = table.frame.columns
    if (ids.positions(headings, table.ids(corner, Faults())) < 0).any():
        raise InputError(
            f"{table.source.name} has no columns origin and destination, and is not a square table with the "
            "same zones down and across. Give it one of these forms."
        )
    down, across = square_labels(replace(table, decimal=table.mark), corner, headings, faults)
    return pd.DataFrame(square_cells(table, headings, faults), pd.Index(down, name=corner), pd.Index(across))


def as_square(frame: pd.DataFrame, name: str, other_names: Collection[str]) -> pd.DataFrame:
    """The values of `name`, from a frame in either layout, with origins down and destinations across.

    A list may hold further parameters, in columns that have one of the `other_names`.
    """
    table = Table.of(frame, name)
    if lists_od_pairs(table):
        frame = _pivoted(table, name, other_names)
    elif is_unlabelled(frame) and len(frame.columns):
        frame = frame.set_index(frame.columns[0])
    if any(labels.nlevels > 1 or ids.repeats(labels).any() for labels in frame.axes):
        raise InputError(f"The table of {name} needs each zone once down its side, and once across its top.")
    return origins_down(frame)


def values_at(
    square: pd.DataFrame, zones: pd.Index, origin: np.ndarray, destination: np.ndarray
) -> np.ndarray:
    """The value of each OD pair, or NaN if it has none. Origins and destinations are positions in `zones`."""
    numbers = square.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    cells = np.pad(numbers, (0, 1), constant_values=np.nan)  # for position -1, a zone that is not there
    rows, columns = (ids.positions(zones, labels) for labels in square.axes)
    return cells[rows[origin], columns[destination]]


def _end_columns(table: Table) -> dict[str, Any]:
    found = recognise(table, ENDS, {})
    require(table, found, ENDS)
    return found


def _pivoted(table: Table, name: str, other_names: Collection[str]) -> pd.DataFrame:
    frame, ends = table.frame, list(_end_columns(table).values())
    others = [column for column in value_columns(table) if column not in other_names]
    values = [column for column in others if column in (name, "value")] or others
    if len(values) != 1 or frame.duplicated(ends).any():
        raise InputError(f"The table of {name} needs origin, destination and value, with each pair once.")
    return frame.pivot(index=ends[0], columns=ends[1], values=values[0])
