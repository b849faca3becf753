"""What `run` prints as its cases are checked and solved."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from traffic_ca.cli.console import passing_warnings, say, warn
from traffic_ca.cli.progress import SECONDS_BETWEEN_LOG_LINES, Row, watching
from traffic_ca.cli.summary import ending, show_summary
from traffic_ca.scenario.batch.comparison import Outcome
from traffic_ca.scenario.batch.running import Watcher

SECONDS_BEFORE_CHECKS_ARE_SHOWN = 2.0


class CheckProgress:
    """Says how far the checks have come, once they have taken a while, and then every ten seconds."""

    def __init__(self) -> None:
        self.due = time.monotonic() + SECONDS_BEFORE_CHECKS_ARE_SHOWN

    def __call__(self, name: str, number: int, count: int) -> None:
        if time.monotonic() >= self.due:
            say(f"{name}: checking case {number:,} of {count:,}.")
            self.due = time.monotonic() + SECONDS_BETWEEN_LOG_LINES


class BatchProgress(Watcher):
    """Prints each case's progress, its warnings and how it ended."""

    def __init__(self, cases: int, quiet: bool) -> None:
        super().__init__()
        self.cases, self.quiet, self.done = cases, quiet, 0

    @contextmanager
    def solving(self, name: str) -> Iterator[Callable[[Row], None] | None]:
        with passing_warnings(partial(self._warn, name)), watching(name, quiet=self.quiet) as progress:
            yield progress

    def notice(self, message: str) -> None:
        say(message)

    def finished(self, name: str, outcome: Outcome) -> None:
        self.done += 1
        if outcome.summary is None:
            say(f"{name}: {outcome.error}", label="error")
            return
        self._warn(name, outcome.summary["warnings"])
        state = "Unchanged, so not solved again" if outcome.reused else ending(outcome.summary)
        if not self.quiet and (self.cases > 1 or outcome.reused):
            say(f"[{self.done}/{self.cases}] {name}: {state}.")
        if self.cases == 1:
            show_summary(outcome.summary)

    def _warn(self, name: str, messages: Iterable[str]) -> None:
        """A warning that many cases share is printed for the first."""
        warn(f"{name}: {message}" for message in messages if self.repeats.is_new(name, message))
