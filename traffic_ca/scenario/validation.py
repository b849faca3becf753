"""Checking a scenario's keys against the schema, with a line and a way out for each fault."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.scenario.schema import ScenarioFile, Section
from traffic_ca.tables.faults import MOST_OF_A_KIND

Trail = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

_IN_TOML_WORDS = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_type": "a table",
    "string_type": "text in quotes",
}


def validated(content: Mapping[str, Any], folder: Path, place: Callable[[Trail], str]) -> dict[str, Any]:
    """Check content against the schema, and resolve its file names from `folder`. `place` locates faults."""
    try:
        tables = ScenarioFile.model_validate(content, context=folder)
    except ValidationError as error:
        faults = islice(_faults(error, content), MOST_OF_A_KIND)
        raise InputError(*(f"{place(trail)}: {fault}" for trail, fault in faults)) from None
    return tables.model_dump(exclude_unset=True, warnings=False)


def has_value(trail: Trail, content: Mapping[str, Any]) -> bool:
    return _followed(content, trail)[0] == trail


def paths_in(value: Any, trail: Trail = ()) -> Iterator[tuple[Trail, Path]]:
    """Every file that checked content names."""
    if isinstance(value, Path):
        yield trail, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths_in(item, (*trail, key))


def dotted(trail: Trail) -> str:
    return ".".join(step for step in trail if isinstance(step, str))


def _followed(value: Any, steps: Trail) -> tuple[Trail, Any]:
    """Follow keys into `value`. Returns those that exist (pydantic adds others), and the value reached."""
    trail: Trail = ()
    for step in steps:
        in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, dict) and step in value):
            trail, value = (*trail, step), value[step]
    return trail, value


def _faults(error: ValidationError, content: Mapping[str, Any]) -> Iterator[tuple[Trail, str]]:
    """One fault per value, where pydantic gives one for each type that the value might have had."""
    complaints: dict[Trail, list[Any]] = {}
    for complaint in error.errors():
        complaints.setdefault(_followed(content, complaint["loc"])[0], []).append(complaint)
    containers = {trail[:length] for trail in complaints for length in range(len(trail))}
    for trail, alternatives in complaints.items():
        kinds = {complaint["type"]: complaint for complaint in alternatives}
        if "extra_forbidden" in kinds:
            yield trail, _unknown_key(trail)
        elif "missing" in kinds:
            yield trail, f"{dotted(trail)} needs the key {kinds['missing']['loc'][-1]!r}."
        elif trail not in containers:
            yield trail, _wrong_value(trail, _followed(content, trail)[1], alternatives)


def _wrong_value(trail: Trail, value: Any, alternatives: list[Any]) -> str:
    if isinstance(value, dict) and trail in {("classes",), ("edits",), ("sweep",), ("design",)}:
        return f"write [[{trail[0]}]], with double brackets: there can be several."
    for complaint in alternatives:
        if isinstance(cause := complaint.get("ctx", {}).get("error"), InputError):
            return str(cause)
    wanted = dict.fromkeys(
        _IN_TOML_WORDS.get(complaint["type"])
        or complaint.get("ctx", {}).get("expected")
        or complaint["msg"]
        .partition("should ")[2]
        .removeprefix("be ")
        .removesuffix(" after validation, not 0")
        or complaint["msg"]
        for complaint in alternatives
        if len(alternatives) == 1 or complaint["type"] not in {"bool_type", "value_error"}
    )
    shown = json.dumps(value, ensure_ascii=False, default=str)
    return f"{dotted(trail)} is {shown:.80}. Expected: {', or '.join(wanted)}."


def _unknown_key(trail: Trail) -> str:
    key, inside = str(trail[-1]), dotted(trail[:-1])
    known = _all_known_keys()
    homes = [f"[{table}]" if table else "the top of the file" for table in known if key in known[table]]
    advice = did_you_mean(key.lower(), known[_schema_name(inside, known)])
    if homes and not advice.startswith("Did you mean"):
        advice = f"It belongs in {' or '.join(homes)}."
    return f"unknown key {key!r}{f' in [{inside}]' if inside else ''}. {advice}"


def _schema_name(table: str, known: Mapping[str, list[str]]) -> str:
    """The nearest enclosing table that the schema knows. A select-link set has a name of the user's own."""
    return table if table in known else _schema_name(table.rpartition(".")[0], known)


@cache
def _all_known_keys() -> dict[str, list[str]]:
    return dict(_known_keys(ScenarioFile))


def _known_keys(kind: Any, name: str = "") -> Iterator[tuple[str, list[str]]]:
    """Each table of the schema by its dotted name, with its keys."""
    if isinstance(kind, type) and issubclass(kind, Section):
        yield name, list(kind.model_fields)
        for key, field in kind.model_fields.items():
            yield from _known_keys(field.annotation, f"{name}.{key}".lstrip("."))
    for member in get_args(kind):
        yield from _known_keys(member, name)
