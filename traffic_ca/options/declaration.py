"""Declaring options, and checking those that a caller gives.

A group of options is a TypedDict, and larger groups inherit from smaller ones::

    class SolverOptions(TypedDict, total=False):
        gap: Annotated[float, Option("Stop at this relative gap.", default=1e-6, check=amount)]

The options that a user gave, and later the same with their defaults, travel as dicts of that type.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, ForwardRef, Literal, TypeVar, Union, cast, get_args, get_origin

from traffic_ca.errors import Finding, InputError, did_you_mean
from traffic_ca.options.values import one_of, switch

Group = TypeVar("Group", bound=Mapping[str, Any])


@dataclass(frozen=True)
class Option:
    """All that is said about one option, besides its name and its type."""

    help: str
    _: KW_ONLY
    default: Any = None
    unset: str | None = None
    """What holds when the default is None, such as "all cores"."""
    check: Callable[[str, Any], Any] | None = None
    """One of `options.values`, or the like. A bool and a Literal need none."""
    written: Any = None
    """The type that the flag and the key take, if the keyword takes more: Path, for a file or a frame."""
    metavar: str | None = None
    """What stands for the value in --help."""
    annotation: Any = None
    """The keyword's type, which `declared` fills in."""

    @property
    def written_types(self) -> tuple[Any, ...]:
        """The types that the flag and the key take. Empty if only Python can give the value."""
        if self.written is None and isinstance(self.annotation, ForwardRef):
            return ()
        kind = self.written or self.annotation
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        return tuple(member for member in members if member is not NoneType)

    @property
    def may_be_bare(self) -> bool:
        """Whether the flag may stand without its number. It is then True, which `check` makes a number of."""
        return self.written_types == (float, bool)

    @property
    def default_in_words(self) -> str | None:
        if isinstance(self.default, float):
            return f"{self.default:g}".replace("e-0", "e-")
        return self.unset if self.default is None or self.default is False else str(self.default)

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.check:
            return self.check(name, value)
        match self.written_types:
            case (kind,) if kind is bool:
                return switch(name, value)
            case (kind,) if get_origin(kind) is Literal:
                return one_of(name, value, get_args(kind))
        return value


@cache
def declared(group: Any) -> dict[str, Option]:
    """The options of a group, by name."""
    hints = {name: get_args(hint) for name, hint in group.__annotations__.items()}
    return {name: replace(option, annotation=annotation) for name, (annotation, option) in hints.items()}


def checked(group: type[Group], given: Mapping[str, Any], caller: str) -> Group:
    """The given options, checked and in their standard form. `caller` is named if one is unknown."""
    options, values, faults = declared(group), {}, list[Finding]()
    for name, value in given.items():
        if name not in options:
            raise TypeError(f"{caller} has no option {name!r}. {did_you_mean(name, options)}")
        try:
            values[name] = options[name].checked(name, value)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return cast(Group, values)


def completed(group: type[Group], given: Mapping[str, Any], caller: str) -> Group:
    """Every option of the group: checked where it is given, and else at its default."""
    defaults = {name: option.default for name, option in declared(group).items()}
    return cast(Group, defaults | dict(checked(group, given, caller)))


def part_of(group: type[Group], options: Mapping[str, Any]) -> Group:
    """Those of the options that belong to the group."""
    return cast(Group, {name: value for name, value in options.items() if name in declared(group)})


def without_none(options: Group) -> Group:
    """Those of the options that have a value."""
    return cast(Group, {name: value for name, value in options.items() if value is not None})
