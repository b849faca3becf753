"""Reading a table of links: standard column names, ids, units and checked numbers.

`Network` calls name_links, stated_units, read_keys, two_way.split, read_numbers and check_links, in turn.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.network.network_tables import LINK_LABEL
from traffic_ca.network.parsing import two_way
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import (
    DEMAND,
    LINKS,
    Columns,
    candidates,
    doubt_lookalikes,
    recognise,
    renamed,
    require,
    roles_among,
    simple,
    stated_unit,
    time_factor,
)
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.limits import MOST_FIELDS, MOST_LINKS, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES

DEFAULTS = {"length": 0.0, "toll": 0.0, "alpha": 0.15, "beta": 4.0, "preload": 0.0}
NUMBERS = ("free_flow_time", "capacity", *DEFAULTS)
_FIRST = ("link_id", "direction", "from_node", "to_node", *NUMBERS)  # the order of the leading columns


@dataclass(frozen=True)
class Units:
    time: str
    length: str | None
    speed: str | None


def name_links(
    table: Table, columns: Columns, faults: Faults
) -> tuple[Table, dict[str, Any], dict[Any, pd.Series]]:
    """Recognise the columns, and refuse a table that lacks a needed one.

    Returns the table under the standard names, the user's heading for each role, and the BA cells of the
    columns that come in AB and BA pairs.
    """
    check_size(table.source.name, len(table), MOST_LINKS, "links")
    check_size(table.source.name, table.frame.shape[1], MOST_FIELDS, "columns")
    table, backward = two_way.merge_sides(table)
    found = recognise(table, LINKS, columns)
    letter_b = [name for name in table.frame if simple(name) == "b" and name not in found.values()]
    if letter_b and "alpha" not in {*found, *columns} and "beta" in found:
        found["alpha"] = letter_b[0]  # TNTP's B, beside its Power
    if "capacity" not in found and len(roles_among(table.frame, DEMAND)) == len(DEMAND):
        raise InputError(
            f"{table.source.name} holds trips, not links. Give the network first, then the demand."
        )
    has_lines_only = "geometry" in found and not {"from_node", "to_node"} & set(found)
    needed = [] if has_lines_only else ["from_node", "to_node"]
    needed += [] if {"length", "speed"} <= set(found) else ["free_flow_time"]
    require(table, found, [*needed, "capacity"])
    if not len(table):
        raise InputError(f"{table.source.name} has no links.")
    _check_speed(table, found, columns, faults)
    kept = {role: name for role, name in found.items() if role != "speed"}
    ours = {name: role for role, name in kept.items()}
    named = renamed(table, kept, [role for role in LINKS if role != "speed"])
    doubt_lookalikes(named, [role for role in DEFAULTS if role not in {*found, *columns}], faults)
    return named, found, {ours.get(name, name): cells for name, cells in backward.items()}


def _check_speed(table: Table, found: dict[str, Any], columns: Columns, faults: Faults) -> None:
    """Speeds only fill in missing times. Refuse an ambiguous column then, and warn of an unused one."""
    if "speed" not in found:
        return
    is_needed = "free_flow_time" not in found or table.frame[found["free_flow_time"]].hasnans
    if "speed" in columns and not is_needed:
        faults.warnings.append(
            f"{table.source.name}: {found['speed']} is not used, as {found['free_flow_time']} gives the "
            f"times. To get them from the speeds, add {column_setting('free_flow_time')}"
        )
    speed_columns = candidates("speed", LINKS, table.frame)
    if "speed" not in columns and is_needed and len(speed_columns) > 1:
        faults.add(
            f"{table.source.name}: {' and '.join(map(shown, speed_columns[:4]))} could each be speed. "
            f"Choose with {column_setting('speed', 'NAME')}."
        )


def read_keys(table: Table, faults: Faults) -> Table:
    """Read the ids and shapes. Links with no ids are numbered from 1."""
    read: dict[str, Any] = {"link_id": np.arange(1, len(table) + 1)}
    if "link_id" in table:
        read["link_id"] = table.ids("link_id", faults)
        table = replace(table, label=LINK_LABEL)
    if "from_node" in table:
        ends = ids.joined(table.ids("from_node", faults), table.ids("to_node", faults))
        read |= {"from_node": ends.array[: len(table)], "to_node": ends.array[len(table) :]}
    if "geometry" in table:
        read["geometry"] = read_shapes(table, "LineString", faults)
    frame = table.frame.assign(**read)
    if "geometry" in frame and frame["geometry"].isna().all() and "from_node" in frame:
        frame = frame.drop(columns="geometry")
    return replace(table, frame=frame, label=LINK_LABEL)


def stated_units(found: dict[str, Any], units: Units, faults: Faults) -> Units:
    """The units of length and speed: the options, or else what the headings say."""
    chosen = {}
    for quantity in ("length", "speed"):
        option, heading = getattr(units, quantity), stated_unit(quantity, found.get(quantity, ""))[1]
        if option and heading and option != heading:
            faults.add(
                f"{quantity}_unit is {option}, but the column is named {found[quantity]!r}. Correct one."
            )
        chosen[quantity] = option or heading
    return Units(units.time, **chosen)


def read_numbers(table: Table, found: dict[str, Any], units: Units, faults: Faults) -> Table:
    """Read the numbers, with defaults for empty cells, and times from speeds where there are none."""
    blank = np.full(len(table), np.nan)
    values = {name: table.numbers(name, faults) if name in table else blank for name in NUMBERS}
    if "free_flow_time" in found:
        _warn_of_time_heading(table, found["free_flow_time"], units, faults)
        values["free_flow_time"] *= time_factor(table, found["free_flow_time"], units.time, faults)
    closed = table.flags("closed", faults) if "closed" in table else np.zeros(len(table), bool)
    untimed = np.isnan(values["free_flow_time"]) & ~closed
    can_time = "speed" in found and "length" in found
    if untimed.any() and can_time and ("free_flow_time" not in table or (units.length and units.speed)):
        times = _times_from_speeds(table, found["speed"], values["length"], untimed, units, faults)
        values["free_flow_time"] = np.where(untimed, times, values["free_flow_time"])
    for name, default in DEFAULTS.items():
        empty = np.isnan(values[name]) & ~closed
        if name in found and name not in ("toll", "preload") and empty.any() and not empty.all():
            faults.warnings.append(
                f"{table.place(int(empty.argmax()))}: {name} is empty, so it is taken to be {default:g}. "
                f"Links like this: {empty.sum():,}."
            )
        values[name] = np.where(np.isnan(values[name]), default, values[name])
    read: dict[str, Any] = values | ({"closed": closed} if "closed" in table else {})
    ready = {*_FIRST, "geometry", *read}
    read |= {name: table.inferred(name) for name in table.frame if name not in ready}
    frame = table.frame.assign(**read)
    first = [name for name in _FIRST if name in frame]
    return replace(table, frame=frame[first + [name for name in frame if name not in first]])


def _warn_of_time_heading(table: Table, heading: Any, units: Units, faults: Faults) -> None:
    """Warn of two headings that look like the free-flow time, but may be in seconds or be the speed."""
    if heading == "travel_time" and "osmid" in table and units.time != "seconds":
        faults.warnings.append(
            f"{table.source.name}: travel_time is taken to be in {units.time}, but OSMnx writes seconds. "
            f"If it made this table, use {setting('time_unit', 'seconds')}."
        )
    if str(heading).lower() == "free_flow_":  # a Shapefile keeps ten letters of a name
        faults.warnings.append(
            f"{table.source.name}: {heading} is taken to be the time. If it is the speed, "
            f"use {column_setting('speed', heading)}"
        )


def _times_from_speeds(
    table: Table, column: Any, length: np.ndarray, wanted: np.ndarray, units: Units, faults: Faults
) -> np.ndarray:
    if units.length is None or units.speed is None:
        faults.add(
            f"{table.source.name} has no free_flow_time. To get it from length and {column}, state their "
            f"units, as in {setting('length_unit', 'km')} {setting('speed_unit', 'km/h')}."
        )
        return np.ones(len(table))
    speed = table.numbers(column, faults)
    moving = (speed > 0) & np.isfinite(speed)
    table.refuse(wanted & ~moving & (length != 0), column, "Use a positive speed, or give a time.", faults)
    table.refuse(wanted & np.isnan(length), "length", "Give the length, or a time.", faults)
    kilometres = np.where(np.isfinite(length) & (length > 0), length, 0) * SIZES["length"][units.length]
    with np.errstate(over="ignore"):
        hours = kilometres / (np.where(moving, speed, 1) * SIZES["speed"][units.speed])
        return hours / SIZES["time"][units.time]


def check_links(table: Table, faults: Faults) -> None:
    """Refuse repeated link ids, and numbers that an open link cannot have."""
    links = table.frame
    is_reverse = links["direction"].to_numpy() < 0 if "direction" in links else False
    key = 2 * ids.groups(links["link_id"]) + is_reverse
    again = pd.Index(key).duplicated() & links["link_id"].notna()
    if again.any():
        first = ids.positions(key, key)
        table.refuse(
            again,
            "link_id",
            lambda row: f"So is that of {table.source.place(first[row])}. Give each link its own id.",
            faults,
        )
    is_open = ~links["closed"] if "closed" in links else np.ones(len(links), bool)
    for name in ("free_flow_time", "length", "alpha", "beta", "preload"):
        advice = f"Use a finite number, zero or more{', or close the link' * (name == 'free_flow_time')}."
        table.refuse(is_open & ~(np.isfinite(links[name]) & (links[name] >= 0)), name, advice, faults)
    table.refuse(is_open & ~np.isfinite(links["toll"]), "toll", "Use a finite number.", faults)
    congests = (links["alpha"] > 0) & (links["beta"] > 0) & (links["free_flow_time"] != 0)
    advice = "Use a positive number, or close the link."
    table.refuse(is_open & congests & ~(links["capacity"] > 0), "capacity", advice, faults)
