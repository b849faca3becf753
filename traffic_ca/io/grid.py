"""From rows of cells to a table: past titles, empty rows and notes, to the headings and the data."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from statistics import median_high

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.model.columns import TOTALS, is_usual, simple
from traffic_ca.model.faults import Faults, Source, shown
from traffic_ca.model.limits import MOST_COLUMNS, MOST_PAIRS, check_size
from traffic_ca.model.table import Table

TOP = 60  # rows among which the headings are sought
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]")


@dataclass(frozen=True)
class Rows:
    """Some rows of a file. Cells are trimmed, row after row in one array, and null where empty."""

    cells: pa.Array
    starts: np.ndarray  # of each row in `cells`
    widths: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, rows: pa.Array | list[list[str]], lines: Iterable[int]) -> "Rows":
        """From a list of cells for each row. Empty rows are left out."""
        lists = pa.array(rows, pa.list_(pa.large_string())) if isinstance(rows, list) else rows
        cells = pc.utf8_trim_whitespace(lists.flatten())
        empty = pc.equal(cells, "")
        widths = lists.value_lengths().to_numpy().astype(np.int64)
        cells = pc.if_else(empty, None, cells) if empty.true_count else cells
        every = cls(cells, np.cumsum(widths) - widths, widths, np.asarray(lines, np.int64))
        return every[every.filled() > 0]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | np.ndarray) -> "Rows":
        return Rows(self.cells, self.starts[rows], self.widths[rows], self.lines[rows])

    def filled(self, skip: int = 0) -> np.ndarray:
        """How many cells of each row are not empty, after the first `skip`."""
        if not self.cells.null_count:
            return np.maximum(self.widths - skip, 0)
        before = np.append(0, np.cumsum(self.cells.is_valid().to_numpy(zero_copy_only=False)))
        return before[self.starts + self.widths] - before[self.starts + np.minimum(skip, self.widths)]

    def row(self, row: int) -> list[str]:
        return [cell or "" for cell in self.cells.slice(self.starts[row], self.widths[row]).to_pylist()]

    def refuse(self, misfits: np.ndarray, source: Source, complaint: str, faults: Faults) -> None:
        """A fault for each of these rows, which have the wrong number of cells."""
        faults.each(
            misfits,
            lambda row: (
                f"{source.name} {source.word} {self.lines[row]} has {self.widths[row]:,} values {complaint}"
            ),
        )

    def columns(self, count: int) -> list[pa.Array]:
        column = np.arange(count)[:, None]
        cells = self.cells.take(
            pa.array((self.starts + column).ravel(), mask=(column >= self.widths).ravel())
        )
        return [cells.slice(index * len(self), len(self)) for index in range(count)]


def frame_of(batches: Iterable[Rows], names: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The first columns of all rows as text, and each row's line."""
    parts = [(rows.columns(len(names)), rows.lines) for rows in batches]
    columns = [
        pa.chunked_array([part[0][index] for part in parts], pa.large_string()) for index in range(len(names))
    ]
    frame = pd.DataFrame(
        {name: pd.array(cells, "str") for name, cells in zip(names, columns, strict=True)}, copy=False
    )
    return frame, np.concatenate([np.zeros(0, np.int64), *(lines for _, lines in parts)])


def usual_names(cells: list[str], named: Collection[str]) -> int:
    """How many different column names that we know a row has, if it has two or more and no number."""
    cells = cells[:200]
    count = len({simple(cell) for cell in cells if is_usual(cell) or simple(cell) in named})
    return count if count > 1 and not any(_NUMBER.fullmatch(cell[:40]) for cell in cells) else 0


def heading_row(top: list[list[str]], named: Collection[str]) -> int:
    """Above the data, the row with most known names, or else the first that is as wide as the data."""
    filled = [sum(map(bool, cells)) for cells in top]
    width = median_high(filled[len(top) // 2 :])
    numbers = [sum(bool(_NUMBER.fullmatch(cell[:40])) for cell in cells[:200]) for cells in top]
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
    batches: Iterable[Rows], source: Source, named: Collection[str], *, spaced: bool = False
) -> Table:
    """The table under the headings. `named` are further column names to expect, in their simple form.

    In a `spaced` file an empty cell cannot be seen, so every row must be full.
    """
    batches = iter(batches)
    read: list[Rows] = []
    while sum(map(len, read)) < TOP and (rows := next(batches, None)) is not None:
        read += [rows] if len(rows) else []
    top = [(rows.row(row), rows.lines[row]) for rows in read for row in range(min(len(rows), TOP))][:TOP]
    if not top:
        raise InputError(f"{source.name} is empty.")
    index = heading_row([cells for cells, _ in top], named)
    headings, line = top[index]
    check_size(source.name, len(headings), MOST_COLUMNS, "columns")
    below = [cells for cells, _ in top[index + 1 :]]
    if below and all(len(cells) == len(headings) + 1 and cells[0] in headings for cells in below):
        headings = ["", *headings]  # a matrix with no corner cell, as R writes it
    faults = Faults()
    data = (rows[rows.lines > line] for rows in chain(read, batches))
    frame, lines = frame_of(
        _fitting(data, headings, source, spaced, faults), list(map(str, range(len(headings))))
    )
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


def _fitting(
    batches: Iterable[Rows], headings: list[str], source: Source, spaced: bool, faults: Faults
) -> Iterator[Rows]:
    """The rows of data: not comments or the headings again, and with no cells beyond the headings."""
    count = cells = 0
    for rows in batches:
        first = rows.cells.take(rows.starts)
        is_comment = pc.starts_with(first, "#").fill_null(False).to_numpy(zero_copy_only=False)
        is_comment = is_comment & ((rows.filled() == 1) | _are(pc.starts_with(first, "# ")))
        again = _are(pc.equal(first, headings[0])) & (not _NUMBER.fullmatch(headings[0][:40]))
        again[again] = [rows.row(row)[: len(headings)] == headings for row in np.flatnonzero(again).tolist()]
        rows = rows[~is_comment & ~again]
        misfits = (rows.filled(len(headings)) > 0) | (spaced & (rows.widths < len(headings)))
        advice = "Fill every cell." if spaced else "Put quotes around a value that contains the separator."
        rows.refuse(misfits, source, f"under {len(headings):,} headings. {advice}", faults)
        count, cells = count + len(rows), cells + int(rows.widths.sum())
        check_size(source.name, count, MOST_PAIRS, "rows")
        if count * len(headings) > 20 * cells + 10_000_000:
            faults.add(f"{source.name} has {len(headings):,} headings, but its rows have far fewer cells.")
        faults.stop_if_any()
        yield rows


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
        if name in kept and (is_usual(name) or _NUMBER.fullmatch(name[:40])):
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
        is_note = len(cells) == 1 and not _NUMBER.fullmatch(cells[0][:40]) and (is_apart or " " in cells[0])
        is_total = simple(cells[0]) in TOTALS and len(cells) < frame.shape[1] if cells else False
        if not (is_note or is_total):
            break
        end -= 1
        faults.warnings.append(
            f"{source.name} {source.word} {lines[end]} is taken for a note and left out: {shown(cells[0])}."
        )
    return end
