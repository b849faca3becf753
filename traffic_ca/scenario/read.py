"""Reading a scenario file with its bases, or the record that a run keeps of its scenario."""

import codecs
import json
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import catalogue
from traffic_ca.io.files.system import expanded
from traffic_ca.scenario.inheritance import Scenario, Settings, SourcedTable, in_force
from traffic_ca.scenario.schema import FORMAT_VERSION, ModelKeys
from traffic_ca.scenario.toml_text import TomlText
from traffic_ca.scenario.validation import Trail, dotted, has_value, paths_in, validated

MOST_BYTES = 10_000_000
MOST_BASES = 100


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """The scenario in a TOML file or a run's folder, merged over its bases. Its files all exist."""
    layers: list[Scenario] = []
    missing: dict[Path, str] = {}
    file: Path | None = expanded(path).absolute()
    if not expanded(path).exists():
        raise InputError(f"{path}: there is no such scenario file.")
    while file:
        chain = [layer.file for layer in layers]
        if file.resolve() in map(Path.resolve, chain):
            loop = " -> ".join(link.name for link in [*chain, file])
            raise InputError(f"{chain[0].name}: its bases form a loop, {loop}. Take `base` out of one.")
        if len(chain) > MOST_BASES:
            raise InputError(f"{chain[0].name} has over {MOST_BASES} bases, the limit. Merge some of them.")
        layer, file = _read_layer(file, missing)
        layers.append(layer)
        if file in missing:
            raise InputError(missing[file])
    scenario = layers.pop()
    while layers:
        scenario = layers.pop().over(scenario)
    # A base may name a file that is absent, as long as a later layer replaces it.
    if absent := [missing[file] for _, file in paths_in(scenario.settings) if file in missing]:
        raise InputError(*dict.fromkeys(absent))
    return scenario


def with_changes(scenario: Scenario, changes: Settings, folder: Path, place: str) -> Scenario:
    """Merge in settings that come from a sweep or a caller, after the checks that a file's get."""
    settings = _settled(validated(changes, folder, lambda _: place), place)
    if absent := [_no_file(place, *named) for named in paths_in(settings) if not named[1].exists()]:
        raise InputError(*absent)
    return scenario.changed(settings, place)


def with_solver(scenario: Scenario, options: Mapping[str, Any]) -> Scenario:
    """Override [solver] with a caller's options. Their paths start from the working folder."""
    for entry in scenario.sweep or ():
        table, _, key = entry.table.get("key", "").partition(".")
        if table in ("solver", "model") and _sets(options, key):
            raise InputError(f"{entry.place} varies {key}, which the options fix. Leave one of them out.")
    return with_changes(scenario, {"solver": _as_in_toml(dict(options))}, Path.cwd(), "The options")


def as_record(scenario: Scenario) -> Settings:
    """The whole scenario as the JSON content of one file with no base, which `read_scenario` reads back."""
    edits = [entry.table for entry in scenario.edits]
    content = {"format_version": FORMAT_VERSION, **scenario.settings, "edits": edits}
    return json.loads(json.dumps(content, default=Path.as_posix))


def where_written(scenario: Scenario, trail: Trail) -> str:
    """The file and the line of a value in a list that no base adds to, or else of the table that lacks it."""
    for file in scenario.file, *scenario.bases:
        if file.is_file():
            text, content = _read_toml(file)
            if trail[0] in content:
                return text.place(partial(has_value, trail if has_value(trail, content) else trail[:-1]))
    return scenario.file.name


def saved_summary(folder: Path) -> Settings | None:
    """The summary.json in a folder, if a scenario's run wrote it."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return summary if {"settings", "fingerprint"} <= summary["scenario"].keys() else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _as_in_toml(value: Any) -> Any:
    """Paths as text, and NumPy's numbers as Python's. An option that is None is not given."""
    if isinstance(value, dict):
        return {key: _as_in_toml(item) for key, item in in_force(value).items()}
    if isinstance(value, np.generic):
        return value.item()
    return fspath(value) if isinstance(value, PathLike) else value


def _sets(options: Mapping[str, Any], dotted_key: str) -> bool:
    key, _, inner = dotted_key.partition(".")
    return inner in (options.get(key) or ()) if inner else options.get(key) is not None


def _read_layer(file: Path, missing: dict[Path, str]) -> tuple[Scenario, Path | None]:
    """One file on its own, and its base. Files that it names but that do not exist go into `missing`."""
    text, repeats = None, None
    if not file.is_dir():
        text, content = _read_toml(file)
    elif summary := saved_summary(file):
        content, repeats = summary["scenario"]["settings"], summary["scenario"]["fingerprint"]
    else:
        raise InputError(f"{file}: this folder is not a run of a scenario. Name the .toml files in it.")

    def place(trail: Trail) -> str:
        return text.place(partial(has_value, trail)) if text else file.name

    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{file.name}: format_version is {version}, and this traffic-ca reads up to {FORMAT_VERSION}. "
            "Upgrade traffic-ca."
        )
    settings = _settled(validated(content, file.parent, place), file.name)
    for trail, path in paths_in(settings):
        if not path.exists() and path not in missing:
            missing[path] = _no_file(place(trail), trail, path)

    def entries(key: str, word: str) -> tuple[SourcedTable, ...]:
        tables = enumerate(settings.pop(key, None) or [], 1)
        return tuple(SourcedTable(table, file, f"{file.name}, {word} {number}") for number, table in tables)

    settings.pop("format_version", None)
    base = settings.pop("base", None)
    sweep = entries("sweep", "sweep") if "sweep" in settings else None
    return Scenario(file, settings, entries("edits", "edit"), sweep, repeats=repeats), base


def _read_toml(file: Path) -> tuple[TomlText, Settings]:
    try:
        with file.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{file.name} has over {MOST_BYTES:,} bytes, the limit for a scenario. Name a .toml file."
        )
    try:
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
        return TomlText(file.name, text), tomllib.loads(text)
    except InputError:
        raise
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{file.name} line {line}: this is not UTF-8 text. Save the file as UTF-8."
        ) from None
    except ValueError as error:
        advice = "Text needs straight quotes, numbers a decimal point, and paths forward slashes."
        raise InputError(f"{file.name}: this is not TOML: {error}. {advice}") from None


def _settled(settings: Settings, place: str) -> Settings:
    """Move the model's options from [solver] to [model], so that they merge, and check the class names."""
    solver = settings.get("solver") or {}
    for flag in [flag for flag in ModelKeys.model_fields if flag in solver]:
        if flag in settings.setdefault("model", {}):
            raise InputError(f"{place}: {flag} is in both [model] and [solver]. Keep one.")
        settings["model"][flag] = solver.pop(flag)
    names = Counter(table.get("name") for table in settings.get("classes") or [])
    if None in names and names.total() > 1:
        raise InputError(f"{place}: there are several classes, so each needs a name.")
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{place}: two classes are named {twice[0]!r}. Give each its own name.")
    return settings


def _no_file(place: str, trail: Trail, path: Path) -> str:
    near = [entry.name for entry in catalogue.entries()] if trail[-1] in ("links", "demand") else []
    with suppress(OSError):
        near += [file.name for file in path.parent.iterdir()]
    advice = did_you_mean(path.name, near)
    advice = advice if advice.endswith("?") else "Paths start from the file that names them."
    return f"{place}: {dotted(trail)} names {str(path)!r}, which does not exist. {advice}"
