"""A solver's progress on standard error: one live line on a terminal, a few plain ones in a log."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import inf
from shutil import get_terminal_size
from typing import Any

from traffic_ca.cli.console import compiling_notice, say, unless_gone

Row = Mapping[str, Any]

SECONDS_BETWEEN_LOG_LINES = 10


@contextmanager
def watching(label: str = "", *, quiet: bool = False) -> Iterator[Callable[[Row], None] | None]:
    """Yield the `progress` argument of `assign`, and say so if the solver has to be compiled."""
    if quiet:
        yield None
        return
    live = _LiveLine(label) if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else None
    try:
        with compiling_notice():
            yield live or _Log(label)
    finally:
        if live:
            live.draw("")


def _describe(label: str, row: Row) -> str:
    name = row.get("method", label)
    figures = f"iteration {row['iteration']:>4}   gap {row['relative_gap']:8.2e}   {row['seconds']:6.2f} s"
    return f"{name}: {figures}" if name else figures


class _Log:
    """Logs a line at the start, whenever the gap has fallen tenfold, and every ten seconds."""

    def __init__(self, label: str) -> None:
        self.label, self.gap, self.seconds = label, inf, 0.0

    def __call__(self, row: Row) -> None:
        fallen = row["relative_gap"] < self.gap / 10
        if row["iteration"] == 0 or fallen or row["seconds"] >= self.seconds + SECONDS_BETWEEN_LOG_LINES:
            self.gap, self.seconds = row["relative_gap"], row["seconds"]
            say(_describe(self.label, row))


class _LiveLine:
    """A line that is redrawn up to 20 times a second. The cursor waits at its start, so messages cover it."""

    def __init__(self, label: str) -> None:
        self.label, self.width, self.seconds = label, 0, 0.0

    def __call__(self, row: Row) -> None:
        if row["iteration"] == 0 or row["seconds"] >= self.seconds + 0.05:
            self.seconds = row["seconds"]
            self.draw(_describe(self.label, row))

    def draw(self, text: str) -> None:
        room = get_terminal_size().columns - 1
        with unless_gone(sys.stderr, OSError):
            print("\r" + text.ljust(self.width)[:room], end="\r", file=sys.stderr, flush=True)
        self.width = len(text)
