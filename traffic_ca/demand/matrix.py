"""Trips between zones as arrays, from a list of pairs or a square matrix."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import (
    DEMAND,
    TOTALS,
    Columns,
    holds_links,
    is_square,
    labels_agree,
    recognise,
    renamed,
    require,
    roles_among,
    simple,
)
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.tables.table import Table

TRIPS_ADVICE = "Use a finite number, zero or more."
_NOT_TRIPS = re.compile("time|cost|dist|length|skim|share|percent|thousand|000")  # in a simple name
_DESTINATIONS = re.compile(r"(dest\w*|d|to)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TripList:
    """What a reader makes of a demand. Trips are finite and not negative, but a pair may recur."""

    zones: pd.Index
    origin: np.ndarray  # positions in `zones`
    destination: np.ndarray
    volume: np.ndarray
    source: Source  # where each zone is first named
    warnings: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    toll_weight: float | None = None
    distance_weight: float | None = None


def are_not_trips(values: np.ndarray) -> np.ndarray:
    return ~(np.isfinite(values) & (values >= 0))


def read_trip_list(trips: pd.DataFrame | Table, columns: Columns) -> TripList:
    """Read either form, whichever the headings show."""
    table = Table.of(with_row_labels(trips) if isinstance(trips, pd.DataFrame) else trips, "demand")
    faults = Faults()
    names = table.frame.columns
    is_list = {"origin", "destination"} <= {*roles_among(names[:200], DEMAND), *columns}
    if is_square(table) and (not is_list or (ids.positions(names[1:], table.frame.iloc[:, 0]) >= 0).all()):
        if wanted := columns.get("trips"):
            raise InputError(f"{table.source.name} is one square matrix, so {wanted!r} cannot be chosen.")
        pairs = _from_square(table, faults)
    else:
        pairs = _from_list(table, columns, faults)
    faults.stop_if_any()
    return replace(pairs, warnings=(*table.warnings, *faults.warnings), checksums=table.checksums)


def with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """A square matrix with its index as the first column. Any other frame stays as it is."""
    if is_unlabelled(frame) or not labels_agree(frame.index, frame.columns):
        return frame
    return origins_down(frame).rename_axis(index=None, columns=None).reset_index(names="")


def origins_down(square: pd.DataFrame) -> pd.DataFrame:
    """The matrix, transposed if its index is named for the destinations."""
    return square.T if roles_among([square.index.name], DEMAND) == {"destination"} else square


def is_unlabelled(frame: pd.DataFrame) -> bool:
    """Whether the index only counts the rows from 0. Taken for zones, it would shift every origin by one."""
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    if not counts_rows or len(frame) != frame.shape[1]:
        return counts_rows
    return bool((ids.positions(frame.columns.to_flat_index(), frame.index) < 0).any())


def _from_list(table: Table, columns: Columns, faults: Faults) -> TripList:
    name = table.source.name
    check_size(name, len(table), MOST_PAIRS, "pairs")
    if holds_links(table):
        raise InputError(f"{name} holds links, not trips. Give the network first, then the demand.")
    found = recognise(table, DEMAND, columns)
    require(table, found, ["origin", "destination"])
    unnamed_index = ("column_1", "Unnamed: 0")
    others = [column for column in table.frame if column not in (*found.values(), *unnamed_index)]
    if "trips" not in found and len(others) > 1:
        raise InputError(
            f"{name} has the columns {', '.join(map(shown, others[:25]))}. "
            f"Choose one with {setting('matrix')}."
        )
    if "trips" not in found and others:
        found["trips"] = others[0]
        if "trips" not in columns and _NOT_TRIPS.search(simple(others[0])):
            faults.warnings.append(f"{name} has no column of trips, so {shown(others[0])} is read as trips.")
    require(table, found, ["trips"])
    table = renamed(table, found, DEMAND)

    volume = table.numbers("trips", faults)
    table.refuse(are_not_trips(volume), "trips", TRIPS_ADVICE, faults)
    ends = [table.coded_ids(end, faults) for end in ("origin", "destination")]
    faults.stop_if_any()
    zones = _zones_among([named for _, named in ends])
    check_size(name, len(zones), MOST_ZONES, "zones")
    origin, destination = (ids.positions(named, zones).astype(np.int32)[codes] for codes, named in ends)
    return TripList(pd.Index(zones), origin, destination, volume, table.source.take(zones.index.to_numpy()))


def _zones_among(columns: list[pd.Series]) -> pd.Series:
    """Each id once, under the first row that names it. Numbers are sorted, and text keeps its order."""
    rows = np.concatenate([column.index for column in columns])
    named = ids.joined(*columns).set_axis(rows).sort_index(kind="stable")
    zones = named[~ids.repeats(named)]
    return zones.sort_values() if zones.dtype.kind in "iuf" else zones


def _from_square(table: Table, faults: Faults) -> TripList:
    name, (corner, *headings) = table.source.name, table.frame.columns
    _check_corner(name, corner, faults)
    if simple(headings[-1]) in TOTALS:
        headings.pop()
    if simple(table.frame[corner].iloc[-1]) in TOTALS:
        table = table.take(np.arange(len(table) - 1))
    table = replace(table, decimal=table.mark)
    down, across = _labels(table, corner, headings, faults)
    only_across = across[ids.positions(across, down) < 0]
    zones = ids.joined(down, only_across)
    if len(zones) > min(len(down), len(across)):
        faults.warnings.append(
            f"{name} has {len(down):,} rows and {len(across):,} columns, for {len(zones):,} zones. "
            "The missing ones have no trips."
        )
    values = _cells(table, headings, down, faults)
    lines = np.concatenate([np.arange(len(down)), np.zeros(len(only_across), int)])
    source = table.source.take(lines) if len(down) else Source(name)

    def place(row: int, column: int) -> str:
        return f"{table.place(row)} ({down.iloc[row]} → {across.iloc[column]})"

    origin, column, volume = filled_cells(values, place, faults)
    return TripList(
        pd.Index(zones), origin, ids.positions(across, zones).astype(np.int32)[column], volume, source
    )


def _check_corner(name: str, corner: Any, faults: Faults) -> None:
    if str(corner).replace(".", "").isdecimal():
        raise InputError(
            f"{name} has no headings. Add origin, destination, trips; "
            "or label a matrix's zones, with no number in the corner."
        )
    if _DESTINATIONS.match(str(corner)):
        faults.warnings.append(
            f"{name} has {shown(corner)} in its corner, but its rows are read as origins. "
            "If they are destinations, transpose it."
        )


def _labels(table: Table, corner: Any, headings: list[Any], faults: Faults) -> tuple[pd.Series, pd.Series]:
    """The zones down a matrix's side, and those across its top."""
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


def _cells(table: Table, headings: list[Any], down: pd.Series, faults: Faults) -> np.ndarray:
    """A matrix's numbers. An empty cell, as pivot tables leave them, is 0; a NaN stays, to be refused."""
    values = np.empty((len(table), len(headings)))
    own_row, empty = ids.positions(headings, down), 0
    for column, heading in enumerate(headings):
        values[:, column] = table.numbers(heading, faults)
        if table.frame[heading].dtype.kind == "O" and np.isnan(values[:, column]).any():
            words = table.words(heading)
            blank = np.flatnonzero(words.isna() | (words == "-"))
            values[blank, column] = 0
            empty += (blank != own_row[column]).sum()
    if empty:
        faults.warnings.append(
            f"{table.source.name} has empty cells ({empty:,}), which are read as no trips."
        )
    return values


def filled_cells(
    values: np.ndarray, place: Callable[[int, int], str], faults: Faults
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, column and trips of the cells that are not zero. `place` names a cell for its fault."""
    filled = values != 0
    rows, columns = (np.arange(size, dtype=np.int32) for size in values.shape)  # half the size of nonzero's
    origin, destination = rows.repeat(filled.sum(axis=1)), np.broadcast_to(columns, values.shape)[filled]
    volume = values[filled].astype(float, copy=False)
    faults.each(
        are_not_trips(volume),
        lambda cell: (
            f"{place(origin[cell], destination[cell])}: trips is {shown(volume[cell])}. {TRIPS_ADVICE}"
        ),
    )
    return origin, destination, volume
