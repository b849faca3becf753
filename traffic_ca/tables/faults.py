"""Collecting the faults in a table, each with its file and line, so that one error can list them all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from traffic_ca.errors import Finding, InputError
from traffic_ca.tables.reading import TableReading

MOST_OF_A_KIND = 1000  # faults of one check that are described; the rest are counted


@dataclass(frozen=True, eq=False)
class Source:
    """A file or a table in memory, and the place of each row in it."""

    name: str
    lines: np.ndarray | range | None = None  # each row's line; by default, rows count from 1
    word: str = "row"  # what a message calls these, such as "line"
    reading: TableReading | None = None  # once its columns have been recognised

    def place(self, row: int) -> str:
        """Where a row came from, such as "links.csv line 14"."""
        if self.lines is not None and row >= len(self.lines):
            return f"An addition to {self.name}"
        return f"{self.name} {self.word} {row + 1 if self.lines is None else self.lines[row]}"

    def take(self, rows: np.ndarray) -> "Source":
        """The source of a table that is made of these rows."""
        if isinstance(self.lines, np.ndarray):
            return replace(self, lines=self.lines[rows])
        return replace(self, lines=rows + (1 if self.lines is None else self.lines.start))


@dataclass
class Faults:
    """The faults and warnings found so far, and what the record of the reading is to say."""

    found: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rules: dict[str, str] = field(default_factory=dict)  # how a role was read, in words
    also_used: set[Any] = field(default_factory=set)  # columns that such a rule uses, but that have no role

    def add(self, message: str) -> None:
        self.found.append(Finding(message))

    def each(self, faulty: Any, describe: Callable[[int], Finding | str]) -> None:
        """One fault for each row that the mask selects."""
        rows = np.flatnonzero(faulty)
        told = MOST_OF_A_KIND if len(self.found) < 5 * MOST_OF_A_KIND else 1
        for row in rows[:told]:
            fault = describe(int(row))
            self.found.append(Finding(fault) if isinstance(fault, str) else fault)
        if len(rows) > told:
            self.add(f"{len(rows) - told:,} more are like this one: {self.found[-1].message}")

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Collect the faults of an InputError that the block raises, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def stop_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)
