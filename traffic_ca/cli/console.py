"""What commands print, and how they exit. Text from the user's files is never read as markup."""

import errno
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from traffic_ca.errors import ConvergenceWarning, InputWarning

FAILED = 1
BAD_INPUT = 2
STOPPED_SHORT = 3

_COLOURS = {"error": "bold red", "warning": "bold yellow"}
_NO_READER = (errno.EPIPE, errno.EBADF, errno.EIO, errno.EINVAL)  # the last is Windows's broken pipe
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str, *, label: str | None = None) -> None:
    """Print to standard error, after a label such as "warning". Lines are not wrapped."""
    message = _printable(message, sys.stderr)
    with unless_gone(sys.stderr, OSError):
        if label and sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            text = Text.assemble((f"{label}: ", _COLOURS.get(label, "bold")), message)
            Console(stderr=True).print(text, soft_wrap=True)
        else:
            print(f"{label}: {message}" if label else message, file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a result to standard output."""
    with unless_gone(sys.stdout):
        print(_printable(text, sys.stdout), flush=True)


@contextmanager
def unless_gone(stream: TextIO, *also: type[OSError]) -> Iterator[None]:
    """Carry on if the stream has lost its reader, or fails in one of the ways `also`.

    That must not cost the results. Later text goes nowhere, as Python would fail again at its exit.
    """
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_READER and not isinstance(error, also):
            raise
        with suppress(OSError, ValueError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def show_table(rows: Sequence[Sequence[object]], *, left: int = 1) -> None:
    """Print aligned columns, never cut short. The first `left` are flush left, the others flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = (c.ljust(widths[i]) if i < left else c.rjust(widths[i]) for i, c in enumerate(row))
        show("  ".join(aligned).rstrip())


def warn(messages: Iterable[str]) -> None:
    """Print each distinct warning once."""
    for message in dict.fromkeys(messages):
        say(message, label="warning")


@contextmanager
def passing_warnings(to: Callable[[list[str]], None] = warn) -> Iterator[None]:
    """Pass on each InputWarning as it arises, so that a doubt is read before a long solve, not after."""
    show_other = warnings.showwarning

    def divert(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, InputWarning):
            to([str(message)])
        else:
            show_other(message, category, *place)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.simplefilter("ignore", ConvergenceWarning)  # each command says that in its own words
        warnings.showwarning = divert  # type: ignore[assignment]
        yield


def compiling_notice(*, quiet: bool = False) -> AbstractContextManager[Any]:
    """Explain the wait, if a kernel has to be compiled inside the `with` block."""
    from traffic_ca.compiled import when_compiling

    return nullcontext() if quiet else when_compiling(_say_compiling)


@cache  # once is enough, however many blocks a command has
def _say_compiling() -> None:
    say("Compiling the solver for this machine. Later runs use the cache.")


def _printable(text: str, stream: TextIO) -> str:
    """Spell out terminal control codes, and characters that the stream cannot encode."""
    text = _CONTROL_CHARACTERS.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
