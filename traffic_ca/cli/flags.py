"""Making a command's flags from the declared options. See `traffic_ca.options`.

A command takes a whole group of options as one parameter, `Annotated[Group, Flags(...)]`. It gets a dict of
those that the user gave, so each default lives in the declaration alone.
"""

import csv
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, Optional, get_args, get_origin, is_typeddict

import typer

from traffic_ca.errors import InputError
from traffic_ca.options.advice import flag_of
from traffic_ca.options.declaration import Option, declared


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
    groups: dict[str, dict[str, Option]] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        match get_args(parameter.annotation):
            case (group, Flags() as flags):
                groups[parameter.name] = flags.of(group)
                flat += _parameters(groups[parameter.name], flags.heading)
            case _:
                flat.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command)
    def grouped(**values: Any) -> None:
        given = {name: _taken_from(values, options) for name, options in groups.items()}
        command(**given, **values)

    grouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    grouped.__annotations__ = {each.name: each.annotation for each in flat}
    return grouped


def listed(flag: str, items: list[str]) -> list[str]:
    """The entries of a repeatable, comma-separated flag. One that holds a comma goes in double quotes."""
    rows = csv.reader((" ".join(item.splitlines()) for item in items), skipinitialspace=True)
    entries = [entry.strip() for row in rows for entry in row if entry.strip()]
    if not entries:
        raise InputError(f"{flag} is empty. List its entries with commas between them.")
    return entries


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
        described = typer.Option(
            flag, help=text, metavar=option.metavar, show_default=False, rich_help_panel=heading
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
        return _number_or_word(value)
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
