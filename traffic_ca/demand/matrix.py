"""Reading a trip matrix into arrays, from a list of OD pairs or from a square table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.layouts import (
    ENDS,
    lists_od_pairs,
    no_headings,
    square_cells,
    square_labels,
    with_row_labels,
)
from traffic_ca.demand.trip_column import as_plain_list, trips_heading
from traffic_ca.errors import InputError, shown
from traffic_ca.tables import ids
from traffic_ca.tables.columns import (
    DEMAND,
    TOTALS,
    Columns,
    holds_links,
    is_square,
    recognise,
    renamed,
    require,
    simple,
)
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table

TRIPS_ADVICE = "Use a finite number, zero or more."
_DESTINATIONS = re.compile(r"(dest\w*|d|to)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TripList:
    """Trips by OD pair, as a reader hands them to `Demand`. A pair may be listed more than once.

    The trips are already checked: finite, and not negative.
    """

    zones: pd.Index
    origin: np.ndarray  # positions in `zones`
    destination: np.ndarray
    volume: np.ndarray
    source: Source  # where each zone is first named
    warnings: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    toll_weight: float | None = None
    distance_weight: float | None = None
    _: KW_ONLY
    unlabelled: str | None = None  # the warning that the file has no zone ids, if it has none
    is_one_per_row: bool = False  # each row is one trip, so pairs are bound to repeat


def with_rules(source: Source, **rules: str) -> Source:
    """The source with these rules, by role, in its record of how it was read."""
    reading = source.reading or TableReading({})
    return replace(source, reading=replace(reading, rules={**reading.rules, **rules}))


def are_not_trips(values: np.ndarray) -> np.ndarray:
    """Which values cannot be a number of trips."""
    return ~(np.isfinite(values) & (values >= 0))


def read_trip_list(trips: pd.DataFrame | Table, columns: Columns) -> TripList:
    """Read the trips of a table, in the layout that its headings show."""
    table = Table.of(with_row_labels(trips) if isinstance(trips, pd.DataFrame) else trips, "demand")
    table, faults = (table if columns.keys() & ENDS else as_plain_list(table, columns.get("trips"))), Faults()
    names = table.frame.columns
    is_list = lists_od_pairs(table, columns)
    may_be_square = not ENDS.keys() <= columns.keys() and is_square(table)
    starts_with_number = len(names) and str(names[0]).replace(".", "").isdecimal()
    if starts_with_number and not is_list and (may_be_square or table.from_text):
        raise InputError(no_headings(table.source.name))
    if may_be_square and (not is_list or (ids.positions(names[1:], table.frame.iloc[:, 0]) >= 0).all()):
        if wanted := columns.get("trips"):
            raise InputError(f"{table.source.name} is one square matrix, so {wanted!r} cannot be chosen.")
        pairs = _from_square(table, faults)
    else:
        pairs = _from_list(table, columns, faults)
    faults.stop_if_any()
    return replace(pairs, warnings=(*table.warnings, *faults.warnings), checksums=table.checksums)


def _from_list(table: Table, columns: Columns, faults: Faults) -> TripList:
    name = table.source.name
    check_size(name, len(table), MOST_PAIRS, "pairs")
    if holds_links(table):
        raise InputError(f"{name} holds links, not trips. Give the network first, then the demand.")
    found = recognise(table, DEMAND, columns)
    require(table, found, ["origin", "destination"])
    heading = trips_heading(table, found, columns, faults)
    table = renamed(table, found | ({} if heading is None else {"trips": heading}), DEMAND)

    volume = np.ones(len(table)) if heading is None else table.numbers("trips", faults)
    table.refuse(are_not_trips(volume), "trips", TRIPS_ADVICE, faults)
    ends = [table.coded_ids(end, faults) for end in ("origin", "destination")]
    faults.stop_if_any()
    zones = _zones_among([named for _, named in ends])
    check_size(name, len(zones), MOST_ZONES, "zones")
    origin, destination = (ids.positions(named, zones).astype(np.int32)[codes] for codes, named in ends)
    source = table.source.take(zones.index.to_numpy())
    source = with_rules(source, trips="one trip per row") if heading is None else source
    return TripList(pd.Index(zones), origin, destination, volume, source, is_one_per_row=heading is None)


def _zones_among(columns: list[pd.Series]) -> pd.Series:
    """The distinct zone ids, indexed by the row that first names each. Numeric ids are sorted."""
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
    down, across = square_labels(table, corner, headings, faults)
    only_across = across[ids.positions(across, down) < 0]
    zones = ids.joined(down, only_across)
    if len(zones) > min(len(down), len(across)):
        faults.warnings.append(
            f"{name} has {len(down):,} rows and {len(across):,} columns, for {len(zones):,} zones. "
            "The missing ones have no trips."
        )
    values = _square_trips(table, headings, down, faults)
    lines = np.concatenate([np.arange(len(down)), np.zeros(len(only_across), int)])
    source = table.source.take(lines) if len(down) else Source(name)
    source = with_rules(source, origin="down the first column", destination="across the headings")

    def place(row: int, column: int) -> str:
        return f"{table.place(row)} ({down.iloc[row]} → {across.iloc[column]})"

    origin, column, volume = filled_cells(values, place, faults)
    return TripList(
        pd.Index(zones), origin, ids.positions(across, zones).astype(np.int32)[column], volume, source
    )


def _check_corner(name: str, corner: Any, faults: Faults) -> None:
    """The top left cell may show that a square table has its destinations down the side."""
    if _DESTINATIONS.match(str(corner)):
        faults.warnings.append(
            f"{name} has {shown(corner)} in its corner, but its rows are read as origins. "
            "If they are destinations, transpose it."
        )


def _square_trips(table: Table, headings: list[Any], down: pd.Series, faults: Faults) -> np.ndarray:
    """A square table's trips. An empty cell, as pivot tables leave them, is 0. A NaN is refused later."""
    values = square_cells(table, headings, faults)
    own_row, empty = ids.positions(headings, down), 0
    for column, heading in enumerate(headings):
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
    rows, columns = (np.arange(size, dtype=np.int32) for size in values.shape)  # np.nonzero would give int64
    origin, destination = rows.repeat(filled.sum(axis=1)), np.broadcast_to(columns, values.shape)[filled]
    volume = values[filled].astype(float, copy=False)
    faults.each(
        are_not_trips(volume),
        lambda cell: (
            f"{place(origin[cell], destination[cell])}: trips is {shown(volume[cell])}. {TRIPS_ADVICE}"
        ),
    )
    return origin, destination, volume
