"""Telling the user that a pause is due to compilation."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self.pending = [notify]

    def on_start(self, _: event.Event) -> None:
        if self.pending:
            self.pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


def when_compiling(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `notify` once, if a kernel inside the `with` block is not in the cache."""
    return event.install_listener("numba:compile", _FirstCompilation(notify))
