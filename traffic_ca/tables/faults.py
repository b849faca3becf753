"""Collecting the faults in a table, each with its file and line, so that one error can list them all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from traffic_ca.errors import Finding, InputError
from traffic_ca.tables.reading import TableReading

MOST_LISTED = 100  # rows with one fault that each get a line; more than that share one
MOST_OF_A_KIND = 1000  # faults of one check that are put on the map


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
    """The faults and warnings found so far, and the rules that were applied, for the summary's `reading`."""

    found: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rules: dict[str, str] = field(default_factory=dict)  # how a role was read, in words
    also_used: set[Any] = field(default_factory=set)  # columns that such a rule uses, but that have no role

    def add(self, message: str) -> None:
        self.found.append(Finding(message))

    def each(self, faulty: Any, describe: Callable[[int], Finding | str], most: int = MOST_LISTED) -> None:
        """One fault for each row that the mask selects, or one for them all if there are over `most`."""
        rows = np.flatnonzero(faulty)
        described = (describe(int(row)) for row in rows[: MOST_OF_A_KIND if len(self.found) < 5000 else 1])
        found = [Finding(fault) if isinstance(fault, str) else fault for fault in described]
        if len(found) == len(rows) <= most:
            self.found += found
            return
        self.found.append(
            replace(
                found[0],
                message=f"{found[0].message.rstrip()} (The first of {len(rows):,} such faults.)",
                links=tuple(row for fault in found for row in fault.links),
                nodes=tuple(node for fault in found for node in fault.nodes),
                count=len(rows),
            )
        )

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
