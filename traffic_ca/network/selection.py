"""Choosing links by the values in their columns."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.text import TEXT


def select(links: pd.DataFrame, where: Mapping[str, Any], noun: str = "link") -> np.ndarray:
    """The links that have, in every column named, one of the values listed for it. They may be turns."""
    if not isinstance(where, Mapping):
        raise InputError(f"Links are chosen as in {{link_id = [12, 13]}}, not by {shown(where)}.")
    faults, chosen = Faults(), np.ones(len(links), bool)
    for name, wanted in where.items():
        column = name if name in links else f"input_{name}"
        if column not in links:
            faults.add(f"The {noun}s have no column {name!r}. {did_you_mean(name, links.columns)}")
            continue
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        if isinstance(wanted, Mapping) or not all(isinstance(value, Hashable) for value in values):
            faults.add(
                f"{noun.title()}s cannot be chosen by {name} = {shown(wanted)}. "
                "Give a value, or a list of them."
            )
            continue
        cells = links[column].map(str, na_action="ignore") if links[column].dtype == object else links[column]
        if cells.dtype.kind == "b":
            cells = cells.astype("Int64")
        if cells.dtype.kind in "iuf":
            values = [int(value) if isinstance(value, bool) else value for value in values]
        elif any(isinstance(value, bool) for value in values):
            cells, values = cells.astype(TEXT).str.lower(), [str(value).lower() for value in values]
        found = ids.positions(values, cells)
        for value in (value for value, row in zip(values, found, strict=True) if row < 0):
            faults.add(f"No {noun} has {name} = {shown(value)}.{_hint(value, cells)}")
        group = ids.groups(cells)
        chosen &= np.isin(group, group[found[found >= 0]])
    if not faults.found and not chosen.any():
        faults.add(f"No {noun} matches all of {shown(dict(where))}.")
    faults.stop_if_any()
    return chosen


def _hint(value: Any, cells: pd.Series) -> str:
    known = cells.dropna().unique()
    if 0 < len(known) <= 20:
        return f" {did_you_mean(value, known)}"
    nearest = did_you_mean(value, known[:5000]) if cells.dtype.kind == "O" else ""
    return f" {nearest}" if nearest.endswith("?") else ""


def road_classes(links: pd.DataFrame) -> pd.Series | None:
    """Each link's class of road: its `link_type`, or else GMNS's `facility_type`. None if it has neither."""
    return next((links[name] for name in ("link_type", "facility_type") if name in links), None)
