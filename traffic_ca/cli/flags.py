"""Making a command's flags from the declared options. See `traffic_ca.options`.

A command takes a whole group of options as one parameter, `Annotated[Group, Flags(...)]`. It gets a dict of
those that the user gave, so each default lives in the declaration alone. Parameters that several commands
share can be the fields of a dataclass, which a command then takes as one.
"""

import csv
import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Optional, get_args, get_origin, is_typeddict

import typer

from traffic_ca.errors import InputError
from traffic_ca.options.advice import flag_of
from traffic_ca.options.declaration import Option, declared

_BARE = "true"  # what `with_bare_values` writes after a flag that was given no value


@dataclass(frozen=True)
class Flags:
    """Marks a parameter as a group of options, which --help lists under the `heading`."""

    heading: str | None = None
    without: Any = None
    """A smaller group, whose options are left out."""

    def of(self, group: Any) -> dict[str, Option]:
        left_out = declared(self.without) if self.without else {}
        return {
            name: each
            for name, each in declared(group).items()
            if each.written_types and name not in left_out
        }


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each option of its groups."""
    flat: list[inspect.Parameter] = []
    for parameter in _flattened(command):
        options, heading = _group(parameter)
        flat += _parameters(options, heading) if options else [parameter.replace(kind=parameter.KEYWORD_ONLY)]

    @wraps(command)
    def grouped(**values: Any) -> None:
        _call(command, values)

    grouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    grouped.__annotations__ = {each.name: each.annotation for each in flat}
    return grouped


def with_bare_values(command: Callable[..., None], words: Sequence[str]) -> list[str]:
    """The command line with a value after each flag that may stand without one. Typer cannot do that."""
    groups = (_group(parameter)[0] for parameter in _flattened(command))
    bare = {flag_of(name) for group in groups for name, option in group.items() if option.may_be_bare}
    return [
        f"{word}={_BARE}" if word in bare and not re.fullmatch(r"-?[\d.,][\d.,eE%-]*", after) else word
        for word, after in pairwise([*words, ""])
    ]


def switch(*names: str, **settings: Any) -> Any:
    """A flag that takes no value. Without the empty metavar, --help would show one as <bool>."""
    return typer.Option(*names, metavar="", **settings)


def listed(flag: str, items: list[str]) -> list[str]:
    """The entries of a repeatable, comma-separated flag. One that holds a comma goes in double quotes."""
    rows = csv.reader((" ".join(item.splitlines()) for item in items), skipinitialspace=True)
    entries = [entry.strip() for row in rows for entry in row if entry.strip()]
    if not entries:
        raise InputError(f"{flag} is empty. List its entries with commas between them.")
    return entries


def _flattened(target: Any) -> Iterator[inspect.Parameter]:
    """The parameters of a command, with the fields of each dataclass in its place."""
    for parameter in inspect.signature(target, eval_str=True).parameters.values():
        yield from _flattened(parameter.annotation) if is_dataclass(parameter.annotation) else [parameter]


def _group(parameter: inspect.Parameter) -> tuple[dict[str, Option], str | None]:
    """The options that a parameter stands for, and their heading. An ordinary parameter has none."""
    match get_args(parameter.annotation):
        case (group, Flags() as flags):
            return flags.of(group), flags.heading
    return {}, None


def _call(target: Any, values: dict[str, Any]) -> Any:
    """Call a command or a dataclass with Typer's values, put back into their groups."""
    given: dict[str, Any] = {}
    for parameter in inspect.signature(target, eval_str=True).parameters.values():
        if options := _group(parameter)[0]:
            given[parameter.name] = _taken_from(values, options)
        elif is_dataclass(parameter.annotation):
            given[parameter.name] = _call(parameter.annotation, values)
        else:
            given[parameter.name] = values[parameter.name]
    return target(**given)


def _parameters(options: dict[str, Option], heading: str | None) -> Iterator[inspect.Parameter]:
    for name, option in options.items():
        if is_typeddict(option.written):
            yield from _parameters(declared(option.written), name.capitalize())
            continue
        flag, kind = flag_of(name), _typer_type(option)
        if kind is bool and option.default is not False:
            flag += f"/--no-{flag[2:]}"
        text = option.help + (" Repeatable." if get_origin(option.written) is dict else "")
        text += f" [dim]Default: {option.default_in_words}.[/dim]" if option.default_in_words else ""
        metavar = "" if kind is bool else option.metavar
        described = typer.Option(
            flag, help=text, metavar=metavar, show_default=False, rich_help_panel=heading
        )
        annotation = Annotated[Optional[kind], described]  # type: ignore[valid-type]  # noqa: UP045
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _typer_type(option: Option) -> Any:
    """Typer reads numbers, paths and choices. Anything else arrives as text, for `_parsed`."""
    first, *others = kinds = option.written_types
    if not others and (first in (bool, int, float, Path) or get_origin(first) is Literal):
        return first
    return list[str] if {dict, list} & set(map(get_origin, kinds)) else str


def _taken_from(values: dict[str, Any], options: dict[str, Option]) -> dict[str, Any]:
    """Remove these options from Typer's values, and return those that the user gave."""
    given = {}
    for name, option in options.items():
        if is_typeddict(option.written):
            if inner := _taken_from(values, declared(option.written)):
                given[name] = inner
        elif (value := values.pop(name)) not in (None, []):
            given[name] = _parsed(flag_of(name), option.written_types, value)
    return given


def _parsed(flag: str, kinds: tuple[Any, ...], value: Any) -> Any:
    if get_origin(kinds[0]) is dict:
        return _pairs(flag, value)
    if isinstance(value, list):
        return (bool in kinds and value == ["all"]) or listed(flag, value)
    if isinstance(value, str) and float in kinds:
        return (bool in kinds and value == _BARE) or _number_or_word(value)
    return value


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _pairs(flag: str, items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} is {item!r}. Write it as NAME=VALUE, such as capacity=CAP_PM.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} as both {pairs[name]!r} and {value!r}. Keep one.")
    return pairs
