"""Warnings for changes that cannot move any traffic, and would be misread as a project with no effect."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.weights import unweighted_toll_warnings
from traffic_ca.network.network import Network
from traffic_ca.network.options import WeightOptions
from traffic_ca.network.parsing.links import NUMBERS
from traffic_ca.options.declaration import checked, part_of
from traffic_ca.scenario.inheritance import WEIGHTS_OF_TOLL, Scenario, Settings
from traffic_ca.scenario.messages import faults_at

_DELAY_COLUMNS = ("alpha", "beta")
_SOURCES = {"lanes": "capacity", "speed": "free_flow_time"}  # a word in a heading, and what it seems to set
_FELT = {  # the keys whose change travellers would respond to
    "network": (
        "links",
        "zones",
        "connectors",
        "turns",
        "movements",
        "u_turns",
        "block_zones",
        "period_hours",
        "delay",
        "columns",
        "mode",
        "link_defaults",
        "capacity_per",
    ),
    "classes": ("demand", "trip_ends", "matrix", "scale", "pce", "banned", "mode", "toll_column"),
    "model": ("demand_scale", "junctions"),
}


def refuse_idle_tolls(scenario: Scenario, network: Network, classes: Sequence[UserClass]) -> None:
    """Raise an InputError for each edit of a toll that no class weighs."""
    edited = {entry.place: [*_changed(entry.table), *_added(entry.table)] for entry in scenario.edits}
    with faults_at(scenario.file.name):
        given = checked(WeightOptions, part_of(WeightOptions, scenario.table("model")), "[model]")
    unweighted_toll_warnings(network, classes, given, edited)


def idle_edits(
    scenario: Scenario, network: Network, classes: Sequence[UserClass], edited_rows: Sequence[np.ndarray]
) -> Iterator[str]:
    """Warn of edits that change no cost: more lanes, say, where capacity was set when the file was read."""
    always_read = {*NUMBERS, "closed", network._modes.column, *(users.toll_column for users in classes)}
    always_read -= {*_DELAY_COLUMNS}
    always_read |= {*_chosen_by(scenario.settings), *(["link_type"] if network.junctions else [])}
    tables = list(enumerate(entry.table for entry in scenario.edits))
    last_close = max((number for number, edit in tables if "close" in edit), default=-1)
    last_choice = {column: number for number, edit in tables for column in _chosen_by(edit)}
    is_open, reading = network.is_open, cache(partial(_reading, network))
    for number, (entry, rows) in enumerate(zip(scenario.edits, edited_rows, strict=True)):
        changed = _changed(entry.table)
        if not changed or "close" in entry.table or "turn" in entry.table:
            continue
        if number > last_close and not is_open[rows].any():
            yield f"{entry.place} changes only links that are closed. Open them with `close = false`."
            continue
        read = always_read | {name for name in changed if last_choice.get(name, -1) > number}
        read |= {name for name in _DELAY_COLUMNS if name in changed and reading(name)[rows].any()}
        idle = [name for name in changed if name not in read]
        if overruled := " and ".join(name for name in idle if name in _DELAY_COLUMNS):
            yield (
                f"{entry.place} changes {overruled}, which the delay function of those links does not take "
                "from them. Change `delay` in [network]."
            )
        elif idle == changed:
            yield (
                f"{entry.place} changes only {', '.join(changed)}, on which no cost depends. To move "
                "traffic, change capacity or free_flow_time."
            )
        else:
            yield from (
                f"{entry.place} changes {name}, but {result} does not follow from it. Change that too."
                for name in idle
                for word, result in _SOURCES.items()
                if word in name.lower() and result not in changed
            )


def idle_settings(scenario: Scenario) -> Iterator[str]:
    """Warn of a design, and of changes that a weight in [model] overrides or elastic demand does not feel."""
    model = scenario.table("model")
    if scenario.settings.get("design"):
        yield "This run leaves [[design]] aside, and changes no link. `traffic-ca optimize` searches for one."
    for entry in scenario.changes:
        keys = [f"{top}.{key}" for top in _FELT for table in _tables(entry.table.get(top)) for key in table]
        for weight, own in ("toll_weight", WEIGHTS_OF_TOLL), ("distance_weight", {"distance_weight"}):
            if weight in model and (lost := [key for key in sorted(own) if f"classes.{key}" in keys]):
                yield (
                    f"{entry.place} sets a class's {lost[0]}, but the model's {weight} overrides it. "
                    f"Take that back with `{weight} = false` in [model]."
                )
        unfelt = [f"{top}.{key}" for top in _FELT for key in _FELT[top] if f"{top}.{key}" in keys]
        if unfelt and finds_own_reference(scenario):
            yield (
                f"{entry.place} changes {', '.join(unfelt)}, but elastic demand responds only to edits: its "
                "reference costs include that change. To respond to it, set reference_cost to the folder "
                "of a run without the change, with skims."
            )


def finds_own_reference(scenario: Scenario) -> bool:
    """Whether elastic demand takes its reference costs from the equilibrium before the edits."""
    elastic = scenario.table("model").get("elastic", {})
    return bool(elastic) and elastic.get("function") != "linear" and elastic.get("reference_cost") is None


def _tables(value: Settings | list[Settings] | None) -> list[Settings]:
    return value if isinstance(value, list) else [value or {}]


def _reading(network: Network, column: str) -> np.ndarray:
    """A mask of the links whose delay function takes this parameter from their column."""
    reading = np.ones(len(network.links), bool)
    for delay in network.delay:
        takes_it = column in delay.kind.parameters and getattr(delay, column) is None
        reading[network.select(delay.where or {})] = takes_it
    return reading


def _changed(edit: Settings) -> list[str]:
    return [*edit.get("set", {}), *edit.get("scale", {})]


def _added(edit: Settings) -> list[str]:
    """The columns to which an edit's new links give a value other than zero."""
    return [name for link in _tables(edit.get("add")) for name in link if link[name]]


def _chosen_by(value: Any, key: str = "") -> Iterator[str]:
    """The columns by which anything in these settings chooses links."""
    if isinstance(value, list):
        for item in value:
            yield from _chosen_by(item)
    elif isinstance(value, dict) and key in ("where", "banned"):
        yield from value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _chosen_by(item, name)
