"""Which column of a table of links plays which role, and which unused ones look as if they mattered."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.network.mode_lists import ModeLists, names_usual_modes
from traffic_ca.network.parsing.capacity import defaults_advice
from traffic_ca.network.parsing.paired_columns import (
    Pairs,
    doubt_other_direction,
    merge_sides,
    paired_columns,
)
from traffic_ca.options.advice import column_setting, setting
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
)
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import MOST_FIELDS, MOST_LINKS, check_size
from traffic_ca.tables.table import Table

UNDER_OWN_HEADING = ("speed", "lanes", "lane_capacity", "modes")  # roles whose columns are not renamed
_ACCESS = re.compile(  # in `simple` headings
    "access|allow|permit|prohib|phb$|restrict|banned|^modes?.|.modes$|^veh(icle)?(s|types?|class(es)?)$"
    "|^(is|no)?(car|auto|drive|truck|hgv|motorcar|motorvehicle)s?(ok|only|ban)?$|^(is)?(open|active|enabled)$"
)


@dataclass(frozen=True, eq=False)
class NamedLinks:
    """A table of links under our column names."""

    table: Table
    found: dict[str, Any]  # the user's heading for each role; for a pair of columns, their shared stem
    backward: dict[Any, pd.Series]  # the BA cells of the columns that come in pairs
    pairs: Pairs


def name_links(table: Table, columns: Columns, filled: Collection[str], faults: Faults) -> NamedLinks:
    """Recognise the columns, and refuse a table that lacks a needed one. It may lack those `filled`."""
    check_size(table.source.name, len(table), MOST_LINKS, "links")
    check_size(table.source.name, table.frame.shape[1], MOST_FIELDS, "columns")
    pairs = paired_columns(table, columns, faults)
    table, backward = merge_sides(table, pairs)
    stems = {simple(side): stem for stem, sides in pairs.items() for side in sides}
    columns = {role: name and stems.get(simple(name), name) for role, name in columns.items()}
    found = recognise(table, LINKS, columns)
    letter_b = [name for name in table.frame if simple(name) == "b" and name not in found.values()]
    if letter_b and "alpha" not in {*found, *columns} and "beta" in found:
        found["alpha"] = letter_b[0]  # TNTP's B, beside its Power
    _require_columns(table, found, filled)
    _check_speed(table, found, columns, faults)
    doubt_other_direction(table, found, columns, faults)
    kept = {role: name for role, name in found.items() if role not in UNDER_OWN_HEADING}
    ours = {name: role for role, name in kept.items()}
    named = renamed(table, kept, [role for role in LINKS if role not in UNDER_OWN_HEADING])
    absent = [
        role for role in ("toll", "alpha", "beta", "preload") if role not in {*found, *columns, *filled}
    ]
    doubt_lookalikes(named, absent, faults)
    if not {"modes", "closed"} & {*found, *columns}:
        _doubt_access(table, found, faults)
    elif "modes" in found and "modes" not in columns:
        _doubt_second_modes(table, found["modes"], faults)
    return NamedLinks(named, found, {ours.get(name, name): cells for name, cells in backward.items()}, pairs)


def _require_columns(table: Table, found: dict[str, Any], filled: Collection[str]) -> None:
    name, roles = table.source.name, {*found, *filled}
    has_capacity = "capacity" in roles or "lane_capacity" in filled or {"lane_capacity", "lanes"} <= roles
    if "capacity" not in found and len(roles_among(table.frame, DEMAND)) == len(DEMAND):
        raise InputError(f"{name} holds trips, not links. Give the network first, then the demand.")
    has_lines_only = "geometry" in found and not {"from_node", "to_node"} & set(found)
    ends = [] if has_lines_only else ["from_node", "to_node"]
    needed = [*ends, *([] if {"length", "speed"} <= roles else ["free_flow_time"])]
    try:
        require(table, found, needed if has_capacity else [*needed, "capacity"])
    except InputError as error:
        advice = [str(error)]
        if "free_flow_time" in needed and "free_flow_time" not in found and "length" in found:
            advice.append(
                f"Times can also come from {found['length']} and a speed: name that with "
                f"{column_setting('speed', 'NAME')}, or give it by road class in {setting('link_defaults')}."
            )
        if not has_capacity and "lane_capacity" in found:
            advice.append(
                f"{found['lane_capacity']} needs a column of lanes: {column_setting('lanes', 'NAME')}."
            )
        elif not has_capacity and set(ends) <= roles:
            if not set(needed) <= roles:
                advice.append(f"Name the capacity with {column_setting('capacity', 'NAME')}.")
            advice.append(f"Or are there no capacities? {defaults_advice(table, np.ones(len(table), bool))}")
        raise InputError(" ".join(advice)) from None
    if not len(table):
        raise InputError(f"{name} has no links.")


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


def _doubt_access(table: Table, found: dict[str, Any], faults: Faults) -> None:
    """Warn of unused columns that seem to say who may use a link: by their names or by their cells."""
    unused = (name for name in table.frame if name not in found.values())
    alike = (name for name in unused if _ACCESS.search(simple(name)) or _lists_modes(table.frame[name]))
    if names := [name for name in alike if 1 < table.words(name).nunique(dropna=False) <= 30]:
        faults.warnings.append(
            f"{table.source.name}: every link is open to all traffic, as {', '.join(map(shown, names[:6]))} "
            f"{'is' if len(names) == 1 else 'are'} not used. Name a column of modes with "
            f"{column_setting('modes', 'NAME')}, or of closures with {column_setting('closed', 'NAME')}. "
            f"If there is none, use {column_setting('modes')}"
        )


def _lists_modes(cells: pd.Series) -> bool:
    """Whether a column's cells name modes, and only some of them cars."""
    if cells.dtype.kind != "O" or not any(map(names_usual_modes, cells[:100].dropna()[:10])):
        return False
    lists = ModeLists(cells, {})
    return bool(lists.cars) and not lists.allow(None).all()


def _doubt_second_modes(table: Table, used: Any, faults: Faults) -> None:
    for other in candidates("modes", LINKS, (name for name in table.frame if name != used))[:1]:
        if table.words(other).nunique() > 1 and not table.words(other).equals(table.words(used)):
            faults.warnings.append(
                f"{table.source.name}: {used} gives the modes, and {other} is not used. Choose with "
                f"{column_setting('modes', other)} or {column_setting('modes', used)}"
            )
