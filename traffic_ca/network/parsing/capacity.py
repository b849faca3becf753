"""A link's capacity for all its lanes: as given, or from its lanes and a capacity per lane."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import Finding, shown
from traffic_ca.network.link_defaults import class_column, how_to_write
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables.columns import LINKS, candidates, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

MOST_PER_LANE = 2500  # vehicles an hour; no real lane carries more
_LANES_LOOKALIKE = re.compile("(?!.*(bike|bus|park|turn|width|input)).{0,8}(lanes|nolane|numlane).{0,8}|lane")
_MAY_BE_MISSING = ContextVar("capacities may be missing", default=False)


@dataclass(frozen=True)
class CapacityRule:
    """How the column `capacity` is meant."""

    per: str | None = None  # "lane" or "link"; None if nothing says so, which is read as "link"
    whole: Any = None  # a column that is for all lanes, and goes first where it is filled
    factor: Any = None  # a column by which `capacity` is multiplied
    lanes_may_matter: bool = True  # False if the user says that there is no column of lanes
    may_lack_lanes: bool = False  # whether a table with no column of lanes is usual, and means one lane


def with_capacity(
    table: Table,
    found: Mapping[str, Any],
    rule: CapacityRule,
    defaults: Mapping[str, np.ndarray],
    is_open: np.ndarray,
    faults: Faults,
) -> pd.DataFrame:
    """The links with `capacity` for all lanes together. A capacity per lane stays as `lane_capacity`.

    A link's own values go before the `defaults`, and `capacity` before `lane_capacity`.
    """

    def numbers(name: Any) -> np.ndarray:
        return table.numbers(name, faults) if name in table else np.full(len(table), np.nan)

    frame, heading, own = table.frame, found.get("capacity"), numbers("capacity")
    per_lane = rule.per == "lane"
    factor = numbers(rule.factor)
    if rule.factor:
        table.refuse(is_open & (factor <= 0), rule.factor, "Use a peak load factor above zero, or 1.", faults)
    scaled = own * np.where((factor > 0) & (own > 0), factor, 1)
    blank = np.full(len(table), np.nan)
    lane_heading = found.get("lane_capacity")
    of_lane = blank if (own > 0).all() else numbers(lane_heading)
    sources = [  # the values, whether they are per lane, and their name in the record
        (scaled, per_lane, f"{heading} × {rule.factor}" if rule.factor else heading),
        (of_lane, True, lane_heading),
        (defaults.get("capacity", blank), False, "the default capacity"),
        (defaults.get("lane_capacity", blank), True, "the default lane_capacity"),
    ]
    if rule.whole:
        whole = numbers(rule.whole)
        sources[0] = (np.where(np.isnan(whole), scaled, np.nan), *sources[0][1:])
        sources.insert(0, (whole, False, rule.whole))

    capacity, by_lane, words = blank, np.zeros(len(table), bool), []
    for values, is_per_lane, name in sources:
        takes = (np.isnan(capacity) | (capacity == 0)) & ~np.isnan(values)
        capacity, by_lane = np.where(takes, values, capacity), np.where(takes, is_per_lane, by_lane)
        if (takes & (values > 0)).any():
            words.append(
                f"{name} × {found.get('lanes', 'one lane')}" if is_per_lane else f"{name}, for all lanes"
            )
    if per_lane and not rule.may_lack_lanes and "the default capacity, for all lanes" in words:
        faults.warnings.append(
            f"{setting('capacity_per', 'lane')} holds for the links' own capacities, and those in "
            f"{setting('link_defaults')} are for all lanes. If they are for one, name that column "
            "lane_capacity."
        )
    is_plain = words == [f"{heading}, for all lanes"]
    faults.rules["capacity"] = "for all lanes" if is_plain else "; or else ".join(words)
    by_lane &= capacity > 0
    faults.also_used |= {rule.whole, rule.factor}
    if by_lane.any() and ("lanes" in found or not rule.may_lack_lanes or not (own > 0)[by_lane].all()):
        faults.rules["lanes"] = "multiplies the capacity per lane"
        lanes = _lanes(table, found.get("lanes"), by_lane & is_open, faults)
        capacity = np.where(by_lane, capacity * lanes, capacity)
    if ((of_lane > 0) & by_lane).any():
        faults.rules["lane_capacity"] = "where there is no capacity"
    if per_lane and heading is not None and "lane_capacity" not in frame:
        frame = frame.rename(columns={"capacity": "lane_capacity"})
    if rule.per is None and rule.lanes_may_matter and lane_heading is None and not by_lane.any():
        _doubt_unused_lanes(table, found, own, faults)
    return frame.assign(capacity=capacity)


def _lanes(table: Table, column: Any, needed: np.ndarray, faults: Faults) -> np.ndarray:
    """Each link's number of lanes, where it is `needed` to multiply a capacity per lane."""
    lanes = np.full(len(table), np.nan) if column is None else table.numbers(column, faults)
    advice = (
        f"Capacity is per lane, so give 1 or more, also by a column lanes in {setting('link_defaults')}, "
        "or close the link."
    )
    table.refuse(needed & ((lanes <= 0) | np.isinf(lanes)), column, advice, faults)
    if (blank := needed & np.isnan(lanes)).any():
        faults.warnings.append(
            f"{blank.sum():,} links with no number of lanes are taken to have one, such as "
            f"{table.place(int(blank.argmax()))}."
        )
    return np.where(lanes > 0, lanes, 1)


def _seems_for_all_lanes(capacity: np.ndarray, lanes: np.ndarray) -> bool:
    """Whether the links with several lanes have more capacity than one lane can, or grow with their lanes."""
    several, single = (lanes > 1) & (capacity > 0), (lanes == 1) & (capacity > 0)
    if not several.any():
        return False
    typical = np.median(capacity[several])
    return bool(typical > MOST_PER_LANE or (single.any() and typical >= 1.8 * np.median(capacity[single])))


def _doubt_unused_lanes(table: Table, found: Mapping[str, Any], capacity: np.ndarray, faults: Faults) -> None:
    """Warn where links of several lanes have the capacity of one, also by a column such as LANES_AM."""
    alike = (name for name in table.frame if _LANES_LOOKALIKE.fullmatch(simple(name)))
    if (column := found.get("lanes", next(alike, None))) is None:
        return
    lanes = table.numbers(column, Faults())
    several = (lanes > 1) & (capacity > 0)
    if several.any() and not _seems_for_all_lanes(capacity, lanes):
        row, naming = int(several.argmax()), "" if "lanes" in found else f" {column_setting('lanes', column)}"
        faults.warnings.append(
            f"{table.source.name}: {found['capacity']} is taken to be for all lanes, so {column} is not "
            f"used. Yet {table.place(row)} has {capacity[row]:g} on {lanes[row]:g} lanes. Settle it with "
            f"{setting('capacity_per', 'lane')}{naming} or {setting('capacity_per', 'link')}."
        )


def defaults_advice(table: Table, lacking: np.ndarray) -> str:
    """How to give capacities to the `lacking` links by their road class."""
    column = next(iter(candidates("lanes", LINKS, table.frame)), None)
    lanes = np.zeros(len(table)) if column is None else table.numbers(column, Faults())
    has_lanes = lanes[lacking] > 0
    advice = how_to_write(table, lacking, "lane_capacity" if has_lanes.any() else "capacity")
    if has_lanes.any() and not has_lanes.all():
        advice += "\nAdd a column lanes for the classes whose links have none."
    return advice


def _need_capacity(links: pd.DataFrame) -> np.ndarray:
    is_open = ~links["closed"] if "closed" in links else True
    return (is_open & (links["alpha"] > 0) & (links["beta"] > 0) & (links["free_flow_time"] != 0)).to_numpy()


def lacking_capacity(links: pd.DataFrame) -> np.ndarray:
    """The open links whose time depends on a capacity that is empty or zero."""
    return _need_capacity(links) & (np.nan_to_num(links["capacity"].to_numpy(float)) == 0)


def check_capacities(table: Table, faults: Faults) -> None:
    """Refuse a capacity that is not above zero, on an open link whose time depends on it."""
    needs, missing = _need_capacity(table.frame), lacking_capacity(table.frame)
    capacity, advice = table.frame["capacity"].to_numpy(float), "Use a positive number, or close the link."
    is_widespread = missing.sum() > 5 or not (capacity[needs] > 0).any()
    table.refuse(needs & (capacity < 0), "capacity", advice, faults)
    if _MAY_BE_MISSING.get() or not missing.any():
        return
    if is_widespread:
        row = int(missing.argmax())
        message = (
            f"{table.place(row)}: capacity is {'empty' if np.isnan(capacity[row]) else 0}. {advice} "
            f"Links with no capacity: {missing.sum():,}. {defaults_advice(table, missing)}"
        )
        rows = tuple(np.flatnonzero(missing).tolist())
        faults.found.append(Finding(message, links=rows, count=len(rows)))
        return
    kind = class_column(table)

    def by_class(row: int) -> str:
        if kind is None:
            return advice
        cell = shown(table.frame[kind].iloc[row])
        return f"{advice} Or give {setting('link_defaults')} a row for the {kind} {cell}."

    table.refuse(missing, "capacity", by_class, faults)


def may_lack_capacities() -> bool:
    """Whether this is inside `capacities_to_come`."""
    return _MAY_BE_MISSING.get()


@contextmanager
def capacities_to_come(expected: bool = True) -> Iterator[None]:
    """Inside the `with` block links may lack capacities, which edits may yet give. Check them after it."""
    token = _MAY_BE_MISSING.set(expected)
    try:
        yield
    finally:
        _MAY_BE_MISSING.reset(token)
