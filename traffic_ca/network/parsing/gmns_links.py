"""What a table of links means if it follows GMNS, or its dialects GMNS-Plus, Path4GMNS and osm2gmns.

The table's own columns show that it does, so it reads the same under any name and in any format.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from traffic_ca.network.parsing.capacity import MOST_PER_LANE, CapacityRule
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables.columns import LINKS, Columns, candidates, column, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES

# Our columns, and the dialects' names for them. Path4GMNS ends a name in 1 for its first period.
_DIALECT = {
    "free_flow_time": ("free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt"),
    "alpha": ("alpha", "vdf_alpha", "vdf_alpha1"),
    "beta": ("beta", "vdf_beta", "vdf_beta1"),
    "toll": ("toll", "vdf_toll", "vdf_toll1", "vdf_toll_auto", "vdf_tollauto1"),
    "preload": ("preload", "vdf_preload", "vdf_preload1"),
}
# The columns that mean something in GMNS, but not in a plain table of links.
DIALECT_COLUMNS = (
    *(name for names in _DIALECT.values() for name in names[1:]),
    *("vdf_cap2", "vdf_fftt2", "restricted_turn_nodes"),
    *("vdf_cap", "vdf_cap1", "vdf_plf", "vdf_plf1", "vdf_length_mi", "geometry_id", "dir_flag"),
)
_MARKS = {
    "directed",
    "dirflag",
    "freespeed",
    "alloweduses",
    "alloweduse",
    "allowedus",
    "vdffftt",
    "vdffftt1",
    "vdfcap1",
}
_USUAL_SPEED_UNIT = {"m": "km/h", "km": "km/h", "ft": "mph", "mi": "mph"}


@dataclass(frozen=True)
class Conventions:
    """What a table's format says beyond its headings, with the user's options laid over that."""

    columns: Columns
    capacity: CapacityRule
    time_unit: str | None = None  # of the column of times, if the format fixes it
    is_gmns: bool = False


def is_gmns(table: Table) -> bool:
    """Whether the links have GMNS's names for their ends, and a further column that only GMNS has."""
    return table.is_gmns or (has_gmns_ends(table) and not _MARKS.isdisjoint(map(simple, table.frame)))


def has_gmns_ends(table: Table) -> bool:
    """Whether the links have from_node_id and to_node_id, as many tables that are not GMNS also have."""
    names = set(map(simple, table.frame.columns[:200]))
    has_from = "fromnodeid" in names or "from_node_" in table.frame  # as a Shapefile shortens it
    return has_from and "tonodeid" in names


def without_nulls(table: Table) -> Table:
    """The table with NaN and NULL, which GMNS writes for an empty cell, as empty cells."""
    texts = table.frame.select_dtypes(["object", "string"])
    nulls = texts.isin(["NaN", "NULL"])
    changed = {name: texts[name].mask(nulls[name]) for name in texts if nulls[name].any()}
    frame = table.frame.copy()
    for name, cells in changed.items():
        frame[name] = cells
    return replace(table, frame=frame) if changed else table


def conventions(table: Table, columns: Columns, capacity_per: str | None, faults: Faults) -> Conventions:
    """Which column has which role, and how capacity is meant. The user's own `columns` prevail."""
    if not is_gmns(table):
        return Conventions(
            columns, CapacityRule(capacity_per, lanes_may_matter=bool(columns.get("lanes", True)))
        )
    link_id = column(table, "link_id")
    table = replace(table, label=("link", link_id) if link_id else None)
    _doubt_unused(table, columns, faults)
    mapping = {role: name for role, names in _DIALECT.items() if (name := column(table, *names))}
    in_minutes = simple(mapping.get("free_flow_time", "freeflowtime")) != "freeflowtime"
    if (
        "free_flow_time" not in {*mapping, *columns}
        and column(table, "length")
        and column(table, "free_speed")
    ):
        mapping["free_flow_time"] = None
        if other := column(table, *candidates("free_flow_time", LINKS, table.frame)):
            faults.warnings.append(
                f"{table.source.name}: times come from length and free_speed, as in GMNS, and {other} is not "
                f"used. To use it, give {column_setting('free_flow_time', other)}"
            )
    if directed := column(table, "directed"):
        mapping["direction"] = directed
        other = column(table, "direction", "dir")
        if other and "direction" not in columns and table.words(other).isin(("0", "-1", "both")).any():
            faults.warnings.append(
                f"{table.source.name}: {directed} gives the directions, as in GMNS, and {other} is not used. "
                f"Choose with {column_setting('direction', other)} or {column_setting('direction', directed)}"
            )
    elif "direction" not in columns:
        _doubt_dir_flag(table, faults)
    return Conventions(
        {**mapping, **columns},
        _capacity_rule(table, columns, capacity_per, faults),
        "minutes" if in_minutes and "free_flow_time" not in columns else None,
        is_gmns=True,
    )


def _capacity_rule(table: Table, columns: Columns, per: str | None, faults: Faults) -> CapacityRule:
    """`capacity` is per lane and hour, and is scaled by any VDF_plf. VDF_cap is for the whole link."""
    heading = column(
        table, *([columns["lanes"]] if "lanes" in columns else candidates("lanes", LINKS, table.frame))
    )
    lanes = np.ones(len(table)) if heading is None else table.numbers(heading, Faults())
    if "capacity" in columns:
        if per is None and columns["capacity"] and (lanes > 1).any():
            faults.warnings.append(
                f"{columns['capacity']} is taken as the capacity of all lanes together. If it is for one, "
                f"use {setting('capacity_per', 'lane')}."
            )
        return CapacityRule(per or "link")
    whole, factor = column(table, "vdf_cap", "vdf_cap1"), column(table, "vdf_plf", "vdf_plf1")
    own = column(table, *candidates("capacity", LINKS, table.frame))
    if per is None and own and not whole:
        per = _settled_by_values(table, table.numbers(own, Faults()), lanes, faults)
    return CapacityRule(per or "lane", whole, factor, may_lack_lanes=per is None)


def _settled_by_values(table: Table, capacity: np.ndarray, lanes: np.ndarray, faults: Faults) -> str | None:
    """Returns "link" if osm2gmns has written the capacity of all lanes, as it does from its version 1 on.

    Where that is only likely, it warns and returns None.
    """
    several = (lanes > 1) & (capacity > 0)
    if not several.any():
        return None
    is_high = np.median(capacity[several]) > MOST_PER_LANE >= np.median(capacity[several] / lanes[several])
    grows = _grows_with_lanes(table, capacity, lanes)
    from_osm = "osmwayid" in map(simple, table.frame)
    if from_osm and (grows or (is_high and grows is None)):
        return "link"
    is_recent_osm = from_osm and {"facilitytype", "notes"} <= set(map(simple, table.frame))
    if grows or (grows is None and (is_high or is_recent_osm)):
        row = int(several.argmax())
        faults.warnings.append(
            f"{table.source.name}: capacity is read as per lane, as GMNS has it, but may be for all lanes: "
            f"{table.place(row)} has {capacity[row]:g} and {lanes[row]:g} lanes. Settle it with "
            f"{setting('capacity_per', 'link')} or {setting('capacity_per', 'lane')}."
        )
    return None


def _grows_with_lanes(table: Table, capacity: np.ndarray, lanes: np.ndarray) -> bool | None:
    """Whether within each road class capacity is in proportion to lanes. None if no class has a choice."""
    kind = column(table, "facility_type", "link_type_name", "link_type")
    if kind is None:
        return None
    links = table.frame[[]].assign(
        kind=table.words(kind), lanes=lanes, each=(capacity / np.fmax(lanes, 1)).round()
    )
    distinct = links[(lanes > 0) & (capacity > 0)].groupby("kind").nunique()
    telling = distinct[distinct["lanes"] > 1]
    return bool((telling["each"] == 1).all()) if len(telling) else None


def _doubt_unused(table: Table, columns: Columns, faults: Faults) -> None:
    """Warn of columns that are not applied, of two that disagree on one role, and of times that are all 0."""
    for name, consequence in _not_applied().items():
        if found := column(table, name):
            faults.warnings.append(f"{table.source.name} has the column {found}. {consequence}")
    for role in [role for role in _DIALECT if role not in columns]:
        filled = [found for name in _DIALECT[role] if (found := column(table, name))]
        for used, other in product(filled[:1], filled[1:]):
            if not np.allclose(table.numbers(used, Faults()), table.numbers(other, Faults()), equal_nan=True):
                faults.warnings.append(
                    f"{table.source.name}: {used} and {other} differ, and {used} is used. "
                    f"To choose, use {column_setting(role, other)}"
                )
    time = column(table, *_DIALECT["free_flow_time"])
    if time and "free_flow_time" not in columns and not np.nansum(table.numbers(time, Faults())):
        faults.warnings.append(
            f"{table.source.name}: every {time} is 0. To get times from lengths and speeds, "
            f"use {column_setting('free_flow_time')}"
        )


def _doubt_dir_flag(table: Table, faults: Faults) -> None:
    if (flag := column(table, "dir_flag")) and (zero := table.numbers(flag, Faults()) == 0).any():
        faults.warnings.append(
            f"{table.source.name}: {zero.sum():,} links with a {flag} of 0 are read as one-way, since that "
            f"flag only orients the shape. If it means two-way here, use {column_setting('direction', flag)}"
        )


def _not_applied() -> dict[str, str]:
    """The dialects' columns that would change the flows but are not read, and what to do about each."""
    first_only = "Only the first period is read. Choose another with"
    return {
        "vdf_cap2": f"{first_only} {column_setting('capacity', 'VDF_cap2')} and the like.",
        "vdf_fftt2": f"{first_only} {column_setting('free_flow_time', 'VDF_fftt2')}.",
        "restricted_turn_nodes": (
            f"It is not applied. List the turns in movement.csv, or give {setting('turns')}."
        ),
    }


def oriented(table: Table, faults: Faults) -> Table:
    """The links with their shapes, which are read by now, reversed where dir_flag is -1."""
    if "geometry" not in table or (flag := column(table, "dir_flag")) is None:
        return table
    import shapely

    shapes = table.frame["geometry"].to_numpy(object)
    faults.rules["geometry"] = f"reversed where {flag} is -1"
    faults.also_used.add(flag)
    shapes = np.where(table.numbers(flag, faults) == -1, shapely.reverse(shapes), shapes)
    return replace(table, frame=table.frame.assign(geometry=shapes))


def plus_length_unit(links: Table) -> str | None:
    """The unit of `length` in GMNS-Plus, found by comparing it with the same length in VDF_length_mi."""
    names = column(links, "length"), column(links, "vdf_length_mi")
    if not all(names):
        return None
    length, miles = (np.nansum(links.numbers(name, Faults())) for name in names)
    in_miles = {unit: length * km / SIZES["length"]["mi"] for unit, km in SIZES["length"].items()}
    return next((unit for unit, total in in_miles.items() if abs(total - miles) < miles / 20), None)


def assumed_units(
    links: Table, speed_column: Any, length_unit: str | None, speed_unit: str | None, faults: Faults
) -> tuple[str, str, bool]:
    """Units in which to get times from lengths and speeds, and whether that of length is more than a guess.

    GMNS-Plus and osm2gmns write metres and km/h, and Path4GMNS miles and mph. Read the second way,
    the first would make the median link take more than half an hour.
    """
    is_known = True
    if length_unit is None:
        length, speed = (links.numbers(name, Faults()) for name in ("length", speed_column))
        known = (length > 0) & (speed > 0)
        is_small_unit = known.any() and np.median(length[known]) > np.median(speed[known]) / 2
        is_known = bool(speed_unit or is_small_unit)
        small, large = ("ft", "mi") if speed_unit == "mph" or not is_known else ("m", "km")
        length_unit = small if is_small_unit else large
    speed_unit = speed_unit or _USUAL_SPEED_UNIT[length_unit]
    words = f"{length_unit} and {speed_unit}"
    if not is_known:
        words = "miles and mph, or kilometres and km/h, which give the same times"
    faults.warnings.append(
        f"Times come from length and {speed_column}, whose units no config.csv states. They are taken to be "
        f"{words}. To state them, use {setting('length_unit')} and {setting('speed_unit')}."
    )
    return length_unit, speed_unit, is_known
