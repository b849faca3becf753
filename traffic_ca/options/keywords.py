"""Showing declared options as the keywords of a public function, in its signature and its docstring."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, ForwardRef, TypeVar, get_args

from traffic_ca.options.declaration import Option, declared

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS_ENTRY = re.compile(r"^\*\*options\n(    .*\n?)+", re.MULTILINE)


def takes_options(public: F) -> F:
    """Spell out `**options: Unpack[Group]` of a function, or of a class's `__init__`.

    Editors and mypy read the annotation. This gives help(), notebooks and the API reference the same list.
    """
    function: Any = vars(public)["__init__"] if inspect.isclass(public) else public
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    group = declared(*get_args(rest.annotation))
    options = {name: option for name, option in group.items() if name not in signature.parameters}
    keywords = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=option.default, annotation=_annotation(option))
        for name, option in options.items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *keywords])
    entries = "".join(_entry(name, option) for name, option in options.items())
    public.__doc__ = _OPTIONS_ENTRY.sub(lambda _: entries, inspect.cleandoc(public.__doc__ or ""))
    return public


def _annotation(option: Option) -> Any:
    kind = option.annotation
    return kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind


def _entry(name: str, option: Option) -> str:
    default = f" Default: {option.default_in_words}." if option.default_in_words else ""
    return f"{name}\n{textwrap.indent(textwrap.fill(option.help + default, 100), '    ')}\n"
