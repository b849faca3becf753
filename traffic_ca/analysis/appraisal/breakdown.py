"""totals.csv: vehicle time, distance, delay and toll revenue, by road class and user class."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.network.selection import road_classes
from traffic_ca.tables import ids
from traffic_ca.tables.text import with_text_types
from traffic_ca.tables.units import SIZES

KEYS = ["link_type", "class"]
SUMS = ["vehicle_time", "vehicle_distance", "vehicle_delay", "toll_revenue"]
ALL, NO_TYPE, TURNS = "all", "(none)", "(turns)"


def breakdown(links: pd.DataFrame, summary: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each link type and class, and one for a class's time in turns. They add up to the totals."""
    kind, kinds = _link_types(links)
    time = numbers(links, "time")
    per_vehicle = [time, numbers(links, "length"), time - numbers(links, "free_flow_time")]
    rows = []
    for each, options in zip(summary["classes"], summary["options"]["classes"], strict=True):
        name = each["name"]
        vehicles = numbers(links, f"flow_{name}") if name else numbers(links, "flow") / each["pce"]
        values = [*per_vehicle, numbers(links, options["toll_column"])]
        sums = np.array([np.bincount(kind, vehicles * value, len(kinds)) for value in values]).T
        rows += [(link_type, name or ALL, *own) for link_type, own in zip(kinds, sums, strict=True)]
        on_links = dict(zip(SUMS, sums.sum(axis=0), strict=True))
        in_turns = {total: each.get(total, value) - value for total, value in on_links.items()}
        if in_turns["vehicle_time"] > 1e-9 * each["vehicle_time"]:
            delay = max(in_turns["vehicle_delay"], 0.0)
            rows.append((TURNS, name or ALL, in_turns["vehicle_time"], 0.0, delay, 0.0))
    table = with_text_types(pd.DataFrame(rows, columns=[*KEYS, *SUMS]))
    hours = table.vehicle_time * SIZES["time"].get(summary["time_unit"], np.nan)
    return table.assign(mean_speed=(table.vehicle_distance / hours).where(hours * table.vehicle_distance > 0))


def totals_of(run: Run) -> pd.DataFrame:
    """A run's totals.csv. An older folder has none, so it is worked out."""
    return breakdown(run.links, run.summary) if run.totals is None else run.totals


def changed_breakdown(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """Two runs' totals.csv side by side, with the changes. A sum is zero in a run that lacks the row."""
    rows = pd.MultiIndex.from_frame(pd.concat([b[KEYS], a[KEYS]]).drop_duplicates())
    before, after = (run.set_index(KEYS).reindex(rows).fillna(dict.fromkeys(SUMS, 0.0)) for run in (a, b))
    parts = {"a": before, "b": after, "change": after - before}
    columns = {f"{name}_{suffix}": part[name] for name in before for suffix, part in parts.items()}
    return pd.DataFrame(columns).reset_index()


def numbers(links: pd.DataFrame, column: str) -> np.ndarray:
    """A column of a run's links as numbers. They are zero if it is absent, and on empty or closed rows."""
    if column not in links:
        return np.zeros(len(links))
    values = pd.to_numeric(links[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values) & links["time"].notna().to_numpy(), values, 0.0)


def _link_types(links: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each link's place among the link types, and those as text, in order."""
    if (classes := road_classes(links)) is None:
        return np.zeros(len(links), int), [ALL]
    try:
        kind, found = pd.factorize(classes, sort=True)
    except TypeError:  # cells that cannot be hashed or ordered, such as an OSM graph's lists
        kind, found = pd.factorize(classes.map(str, na_action="ignore"), sort=True)
    names = [*map(str, ids.canonical(found)), *([NO_TYPE] if (kind < 0).any() else [])]
    same, kinds = pd.factorize(np.array(names, object))  # 1 and "1" are one type
    return same[kind], list(kinds)
