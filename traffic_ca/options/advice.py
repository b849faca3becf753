"""Naming the option that settles a fault, in the way that the user would write it.

A message calls `setting("length_unit", "km")`. That reads `length_unit="km"` to a Python caller,
`--length-unit km` on the command line, and `length_unit = "km"` in a scenario file. Each front end says
which holds, with `written_as`, while it reads and solves.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Notation = Callable[[str, Any], str]
"""Writes an option's name, and its value unless that is None."""


def as_keyword(name: str, value: Any = None) -> str:
    """As in a Python call."""
    if value is None:
        return f"`{name}=`"
    return f"`{name}={value if isinstance(value, bool) else _literal(value)}`"


def flag_of(name: str) -> str:
    """An option's flag. That of `columns` is singular, as it is given once for each column."""
    return "--column" if name == "columns" else "--" + name.replace("_", "-")


def as_flag(name: str, value: Any = None) -> str:
    """As on the command line."""
    flag = flag_of(name)
    if value is None or isinstance(value, bool):
        return flag.replace("--", "--no-", 1) if value is False else flag
    words = [f"{key}={each}" for key, each in value.items()] if isinstance(value, Mapping) else [value]
    return " ".join(f"{flag} {_shell_word(word)}" for word in words)


def as_key(name: str, value: Any = None) -> str:
    """As in a scenario file."""
    if isinstance(value, Mapping):
        return f"`{name} = {{ {', '.join(f'{key} = {_literal(each)}' for key, each in value.items())} }}`"
    return f"`{name}`" if value is None else f"`{name} = {_literal(value)}`"


_NOTATION: ContextVar[Notation] = ContextVar("notation", default=as_keyword)


def setting(name: str, value: Any = None) -> str:
    """An option, and perhaps its value, as the present front end's user writes them."""
    return _NOTATION.get()(name, value)


def column_setting(role: str, heading: object = "") -> str:
    """The setting that reads the user's `heading` as our column `role`. With no heading, there is none."""
    return setting("columns", {role: str(heading)})


@contextmanager
def written_as(notation: Notation) -> Iterator[None]:
    """Inside the `with` block, messages name options in this notation."""
    token = _NOTATION.set(notation)
    try:
        yield
    finally:
        _NOTATION.reset(token)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _shell_word(value: Any) -> str:
    """Double quotes work in every common shell."""
    return str(value) if re.fullmatch(r"[\w=/:.,+-]*", str(value)) else f'"{value}"'
