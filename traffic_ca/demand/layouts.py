"""The two layouts of any OD table: a list of OD pairs, or a square with the zones down and across.

This module tells them apart and reads their labels and cells. What the numbers mean is left to matrix.py
for trips, and to pair_values.py for other values.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import DEMAND, labels_agree, roles_among
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.table import Table

ENDS = {role: DEMAND[role] for role in ("origin", "destination")}


def lists_od_pairs(table: Table, mapped: Collection[str] = ()) -> bool:
    """Whether a table has an origin and a destination column. The user has named those of `mapped` roles."""
    return ENDS.keys() <= {*roles_among(table.frame.columns[:200], ENDS), *mapped}


def no_headings(name: str) -> str:
    """The refusal of a table that starts with numbers, as Cube's and TransCAD's exports do."""
    places = setting("columns", {"origin": "1", "destination": "2", "trips": "3"})
    return (
        f"{name} has no headings. Add them, or name a text file's columns by their places, as in {places}. "
        "A square matrix needs its zones down and across, with no number in the corner."
    )


def square_labels(
    table: Table, corner: Any, headings: list[Any], faults: Faults
) -> tuple[pd.Series, pd.Series]:
    """The zones down a square table's side, in the column `corner`, and those across its top."""
    labels = replace(table, frame=table.frame[[corner]].set_axis(["origin"], axis="columns"))
    down = labels.ids("origin", faults)
    labels.refuse(ids.repeats(down), "origin", "An earlier row has this label too. Keep one of them.", faults)
    top = replace(
        table, frame=pd.DataFrame({"zone": headings}), source=Source(table.source.name, word="heading")
    )
    across = top.ids("zone", faults)
    top.refuse(ids.repeats(across), "zone", "An earlier column has this label too. Keep one of them.", faults)
    faults.stop_if_any()
    return down, across


def square_cells(table: Table, headings: Sequence[Any], faults: Faults) -> np.ndarray:
    """The numbers under these headings, with NaN for an empty cell."""
    values = np.empty((len(table), len(headings)))
    for column, heading in enumerate(headings):
        values[:, column] = table.numbers(heading, faults)
    return values


def labelled(cells: Any, zones: Iterable[Any] | None) -> pd.DataFrame:
    """A square array as a frame, with these zones down and across."""
    if not isinstance(cells, np.ndarray):
        raise InputError(
            f"`zones` labels a NumPy array, but the trips are a {type(cells).__name__}. "
            "A DataFrame has its own zone ids. To replace them, give its `to_numpy()`."
        )
    if zones is None or not pd.api.types.is_list_like(zones, allow_sets=False):
        raise InputError(
            "An array has no zone ids. List them in the order of its rows, as in zones=[1, 2, 3]."
        )
    labels = pd.Index(list(zones))
    if cells.shape != (len(labels), len(labels)):
        raise InputError(
            f"The array of trips has the shape {cells.shape}, but `zones` lists {len(labels):,}. "
            "It needs one row and one column for each zone."
        )
    return pd.DataFrame(cells, labels.rename("origin"), labels, copy=False)


def with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """A square matrix with its index as the first column. Any other frame stays as it is."""
    if is_unlabelled(frame) or not labels_agree(frame.index, frame.columns):
        return frame
    return origins_down(frame).rename_axis(index=None, columns=None).reset_index(names="")


def origins_down(square: pd.DataFrame) -> pd.DataFrame:
    """The matrix, transposed if its index is named for the destinations."""
    return square.T if roles_among([square.index.name], DEMAND) == {"destination"} else square


def is_unlabelled(frame: pd.DataFrame) -> bool:
    """Whether a frame's index is only pandas' row count 0, 1, 2..., which must not be read as zone ids."""
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    if not counts_rows or len(frame) != frame.shape[1]:
        return counts_rows
    return bool((ids.positions(frame.columns.to_flat_index(), frame.index) < 0).any())
