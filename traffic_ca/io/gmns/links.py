"""From link.csv to a plain table of links: times, BPR parameters, directions and closures."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from traffic_ca.io.gmns.capacity import with_capacity
from traffic_ca.io.gmns.files import Folder, column, is_filled
from traffic_ca.io.gmns.shapes import with_shapes
from traffic_ca.io.gmns.uses import Uses
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables.columns import Columns
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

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


def plain_links(
    table: Table, folder: Folder, uses: Uses, columns: Columns, faults: Faults
) -> tuple[Table, dict[str, Any]]:
    """The plain table, and which of its columns has which role. The user's own `columns` prevail."""
    link_id = column(table, "link_id")
    table = replace(table, label=("link", link_id) if link_id else None)
    mapping = {role: column(table, *names) for role, names in _DIALECT.items()}
    _doubt_unused(table, columns, faults)

    frame = table.frame.copy()
    closed = _closed(table, uses, faults)
    if closed.any():
        frame["closed"] = closed
    frame = with_capacity(frame, table, closed, columns, faults)

    time = mapping["free_flow_time"]
    if time not in (None, "free_flow_time") and "free_flow_time" not in columns:  # the dialects use minutes
        mapping["free_flow_time"] = f"{time} (min)"
        frame = frame.rename(columns={time: mapping["free_flow_time"]})
    if "geometry" not in columns:
        frame = with_shapes(frame, table, folder, faults)
    mapping["direction"] = None
    if "direction" not in columns:
        if (two_way := _undirected(table, faults)).any():
            frame = frame.rename(columns={"direction": "input_direction"}).assign(direction=1 - two_way)
            mapping["direction"] = "direction"
        frame = frame.drop(columns=[column(table, "directed") or "directed"], errors="ignore")
    unset = {role: name for role, name in mapping.items() if name or role in ("direction", "free_flow_time")}
    return replace(table, frame=frame), {**unset, **columns}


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


def _closed(table: Table, uses: Uses, faults: Faults) -> np.ndarray:
    """The links that are closed, by their allowed_uses or by our column `closed`."""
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
