"""How bad and doubtful input is reported."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Rational, Real
from typing import Any

MOST_SHOWN = 20


@dataclass(frozen=True)
class Finding:
    """One fault or doubt. The message gives the file, the place, the value and the way out."""

    message: str
    kind: str = "input"
    links: tuple[int, ...] = ()  # rows of the network's link table, for the map of findings
    nodes: tuple[Any, ...] = ()  # node ids, likewise
    count: int = 1  # of the rows that it stands for


class InputError(ValueError):
    """The input cannot be used as it is.

    Parameters
    ----------
    *faults
        Every reason that was found. The attribute `faults` keeps them, each with its `message`.
    """

    def __init__(self, *faults: Finding | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Finding(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        lines = [fault.message for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            others = sum(fault.count for fault in self.faults[MOST_SHOWN:])
            lines.append(f"... and {others:,} more. `traffic-ca check` lists them.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """The input can be used, but may not be what was meant."""


class ConvergenceWarning(UserWarning):
    """A run stopped short of its gap. It is no InputWarning, so that silencing those does not hide it."""


class Warner:
    """Gives each warning once, at the line of the user's code that called the package."""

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


def shown(value: Any) -> str:
    """A user's value as a message quotes it: short, and with no control characters."""
    if isinstance(value, Real) and not isinstance(value, Rational):
        return f"{value:.15g}"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 50 else f"{text[:45]}..."


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """The sentence that ends an error about an unknown name: the nearest one, or all the choices."""
    choices = [str(choice) for choice in known]
    nearest = get_close_matches(str(name), choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from {', '.join(choices)}."
