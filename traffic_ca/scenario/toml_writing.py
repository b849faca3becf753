"""Writing a scenario's settings as TOML, which the standard library only reads."""

import re
from collections.abc import Mapping
from typing import Any

_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')


def as_toml(content: Mapping[str, Any]) -> str:
    """The text of a scenario file with this JSON content. None is written as `false`, which unsets a key."""
    top, sections = {}, []
    for name, value in content.items():
        if isinstance(value, dict):
            sections += [f"[{name}]\n{_lines(value)}"] if value else []
        elif isinstance(value, list):
            sections += [f"[[{name}]]\n{_lines(table)}" for table in value]
        else:
            top[name] = value
    return "\n".join([_lines(top), *sections])


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_pair(key, value)}\n" for key, value in table.items())


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    match value:
        case None | bool():
            return "true" if value else "false"
        case str():
            return '"' + _NEEDS_ESCAPE.sub(lambda found: f"\\u{ord(found[0]):04X}", value) + '"'
        case list():
            return f"[{', '.join(map(_value, value))}]"
        case dict():
            return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    return repr(value)
