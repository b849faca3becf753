"""Which column of a list holds the trips, if any, and the lists that TransCAD and Cube export."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import Columns, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

# These patterns are for `simple` headings.
_TRAVELLER = "trip|tour|person|pers|per|hh|household|agent|veh|vehicle|object|record|row|od|f|o|uu"
_ID = re.compile(f"({_TRAVELLER})?(id|key|index|idx|seq|serial)")
_NOT_TRIPS = re.compile(
    "time|cost|dist|length|skim|share|percent|thousand|000|hour$|depart|arriv|purpose|mode$|period$|year$"
    f"|^({_TRAVELLER})?(no|nr|num|number)$|^(tour|person|hh|household|agent|object|record|row)$"
)
_LAST_WORD_ID = re.compile(r"(?i:[\W_]id)$|[a-z]I[Dd]$")
_UNNAMED_INDEX = ("column_1", "Unnamed: 0")
_LONG_ENOUGH = 6  # rows, for numbers that rise by one to be a count of the rows
_TRANSCAD_ENDS = (("rows", "columns"), ("row", "column"), ("rowids", "colids"), ("rowindex", "columnindex"))


def trips_heading(table: Table, found: dict[str, Any], columns: Columns, faults: Faults) -> Any:
    """The heading of the trips, given those `found` for each role. None if each row is one trip."""
    if "trips" in columns:
        return found.get("trips")
    name, one_each = table.source.name, f"If each row is one trip, use {column_setting('trips')}."
    others = [column for column in table.frame if column not in (*found.values(), *_UNNAMED_INDEX)]
    if "trips" in found and simple(found["trips"]) != "trip":
        return found["trips"]
    if "trips" not in found and len(others) > 1:
        listed = ", ".join(map(shown, others[:25]))
        raise InputError(f"{name} has the columns {listed}. Choose one with {setting('matrix')}. {one_each}")
    if "trips" not in found and not others:
        raise InputError(f"{name} has no column for trips. {one_each}")
    heading = found["trips"] if "trips" in found else others[0]
    values = table.numbers(heading, Faults(), unread=np.nan)
    counts_rows = len(values) >= _LONG_ENOUGH and (np.diff(values) == 1).all()
    is_text = len(values) and np.isnan(values).all() and table.frame[heading].notna().all()
    if counts_rows or is_text or _ID.fullmatch(simple(heading)) or _LAST_WORD_ID.search(str(heading)):
        raise InputError(
            f"{name} has no column for trips, and {shown(heading)} looks like an id or a label. {one_each} "
            f"If it does hold trips, use {column_setting('trips', heading)}."
        )
    if _NOT_TRIPS.search(simple(heading)):
        faults.warnings.append(
            f"{name} has no column of trips, so {shown(heading)} is read as trips. {one_each}"
        )
    return heading


def as_plain_list(table: Table, wanted: str | None) -> Table:
    """A matrix as TransCAD or Cube lists it, with usual headings. `wanted` is the user's choice of trips."""
    headings = [simple(name) for name in table.frame.columns[:5]]
    if len(headings) < 3:
        return table
    first, second = table.frame.columns[:2]
    if tuple(headings[:2]) in _TRANSCAD_ENDS or second == f"{first}:1":
        return _from_transcad(table)
    if headings[:3] == ["i", "j", "m"] and len(headings) > 3:
        return _from_cube(table, wanted)
    return table


def _from_transcad(table: Table) -> Table:
    """The first two columns are named for the matrix's indices, and a cell with no trips may be empty."""
    frame = table.frame.rename(
        columns=dict(zip(table.frame.columns, ["origin", "destination"], strict=False))
    )
    if frame.columns.has_duplicates:
        return table
    cells = {
        name: frame[name].fillna("0" if frame[name].dtype.kind == "O" else 0) for name in frame.columns[2:]
    }
    return replace(table, frame=frame.assign(**cells))


def _from_cube(table: Table, wanted: str | None) -> Table:
    """In Cube's pattern IJM:V, M numbers the matrix of a row's first value. They go by M1, M2 and so on."""
    origin, destination, matrix, *values = table.frame.columns
    number = ids.canonical(table.frame[matrix])
    distinct = pd.unique(number)
    if len(distinct) < 2:
        return replace(table, frame=table.frame.drop(columns=matrix))
    mixes = f"{table.source.name} mixes several matrices, by its column {matrix}"
    if len(values) > 1:
        raise InputError(f"{mixes}. Export one value in each row, or all of a pair's values in one row.")
    names = {f"m{each}": each for each in distinct}
    if simple(wanted) not in names:
        listed = ", ".join(shown(name.upper()) for name in list(names)[:25])
        raise InputError(f"{mixes}: {listed}. Choose one with {setting('matrix')}.")
    frame = table.frame[[origin, destination, *values]].set_axis(
        [origin, destination, wanted], axis="columns"
    )
    return replace(table, frame=frame).take(np.flatnonzero(number == names[simple(wanted)]))
