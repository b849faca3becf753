"""The capacity of GMNS links.

The column `capacity` is per lane and hour, so it is multiplied by the lanes, and by any peak load factor
(VDF_plf), which scales it to the period. Where VDF_cap is filled, that is the whole link's capacity.
"""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.io.gmns.files import column, is_filled
from traffic_ca.tables.columns import LINKS, Columns, candidates
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_LANES = ("lanes", "number_of_lanes", "num_lanes")


def with_capacity(
    frame: pd.DataFrame, table: Table, closed: np.ndarray, columns: Columns, faults: Faults
) -> pd.DataFrame:
    """The frame with `capacity` for all lanes together. The file's own values stay as `lane_capacity`.

    `table` is link.csv as it was read. A column that the user names as the capacity is taken as it is.
    """
    lanes = column(table, *_LANES)
    if "capacity" in columns:
        if lanes and (table.numbers(lanes, Faults()) > 1).any():
            faults.warnings.append(f"{columns['capacity']} is taken as the capacity of all lanes together.")
        return frame

    def numbers(name: Any) -> np.ndarray:
        return np.full(len(table), np.nan) if name is None else table.numbers(name, faults)

    headings = candidates("capacity", LINKS, frame)  # if there are several, Network refuses them
    per_lane = column(table, *headings) if len(headings) == 1 else None
    whole = column(table, "vdf_cap", "vdf_cap1")
    if per_lane is None and whole is None:
        return frame
    by_lane = ~is_filled(table, whole) & is_filled(table, per_lane) & ~closed
    peak = column(table, "vdf_plf", "vdf_plf1")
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
