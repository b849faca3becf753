"""From link.csv to a plain table of links: whole capacities, directions, and shapes along the way."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.io.gmns.files import Folder, column, is_filled
from traffic_ca.io.gmns.uses import Uses
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, Columns, candidates
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.table import Table

# The dialects' names. Those that end in 1 are Path4GMNS's, for its first period.
_DIALECT = {
    "free_flow_time": ("free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt"),
    "alpha": ("alpha", "vdf_alpha", "vdf_alpha1"),
    "beta": ("beta", "vdf_beta", "vdf_beta1"),
    "toll": ("toll", "vdf_toll", "vdf_toll1", "vdf_toll_auto", "vdf_tollauto1"),
    "preload": ("preload", "vdf_preload", "vdf_preload1"),
}
_LANES = ("lanes", "number_of_lanes", "num_lanes")
# All that the reader gives a meaning, beyond the columns of a plain table.
DIALECT_COLUMNS = (
    *(name for names in _DIALECT.values() for name in names[1:]),
    *("vdf_cap2", "vdf_fftt2", "restricted_turn_nodes"),
    *("vdf_cap", "vdf_cap1", "vdf_plf", "vdf_plf1", "vdf_length_mi", "geometry_id", "dir_flag"),
)


def plain_links(
    table: Table, folder: Folder, uses: Uses, columns: Columns, faults: Faults
) -> tuple[Table, dict[str, Any]]:
    """The table, and the `columns` with which Network is to read it. The user's own mapping prevails."""
    link_id = column(table, "link_id")
    table = replace(table, label=("link", link_id) if link_id else None)
    mapping = {role: column(table, *names) for role, names in _DIALECT.items()}
    _doubt_unused(table, columns, faults)

    frame = table.frame.copy()
    closed = _closed(table, uses, faults)
    if closed.any():
        frame["closed"] = closed
    if "capacity" not in columns:
        frame = _with_capacity(frame, table, closed, faults)
    elif (lanes := column(table, *_LANES)) and (table.numbers(lanes, Faults()) > 1).any():
        faults.warnings.append(f"{columns['capacity']} is taken as the capacity of all lanes together.")
    time = mapping["free_flow_time"]
    if time not in (None, "free_flow_time") and "free_flow_time" not in columns:  # the dialects use minutes
        mapping["free_flow_time"] = f"{time} (min)"
        frame = frame.rename(columns={time: mapping["free_flow_time"]})
    if "geometry" not in columns:
        frame = _with_shapes(frame, table, folder, faults)
    mapping["direction"] = None
    if "direction" not in columns:
        if (two_way := _undirected(table, faults)).any():
            frame = frame.rename(columns={"direction": "input_direction"}).assign(direction=1 - two_way)
            mapping["direction"] = "direction"
        frame = frame.drop(columns=[column(table, "directed") or "directed"], errors="ignore")
    unset = {role: name for role, name in mapping.items() if name or role in ("direction", "free_flow_time")}
    return replace(table, frame=frame), {**unset, **columns}


def _doubt_unused(table: Table, columns: Columns, faults: Faults) -> None:
    """Columns that are not applied, or that lose to another with other values."""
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


def _closed(table: Table, uses: Uses, faults: Faults) -> np.ndarray:
    closed, restricted = uses.classify(table)
    if closed.any():
        faults.warnings.append(
            f"{table.source.name}: {closed.sum():,} links are closed, as their allowed_uses has neither "
            "cars nor trucks."
        )
    if restricted.any():
        faults.warnings.append(
            f"{table.source.name}: {restricted.sum():,} links allow only some vehicles, such as "
            f"{table.place(int(restricted.argmax()))}. All trips may use them, unless a class is "
            "banned from them by allowed_uses."
        )
    return closed | table.flags("closed", faults) if "closed" in table else closed


def _with_capacity(frame: pd.DataFrame, table: Table, closed: np.ndarray, faults: Faults) -> pd.DataFrame:
    """Capacity is per lane and hour, except in VDF_cap. A peak load factor scales it to the period."""

    def numbers(name: Any) -> np.ndarray:
        return np.full(len(table), np.nan) if name is None else table.numbers(name, faults)

    spellings = candidates("capacity", LINKS, frame)  # several are for Network to refuse
    per_lane = column(table, *spellings) if len(spellings) == 1 else None
    whole = column(table, "vdf_cap", "vdf_cap1")
    if per_lane is None and whole is None:
        return frame
    by_lane = ~is_filled(table, whole) & is_filled(table, per_lane) & ~closed
    lanes, peak = column(table, *_LANES), column(table, "vdf_plf", "vdf_plf1")
    count, factor, capacity = numbers(lanes), numbers(peak), numbers(per_lane)
    if lanes:
        advice = "Capacity is per lane, so give 1 or more, or close the link by its allowed_uses."
        table.refuse(by_lane & (count <= 0) & (capacity > 0), lanes, advice, faults)
        if (blank := by_lane & np.isnan(count)).any():
            faults.warnings.append(
                f"{blank.sum():,} links with no number of lanes are taken to have one, such as "
                f"{table.place(int(blank.argmax()))}."
            )
    if peak:
        table.refuse(by_lane & (factor <= 0), peak, "Use a peak load factor above zero, or 1.", faults)
    scale = np.where(count > 0, count, 1) * np.where(factor > 0, factor, 1)
    capacity = np.where(is_filled(table, whole), numbers(whole), capacity * np.where(capacity > 0, scale, 1))
    blank_column = [] if per_lane else [name for name in frame if str(name).lower() == "capacity"]
    frame = frame.rename(columns={per_lane: "lane_capacity"}).drop(columns=blank_column)
    return frame.assign(capacity=capacity)


def _undirected(table: Table, faults: Faults) -> np.ndarray:
    """Only `directed` makes a link two-way, and an empty cell does not."""
    if directed := column(table, "directed"):
        return ~table.flags(directed, faults) & is_filled(table, directed)
    if (flag := column(table, "dir_flag")) and (zero := table.numbers(flag, Faults()) == 0).any():
        faults.warnings.append(
            f"{table.source.name}: {zero.sum():,} links with a {flag} of 0 are read as one-way, since that "
            f"flag only orients the shape. If it means two-way here, use {column_setting('direction', flag)}"
        )
    return np.zeros(len(table), bool)


def _with_shapes(frame: pd.DataFrame, table: Table, folder: Folder, faults: Faults) -> pd.DataFrame:
    """A link's own shape, or else the one in geometry.csv; reversed where dir_flag is -1."""
    own, key = column(table, "geometry"), column(table, "geometry_id")
    shapes = _shapes(table, own, faults) if own else np.full(len(table), None)
    library = folder.table("geometry") if key and pd.isna(shapes).any() else None
    if library and (library_key := column(library, "geometry_id")) and (name := column(library, "geometry")):
        rows = ids.positions(table.ids(key, faults, optional=True), library.ids(library_key, faults))
        shapes = np.where(pd.isna(shapes) & (rows >= 0), _shapes(library, name, faults)[rows], shapes)
    if key and (lost := pd.isna(shapes) & is_filled(table, key)).any():
        faults.warnings.append(
            f"{lost.sum():,} links have a {key} with no shape in geometry.csv, and are drawn straight, "
            f"such as {table.place(int(lost.argmax()))}."
        )
    frame = frame.drop(columns=[own] if own else [])
    if pd.isna(shapes).all():
        return frame
    if flag := column(table, "dir_flag"):
        import shapely

        shapes = np.where(table.numbers(flag, faults) == -1, shapely.reverse(shapes), shapes)
    return frame.assign(geometry=shapes)


def _shapes(table: Table, name: Any, faults: Faults) -> np.ndarray:
    """From WKT, or from GeoJSON, which the specification also allows."""
    import shapely

    cells = table.frame[name].to_numpy(object, copy=True)
    is_json = table.words(name).str.match(r'\{[^{]*"(multi)?linestring"[^{]*$').to_numpy(bool)
    parsed = shapely.from_geojson(cells[is_json], on_invalid="ignore")
    cells[is_json] = np.where(pd.isna(parsed), cells[is_json], parsed)
    labels = table.frame[[table.label[1]] if table.label else []]
    return read_shapes(replace(table, frame=labels.assign(geometry=cells)), "LineString", faults)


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
