"""The cells of a table of links: ids, shapes, units and checked numbers. See `link_table.py`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.network_tables import LINK_LABEL
from traffic_ca.network.parsing.capacity import check_capacities
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import (
    stated_unit,
    time_factor,
)
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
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
    of_times: str | None = None  # the unit of the column of times, if its format fixes one


def read_keys(table: Table, faults: Faults, *, shapes_only_drawn: bool = False) -> Table:
    """Read the ids and shapes. Links with no ids are numbered from 1.

    If the shapes are only drawn, and so change no flow, a faulty one is left out with a warning.
    """
    read: dict[str, Any] = {"link_id": np.arange(1, len(table) + 1)}
    if "link_id" in table:
        read["link_id"] = table.ids("link_id", faults)
        table = replace(table, label=LINK_LABEL)
    if "from_node" in table:
        ends = ids.joined(table.ids("from_node", faults), table.ids("to_node", faults))
        read |= {"from_node": ends.array[: len(table)], "to_node": ends.array[len(table) :]}
    if "geometry" in table:
        read["geometry"] = (
            link_shapes(table, faults) if shapes_only_drawn else read_shapes(table, "LineString", faults)
        )
    frame = table.frame.assign(**read)
    if "geometry" in frame and frame["geometry"].isna().all() and "from_node" in frame:
        frame = frame.drop(columns="geometry")
    return replace(table, frame=frame, label=LINK_LABEL)


def link_shapes(table: Table, faults: Faults) -> np.ndarray:
    """The column geometry as lines, with a warning in place of the faults."""
    own, shapes = Faults(), np.full(len(table), None)
    with own.gathering():
        shapes = read_shapes(table, "LineString", own)
    if own.found:
        count = (pd.isna(shapes) & table.frame["geometry"].notna()).sum()
        faults.warnings.append(
            f"{own.found[0].message} Links with no usable shape are drawn straight: {count:,}."
        )
    return shapes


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
    return replace(units, length=chosen["length"], speed=chosen["speed"])


def read_numbers(table: Table, found: dict[str, Any], units: Units, faults: Faults) -> Table:
    """Read the numbers, with defaults for empty cells, and times from speeds where there are none."""
    blank = np.full(len(table), np.nan)
    values = {name: table.numbers(name, faults) if name in table else blank for name in NUMBERS}
    if "free_flow_time" in found:
        _warn_of_time_heading(table, found["free_flow_time"], units, faults)
        if units.of_times:
            values["free_flow_time"] *= SIZES["time"][units.of_times] / SIZES["time"][units.time]
        else:
            values["free_flow_time"] *= time_factor(table, found["free_flow_time"], units.time, faults)
    closed = _closed(table, faults)
    untimed = np.isnan(values["free_flow_time"])
    if untimed.any() and "speed" in found and "length" in found:
        speed, length = found["speed"], values["length"]
        if units.length and units.speed:
            times = _times_from_speeds(table, speed, length, untimed & ~closed, units, faults)
            values["free_flow_time"] = np.where(untimed, times, values["free_flow_time"])
            faults.rules["free_flow_time"] = f"{found['length']} / {speed} on {untimed.sum():,} links"
            faults.rules["speed"] = "gives the times that are missing"
        elif "free_flow_time" not in table:
            faults.add(
                f"{table.source.name} has no free_flow_time. To get it from length and {speed}, state their "
                f"units, as in {setting('length_unit', 'km')} {setting('speed_unit', 'km/h')}."
            )
            # For `check`, times in proportion to the true ones, which raise no further doubts.
            guess = replace(units, length=units.length or "km", speed=units.speed or "km/h")
            values["free_flow_time"] = _times_from_speeds(table, speed, length, untimed, guess, Faults())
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


def _closed(table: Table, faults: Faults) -> np.ndarray:
    if "closed" not in table:
        return np.zeros(len(table), bool)
    cells = table.frame["closed"]  # after an edit it is flags already, which are slow to read as words
    return cells.to_numpy() if cells.dtype == bool else table.flags("closed", faults)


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
    """Length over speed. Faults count on the `wanted` links; on the others they leave the time empty."""
    assert units.length and units.speed
    speed = table.numbers(column, faults if wanted.any() else Faults())
    moving = (speed > 0) & np.isfinite(speed)
    advice = f"Use a positive speed, or give a time, or a speed by road class in {setting('link_defaults')}."
    table.refuse(wanted & ~moving & (length != 0), column, advice, faults)
    table.refuse(wanted & np.isnan(length), "length", "Give the length, or a time.", faults)
    kilometres = np.where(np.isfinite(length) & (length > 0), length, 0) * SIZES["length"][units.length]
    with np.errstate(over="ignore"):
        # A faulty speed gets a usual one, so that `check` does not also doubt the time that comes of it.
        usual = np.median(speed[moving]) if moving.any() else 50 / SIZES["speed"][units.speed]
        hours = kilometres / (np.where(moving, speed, usual) * SIZES["speed"][units.speed])
        is_known = wanted | (length == 0) | (moving & (length > 0))
        return np.where(is_known, hours / SIZES["time"][units.time], np.nan)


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
            lambda row: (
                f"So is that of {table.source.place(first[row])}. Give each link its own id, or number the "
                f"rows with {column_setting('link_id')}"
            ),
            faults,
            most=10,  # more than a few show that the column is no id
        )
    is_open = ~links["closed"] if "closed" in links else np.ones(len(links), bool)
    for name in ("free_flow_time", "length", "alpha", "beta", "preload"):
        advice = f"Use a finite number, zero or more{', or close the link' * (name == 'free_flow_time')}."
        table.refuse(is_open & ~(np.isfinite(links[name]) & (links[name] >= 0)), name, advice, faults)
    table.refuse(is_open & ~np.isfinite(links["toll"]), "toll", "Use a finite number.", faults)
    check_capacities(table, faults)
