"""Rows of cells held in Arrow arrays, so that millions of them make no Python objects."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.text import TEXT


@dataclass(frozen=True)
class Rows:
    """Some rows of a file. Cells are trimmed, row after row in one array, and null where empty."""

    cells: pa.Array
    starts: np.ndarray  # of each row in `cells`
    widths: np.ndarray  # each row's number of cells
    lines: np.ndarray  # each row's line in the file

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
        """The first columns, null where a row is too short."""
        return [
            self.cells.take(pa.array(self.starts + index, mask=self.widths <= index))
            for index in range(count)
        ]


def _merged(batches: Iterable[Rows], least: int) -> Iterator[Rows]:
    """Join batches until each has `least` rows, so that a wide table's columns are not in tiny chunks."""
    waiting: list[Rows] = []
    for rows in chain(batches, [None]):
        waiting += [] if rows is None else [rows]
        if waiting and (rows is None or sum(map(len, waiting)) >= least):
            shifts = accumulate((len(part.cells) for part in waiting), initial=0)
            merged = Rows(
                pa.concat_arrays([part.cells for part in waiting]),
                np.concatenate([part.starts + shift for part, shift in zip(waiting, shifts, strict=False)]),
                np.concatenate([part.widths for part in waiting]),
                np.concatenate([part.lines for part in waiting]),
            )
            waiting.clear()
            yield merged


def frame_of(batches: Iterable[Rows], names: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The first columns of all rows as text, and each row's line."""
    parts = [(rows.columns(len(names)), rows.lines) for rows in _merged(batches, len(names))]
    columns = [
        pa.chunked_array([part[0][index] for part in parts], pa.large_string()) for index in range(len(names))
    ]
    frame = pd.DataFrame(
        {name: pd.array(cells, TEXT) for name, cells in zip(names, columns, strict=True)}, copy=False
    )
    return frame, np.concatenate([np.zeros(0, np.int64), *(lines for _, lines in parts)])
