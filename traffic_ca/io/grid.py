"""From rows of cells to a table: past titles, empty rows and notes, to the headings and the data."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, zip_longest
from statistics import median_high

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.io.rows import Rows, frame_of
from traffic_ca.model.columns import TOTALS, is_usual, simple
from traffic_ca.model.faults import Faults, Source, shown
from traffic_ca.model.limits import MOST_COLUMNS, MOST_PAIRS, check_size
from traffic_ca.model.table import Table
from traffic_ca.model.units import SIZES, find_unit

TOP = 60  # rows among which the headings are sought
_UNIT = re.compile(r"[-=:\u2013\u2014]+|[(\[].*[)\]]|(veh|pcu|pce)\b.*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]")


def usual_names(cells: list[str], named: Collection[str]) -> int:
    """How many different column names that we know a row has, if it has two or more and no number."""
    cells = cells[:200]
    count = len({simple(cell) for cell in cells if is_usual(cell) or simple(cell) in named})
    return count if count > 1 and not any(_is_number(cell) for cell in cells) else 0


def heading_row(top: list[list[str]], named: Collection[str]) -> int:
    """Above the data, the row with most known names, or else the first that is as wide as the data."""
    filled = [sum(map(bool, cells)) for cells in top]
    width = median_high(filled[len(top) // 2 :])
    numbers = [sum(_is_number(cell) for cell in cells[:200]) for cells in top]
    end = next((row for row, count in enumerate(filled) if count >= width and numbers[row] > 1), len(top) - 1)
    known = [usual_names(cells, named) for cells in top[: end + 1]]
    if any(known):
        return known.index(max(known))
    wide = (
        row
        for row, count in enumerate(filled)
        if count >= width or (count == width - 1 > 1 and (not top[row][0] or numbers[row] == min(count, 200)))
    )
    return next(wide)


def table_of(
    batches: Iterable[Rows], source: Source, named: Collection[str], separator: str | None = None
) -> Table:
    """The table under the headings. `named` are further column names to expect, in their simple form.

    `separator` is that of a text file.
    """
    batches = iter(batches)
    read: list[Rows] = []
    while sum(map(len, read)) < TOP and (rows := next(batches, None)) is not None:
        check_size(source.name, rows.widths.max(initial=0), MOST_COLUMNS, "columns")
        read += [rows] if len(rows) else []
    top = [(rows.row(row), rows.lines[row]) for rows in read for row in range(min(len(rows), TOP))][:TOP]
    if not top:
        raise InputError(f"{source.name} is empty.")
    index = heading_row([cells for cells, _ in top], named)
    headings, line = top[index]
    below = [cells for cells, _ in top[index + 1 :]]
    if below and all(len(cells) == len(headings) + 1 and cells[0] in headings for cells in below):
        headings = ["", *headings]  # a matrix with no corner cell, as R writes it
    if len(below) > 1 and _are_units(*below[:2]):
        headings = [
            _with_unit(*pair) for pair in zip_longest(headings, below[0][: len(headings)], fillvalue="")
        ]
        line = top[index + 1][1]
    faults = Faults()
    after = (rows[rows.lines > line] for rows in chain(read, batches))
    data = _fitting(after, headings, source, separator, faults)
    frame, lines = frame_of(data, list(map(str, range(len(headings)))))
    frame = _named(frame, headings, f"{source.name} {source.word} {line}", faults)
    faults.stop_if_any()
    end = _end_of_data(frame, lines, source, faults)
    compact = range(lines[0], lines[0] + end) if end and lines[end - 1] - lines[0] == end - 1 else lines[:end]
    return Table(
        frame.iloc[:end],
        Source(source.name, compact, source.word),
        warnings=tuple(faults.warnings),
        from_text=True,
    )


def _are_units(cells: list[str], data: list[str]) -> bool:
    """Whether the row under the headings gives their units, or only underlines them."""
    units = [
        cell
        for cell, value in zip(cells, data, strict=False)
        if _UNIT.fullmatch(cell[:40]) or (_known_unit(cell) and _is_number(value))
    ]
    return 2 * len(units) > sum(map(bool, cells)) and not any(map(_is_number, cells))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:40]))


def _known_unit(cell: str) -> bool:
    return any(find_unit(quantity, cell) for quantity in SIZES)


def _with_unit(heading: str, unit: str) -> str:
    """A unit that could change a column's numbers joins its heading."""
    return (
        f"{heading} ({unit.strip('()[]')})" if _known_unit(unit) or re.search("[0-9]|lane", unit) else heading
    )


def _fitting(
    batches: Iterable[Rows], headings: list[str], source: Source, separator: str | None, faults: Faults
) -> Iterator[Rows]:
    """The rows of data: not comments or the headings again, and with no cells beyond the headings."""
    count = cells = 0
    spaced = separator == " "  # an empty cell cannot be seen, so every row must be full
    for rows in batches:
        first = rows.cells.take(rows.starts)
        is_comment = _are(pc.starts_with(first, "#"))
        is_comment = is_comment & ((rows.filled() == 1) | _are(pc.starts_with(first, "# ")))
        again = _are(pc.equal(first, headings[0])) & (not _is_number(headings[0]))
        again[again] = [rows.row(row)[: len(headings)] == headings for row in np.flatnonzero(again).tolist()]
        rows = rows[~is_comment & ~again]
        misfits = (rows.filled(len(headings)) > 0) | (spaced & (rows.widths < len(headings)))
        advice = "Fill every cell." if spaced else "Put quotes around a value that contains the separator."
        rows.refuse(misfits, source, f"under {len(headings):,} headings. {advice}", faults)
        if separator and len(rows) and not faults.warnings:
            _doubt_odd_rows(rows, source, faults)
        count, cells = count + len(rows), cells + int(rows.widths.sum())
        check_size(source.name, count, MOST_PAIRS, "rows")
        if count * len(headings) > 20 * cells + 10_000_000:
            faults.add(f"{source.name} has {len(headings):,} headings, but its rows have far fewer cells.")
        faults.stop_if_any()
        yield rows


def _doubt_odd_rows(rows: Rows, source: Source, faults: Faults) -> None:
    """One separator too few or too many moves the values after it into other columns."""
    usual = np.bincount(rows.widths).argmax()
    odd = np.flatnonzero((rows.widths != usual) & (rows.filled() > 1))
    if len(odd):
        faults.warnings.append(
            f"{source.name} line {rows.lines[odd[0]]} has {rows.widths[odd[0]]:,} values where most rows "
            f"have {usual:,}. Check that each is in its column."
        )


def _are(mask: pa.Array) -> np.ndarray:
    return np.array(mask.fill_null(False))


def _named(frame: pd.DataFrame, headings: list[str], place: str, faults: Faults) -> pd.DataFrame:
    """Columns under their headings, without those that are empty and unnamed, or the same twice."""
    kept: dict[str, pd.Series] = {}
    for number, (heading, (_, cells)) in enumerate(zip(headings, frame.items(), strict=True), 1):
        name = " ".join(heading.removeprefix("#").split() if number == 1 else heading.split())
        if (not name and cells.isna().all()) or (
            name in kept and cells.equals(kept[name]) and name[0].isalpha()
        ):
            continue
        if name in kept and (is_usual(name) or _is_number(name)):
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
        is_note = len(cells) == 1 and not _is_number(cells[0]) and (is_apart or is_prose)
        stands_out = frame.iloc[end - 1, :2].isna().any() or _is_number(str(frame.iloc[end - 2, 0]))
        is_total = simple(cells[0]) in TOTALS and stands_out
        if not (is_note or is_total):
            break
        end -= 1
        faults.warnings.append(
            f"{source.name} {source.word} {lines[end]} is taken for a note and left out: {shown(cells[0])}."
        )
    return end
