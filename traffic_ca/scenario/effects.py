"""Edits that could not move any traffic. Unsaid, they would pass for a change that has no effect."""

from collections.abc import Iterator, Sequence
from typing import Any

from traffic_ca.errors import InputError
from traffic_ca.model.classes import UserClass, weights
from traffic_ca.model.links import NUMBERS
from traffic_ca.model.network import Network
from traffic_ca.scenario.blame import blaming
from traffic_ca.scenario.merging import Scenario, Settings


def refuse_idle_tolls(scenario: Scenario, network: Network, classes: Sequence[UserClass]) -> None:
    weight = scenario.table("model").get("toll_weight")
    with blaming(scenario.file.name):
        weighed = {users.toll_column for users in classes if weights(users, network, weight)[0]}
    idle = {"toll", *(users.toll_column for users in classes)} - weighed
    faults = [
        f"{entry.place}: no class weighs {column!r}, so editing it would change nothing. Give a class that "
        "pays it a toll_weight or a value_of_time."
        for entry in scenario.edits
        for column in sorted(idle & {*_changed(entry.table), *_added(entry.table)})
    ]
    if faults:
        raise InputError(*faults)


def idle_edits(scenario: Scenario, network: Network, classes: Sequence[UserClass]) -> Iterator[str]:
    """Such as more lanes or a lower speed, where capacity and time were worked out when the file was read."""
    read = {*NUMBERS, "closed", *(users.toll_column for users in classes)}
    read |= set(_chosen_by([scenario.settings, [entry.table for entry in scenario.edits]]))
    if network.junctions:
        read.add("link_type")
    for entry in scenario.edits:
        changed = _changed(entry.table)
        if changed and "close" not in entry.table and not read.intersection(changed):
            yield (
                f"{entry.place} changes only {', '.join(changed)}, on which no cost depends. To move "
                "traffic, change capacity or free_flow_time."
            )


def _changed(edit: Settings) -> list[str]:
    return [*edit.get("set", {}), *edit.get("scale", {})]


def _added(edit: Settings) -> list[str]:
    links = edit.get("add", [])
    return [name for link in (links if isinstance(links, list) else [links]) for name in link if link[name]]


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
