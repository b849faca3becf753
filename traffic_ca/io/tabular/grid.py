"""Finding the table in the rows of a CSV file or a sheet, leaving out titles, comments and footnotes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.demand.layouts import no_headings
from traffic_ca.errors import InputError, shown
from traffic_ca.io.tabular.headings import TOP, find_headings, is_numeral
from traffic_ca.io.tabular.rows import Rows, frame_of
from traffic_ca.tables.columns import TOTALS, is_usual, simple
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_COLUMNS, MOST_PAIRS, check_size
from traffic_ca.tables.table import Table


def table_of(
    batches: Iterable[Rows],
    source: Source,
    named: Collection[str],
    separator: str | None = None,
    stated: Sequence[str] = (),
) -> Table:
    """The table under the headings. `named` are the user's own column names, as `simple` writes them.

    `separator` is that of a text file. `stated` are the headings that another file gives for it.
    """
    batches = iter(batches)
    read: list[Rows] = []
    while sum(map(len, read)) < TOP and (rows := next(batches, None)) is not None:
        check_size(source.name, rows.widths.max(initial=0), MOST_COLUMNS, "columns")
        read += [rows] if len(rows) else []
    top = [(rows.row(row), rows.lines[row]) for rows in read for row in range(min(len(rows), TOP))][:TOP]
    if not top:
        raise InputError(f"{source.name} is empty.")
    headings, index = find_headings([cells for cells, _ in top], named)
    line = top[index][1]
    if separator and (own := _headings_from_elsewhere(top[0][0], named, stated)):
        headings, line = own, 0
    elif len(set(headings)) < len(headings) and all(map(is_numeral, headings)):
        raise InputError(no_headings(source.name))
    faults = Faults()
    after = (rows[rows.lines > line] for rows in chain(read, batches))
    data = _fitting(after, headings, source, separator, faults)
    frame, lines = frame_of(data, list(map(str, range(len(headings)))))
    frame = _named(frame, headings, f"{source.name} {source.word} {line}", faults)
    faults.stop_if_any()
    end = _end_of_data(frame, lines, source, faults)
    compact = range(lines[0], lines[0] + end) if end and lines[end - 1] - lines[0] == end - 1 else lines[:end]
    source = replace(source, lines=compact)
    return Table(frame.iloc[:end], source, warnings=tuple(faults.warnings), from_text=True)


def _headings_from_elsewhere(first: list[str], named: Collection[str], stated: Sequence[str]) -> list[str]:
    """If the `first` row is data: the `stated` headings, or the columns' places if the user names two."""
    if not is_numeral(first[0]):
        return []
    if len(stated) == len(first):
        return list(stated)
    places = [str(place) for place in range(1, len(first) + 1)]
    return places if len(set(places) & set(named)) > 1 else []


def _fitting(
    batches: Iterable[Rows], headings: list[str], source: Source, separator: str | None, faults: Faults
) -> Iterator[Rows]:
    """The rows of data, which must have no cells beyond the headings."""
    count = cells = 0
    has_odd_rows = False
    spaced = separator == " "  # an empty cell cannot be seen, so every row must be full
    for rows in batches:
        rows = _data_among(rows, headings, source, faults)
        misfits = (rows.filled(len(headings)) > 0) | (spaced & (rows.widths < len(headings)))
        advice = "Fill every cell." if spaced else "Put quotes around a value that contains the separator."
        rows.refuse(misfits, source, f"under {len(headings):,} headings. {advice}", faults)
        if separator and len(rows) and not has_odd_rows:
            has_odd_rows = _doubt_odd_rows(rows, source, faults)
        count, cells = count + len(rows), cells + int(rows.widths.sum())
        check_size(source.name, count, MOST_PAIRS, "rows")
        if count * len(headings) > 20 * cells + 10_000_000:
            faults.add(f"{source.name} has {len(headings):,} headings, but its rows have far fewer cells.")
        faults.stop_if_any()
        yield rows


def _data_among(rows: Rows, headings: list[str], source: Source, faults: Faults) -> Rows:
    """The rows that are neither comments nor the headings again."""
    first = rows.cells.take(rows.starts)
    is_marked = _are(pc.starts_with(first, "#"))
    is_comment = is_marked & ((rows.filled() == 1) | _are(pc.starts_with(first, "# ")))
    again = _are(pc.equal(first, headings[0])) & (not is_numeral(headings[0]))
    again[again] = [rows.row(row)[: len(headings)] == headings for row in np.flatnonzero(again).tolist()]
    is_data = ~is_comment & ~again
    if 0 < 2 * (is_marked & is_data).sum() <= is_data.sum():
        faults.warnings.append(
            f"{source.name} {source.word} {rows.lines[is_marked & is_data][0]} starts with #, but is read as "
            "data. To leave it out, put a space after the #."
        )
    return rows[is_data]


def _doubt_odd_rows(rows: Rows, source: Source, faults: Faults) -> bool:
    """Warn of a row of unusual width, whose values may have shifted. Returns whether there is one."""
    usual = np.bincount(rows.widths).argmax()
    odd = np.flatnonzero((rows.widths != usual) & (rows.filled() > 1))
    if len(odd):
        faults.warnings.append(
            f"{source.name} line {rows.lines[odd[0]]} has {rows.widths[odd[0]]:,} values where most rows "
            f"have {usual:,}. Check that each is in its column."
        )
    return bool(len(odd))


def _are(mask: pa.Array) -> np.ndarray:
    return np.array(mask.fill_null(False))


def _named(frame: pd.DataFrame, headings: list[str], place: str, faults: Faults) -> pd.DataFrame:
    """Columns under their headings, without those that are empty and unnamed, or the same twice."""
    kept: dict[str, pd.Series] = {}
    for number, (heading, (_, cells)) in enumerate(zip(headings, frame.items(), strict=True), 1):
        name = " ".join(heading.removeprefix("#").split() if number == 1 else heading.split())
        is_copy = name in kept and cells.equals(kept[name]) and name[0].isalpha()
        if is_copy or (not name and cells.isna().all()):
            continue
        if name in kept and (is_usual(name) or is_numeral(name)):
            faults.add(f"{place}: two columns are named {shown(name)}. Rename or delete one.")
        name = name or f"column_{number}"
        while name in kept:
            name = f"{name}_{number}"
        kept[name] = cells
    return pd.DataFrame(kept, copy=False)


def _end_of_data(frame: pd.DataFrame, lines: np.ndarray, source: Source, faults: Faults) -> int:
    """The number of rows above any notes and totals at the foot."""
    end = len(frame)
    while end > max(1, len(frame) - 10) and frame.shape[1] > 2:
        cells = frame.iloc[end - 1].dropna().tolist()
        is_apart = lines[end - 1] > lines[end - 2] + 1
        is_prose = " " in cells[0] or not simple(cells[0])
        is_note = len(cells) == 1 and not is_numeral(cells[0]) and (is_apart or is_prose)
        stands_out = frame.iloc[end - 1, :2].isna().any() or is_numeral(str(frame.iloc[end - 2, 0]))
        is_total = simple(cells[0]) in TOTALS and stands_out
        if not (is_note or is_total):
            break
        end -= 1
        faults.warnings.append(
            f"{source.name} {source.word} {lines[end]} is taken for a note and left out: {shown(cells[0])}."
        )
    return end
