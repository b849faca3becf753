"""Giving warnings to a Python caller."""

import inspect
import warnings
from collections.abc import Iterable

from traffic_ca.errors import InputWarning


class Warner:
    """Gives each message once, at the line of the user's code that called the package."""

    def __init__(self) -> None:
        self._given: set[str] = set()

    def __call__(self, messages: Iterable[str], category: type[Warning] = InputWarning) -> None:
        for message in messages:
            if message not in self._given:
                self._given.add(message)
                warnings.warn(message, category, stacklevel=_own_frames())


def _own_frames() -> int:
    """How many of the innermost calls, this one included, are the package's own."""
    count, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("traffic_ca."):
        count, frame = count + 1, frame.f_back
    return count
