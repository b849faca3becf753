"""The cases of a scenario: itself, or one for each combination of its [[sweep]] values."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files import system
from traffic_ca.network.edits import require_columns
from traffic_ca.network.network import Network
from traffic_ca.scenario.inheritance import Scenario, Settings, SourcedTable
from traffic_ca.scenario.messages import faults_at
from traffic_ca.scenario.read import with_changes
from traffic_ca.scenario.schema import ClassTable
from traffic_ca.scenario.toml_text import MOST_LEVELS

MOST_CASES = 100_000
MOST_SWEEPS = 100
NOTHING_CLOSED = "none"

_SWEPT_TABLES = ("network", "classes", "model", "solver", "outputs")
_FORMS = (
    {"key", "values"},
    {"where", "set", "values"},
    {"where", "scale", "values"},
    {"close_each"},
    {"close_each", "by"},
)


@dataclass(frozen=True)
class Case:
    """One run of a batch: a scenario with one value from each of its sweeps."""

    name: str
    """Also its folder, below that of the batch."""
    scenario: Scenario
    values: dict[str, Any] = field(default_factory=dict)
    """What the sweeps have set, by their headings in the comparison table."""
    open_case: str | None = None
    """For a closure of `close_each`: the same case with nothing closed."""


def cases(scenario: Scenario, network_of: Callable[[Scenario], Network], room: int) -> list[Case]:
    """Every case, each closure after its open case.

    `network_of` gives a scenario's edited network. `room` is how long the name of a case's folder may be.
    """
    sweeps = scenario.sweep or ()
    _check_forms(sweeps)
    closing = next((entry for entry in sweeps if "close_each" in entry.table), None)
    varying = [entry for entry in sweeps if entry is not closing]
    remaining = math.prod(len(entry.table["values"]) for entry in varying)
    fewest = 1 if closing is None else 2  # cases for each combination of values
    _check_count(remaining * fewest, scenario)
    found: list[Case] = []
    folder = _Folders(scenario.name, room)
    for values in product(*(entry.table["values"] for entry in varying)):
        varied = scenario
        for entry, value in zip(varying, values, strict=True):
            varied = _with_value(varied, entry, value)
        chosen = dict(zip(map(_heading, varying), values, strict=True))
        if closing is None:
            found.append(Case(folder(chosen), varied, chosen))
            continue
        closed_values = _closed_values(closing, network_of(varied))
        if not any(_may_change_closures(entry, closing) for entry in varying):
            fewest = 1 + len(closed_values)
        remaining -= 1
        _check_count(len(found) + 1 + len(closed_values) + remaining * fewest, scenario)
        opened = chosen | {_heading(closing): NOTHING_CLOSED}
        found.append(open_case := Case(folder(opened), varied, opened))
        for value, closed in _closures(varied, closing, closed_values):
            shut = chosen | {_heading(closing): value}
            found.append(Case(folder(shut), closed, shut, open_case.name))
    return found


def _heading(entry: SourcedTable) -> str:
    """A sweep's name in the comparison table and in folder names."""
    table = entry.table
    if "key" in table:
        top, _, rest = table["key"].partition(".")
        usual = rest if top == "classes" else rest.rpartition(".")[2]
    else:
        usual = f"{table['scale']}_factor" if "scale" in table else table.get("set", "closed")
    return table.get("name", usual)


def _check_forms(sweeps: tuple[SourcedTable, ...]) -> None:
    if len(sweeps) > MOST_SWEEPS:
        raise InputError(f"{sweeps[MOST_SWEEPS].place}: the limit is {MOST_SWEEPS} sweeps. Use fewer.")
    forms = "key and values; where, set and values; where, scale and values; or close_each, perhaps with by"
    if faults := [entry for entry in sweeps if entry.table.keys() - {"name"} not in _FORMS]:
        raise InputError(*(f"{e.place} has {', '.join(e.table) or 'no keys'}. Give {forms}." for e in faults))
    for position, entry in enumerate(sweeps):
        earlier = sweeps[:position]
        if "close_each" in entry.table and any("close_each" in other.table for other in earlier):
            raise InputError(f"{entry.place}: only one sweep can have close_each. Use a file for each.")
        if "key" in entry.table and entry.table["key"] in [other.table.get("key") for other in earlier]:
            raise InputError(f"{entry.place}: an earlier sweep varies {entry.table['key']} too. Keep one.")
        if _heading(entry) in map(_heading, earlier):
            raise InputError(f"{entry.place}: an earlier sweep is named {_heading(entry)!r} too. Set `name`.")


def _check_count(count: int, scenario: Scenario) -> None:
    if count > MOST_CASES:
        raise InputError(
            f"{scenario.file.name}: its sweeps make over {MOST_CASES:,} cases, the limit. Use fewer values."
        )


def _with_value(scenario: Scenario, entry: SourcedTable, value: Any) -> Scenario:
    table = entry.table
    if "key" in table:
        return with_changes(scenario, _nested(scenario, entry, value), entry.file.parent, entry.place)
    action = "set" if "set" in table else "scale"
    return _with_edit(scenario, entry, {"where": table["where"], action: {table[action]: value}})


def _with_edit(scenario: Scenario, entry: SourcedTable, edit: Settings) -> Scenario:
    return replace(scenario, edits=(*scenario.edits, entry._replace(table=edit)))


def _nested(scenario: Scenario, entry: SourcedTable, value: Any) -> Settings:
    """The content of a file that sets the sweep's dotted key to this value."""
    top, *keys = entry.table["key"].split(".")
    if len(keys) >= MOST_LEVELS:
        raise InputError(f"{entry.place}: key has over {MOST_LEVELS} parts, the limit.")
    if top not in _SWEPT_TABLES or not keys:
        advice = "" if top in _SWEPT_TABLES else f" {did_you_mean(top, _SWEPT_TABLES)}"
        raise InputError(
            f"{entry.place}: key is {entry.table['key']!r}. Start with the table, as in "
            f"'model.demand_scale' or 'classes.truck.pce'.{advice}"
        )
    if top == "network" and keys[0] == "delay" and isinstance(scenario.table(top).get("delay"), list):
        raise InputError(f"{entry.place}: delay is a list here. Sweep alpha or beta with `where` and `set`.")
    names = [table.get("name") for table in scenario.settings.get("classes") or []]
    may_name_a_class = keys[0] in names or keys[0] not in ClassTable.model_fields
    named = {"name": keys.pop(0)} if top == "classes" and len(keys) > 1 and may_name_a_class else {}
    for key in reversed(keys):
        value = {key: value}
    return {top: [named | value] if top == "classes" else value}


def _may_change_closures(entry: SourcedTable, closing: SourcedTable) -> bool:
    """Whether the links that `close_each` chooses may depend on this sweep's value."""
    if "key" in entry.table:
        return entry.table["key"].startswith("network.")
    column = entry.table.get("set") or entry.table["scale"]
    return column in {"closed", closing.table.get("by", "link_id"), *closing.table["close_each"]}


def _closed_values(entry: SourcedTable, network: Network) -> list[Any]:
    """The values of `by` among the open links of `close_each`."""
    where, by = entry.table["close_each"], entry.table.get("by", "link_id")
    with faults_at(entry.place):
        require_columns(network.links, [by])
        links = network.links[network.select(where) & network.is_open]
    if links.empty:
        raise InputError(f"{entry.place}: the links of close_each are all closed already. Choose others.")
    if (blank := links[by].isna() | (links[by] == "")).any():
        raise InputError(
            f"{entry.place}: {network.place(links.index[blank][0])} has no {by}. Narrow close_each, or "
            "choose another `by`."
        )
    values = links[by].drop_duplicates().tolist()
    if not all(isinstance(value, str | int | float) for value in values):
        raise InputError(f"{entry.place}: {by} holds neither text nor numbers. Choose another `by`.")
    return values


def _closures(scenario: Scenario, entry: SourcedTable, values: list[Any]) -> Iterator[tuple[Any, Scenario]]:
    """A scenario for each of these values of `by`, with the links of `close_each` that have it closed."""
    where, by = entry.table["close_each"], entry.table.get("by", "link_id")
    # A closure that cuts trips off is the most critical of all, so it is ranked rather than refused.
    model = scenario.settings.get("model") or {}
    lenient = replace(scenario, settings=scenario.settings | {"model": model | {"unreachable": "skip"}})
    for value in values:
        yield value, _with_edit(lenient, entry, {"where": where | {by: value}, "close": True})


class _Folders:
    """Gives each case a folder name that is valid on any file system, and unique in any letter case."""

    def __init__(self, parent: str, room: int) -> None:
        self.parent = parent
        self.longest = min(max(room - len(f"_~{MOST_CASES}"), 8), 200)
        self.copies: Counter[str] = Counter()

    def __call__(self, values: dict[str, Any]) -> str:
        if not values:
            return self.parent
        wanted = "+".join(f"{heading}={value}" for heading, value in values.items())
        name = re.sub(r"[^\w=+.-]+", "-", wanted).encode()[: self.longest].decode(errors="ignore").strip(".")
        if system.name_fault(name):
            name = f"_{name}"
        alike = unicodedata.normalize("NFD", name.casefold())  # macOS tells neither case nor form apart
        self.copies[alike] += 1
        return f"{self.parent}/{name}" + (f"~{self.copies[alike]}" if self.copies[alike] > 1 else "")
