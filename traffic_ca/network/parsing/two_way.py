"""Two-way links become one row for each direction."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.parsing.directions import (
    BOTH,
    FORWARD,
    REVERSE,
    direction_codes,
    end_codes,
    is_direction_flag,
)
from traffic_ca.tables import ids
from traffic_ca.tables.columns import Columns
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


def split(
    table: Table, heading: Any, backward: dict[Any, pd.Series], columns: Columns, faults: Faults
) -> Table:
    """One row for each direction, with its ends and its shape along the way of travel.

    The table has our column names, and ids and shapes that are already read. `heading` is the user's for
    `direction`. The result has that column only if some link runs both ways.
    """
    codes = direction_codes(table, heading, backward, columns, faults)
    frame = table.frame
    aside = {"direction": heading if is_direction_flag(heading) else "input_direction"}
    if codes is None:
        return _with_shared_ids(replace(table, frame=frame.rename(columns=aside)), faults)
    if _is_split(frame, codes):
        faults.rules["direction"] = "each row is one direction of its link"
        return replace(table, frame=frame.assign(direction=codes))

    rows = np.repeat(np.arange(len(frame)), np.where(codes == BOTH, 2, 1))
    back = (codes[rows] == REVERSE) | np.append(False, rows[1:] == rows[:-1])
    table = table.take(rows)
    frame = table.frame
    opposite = {"from_node": frame["to_node"], "to_node": frame["from_node"]}
    opposite |= {name: cells.iloc[rows].reset_index(drop=True) for name, cells in backward.items()}
    if "geometry" in frame:
        import shapely

        opposite["geometry"] = pd.Series([_reversed(shape) for shape in shapely.reverse(frame["geometry"])])
    pick = np.arange(len(frame)) + back * len(frame)
    for name, cells in opposite.items():
        frame[name] = ids.joined(frame[name], cells).iloc[pick].reset_index(drop=True)
    if (codes == BOTH).any():
        table = replace(table, frame=frame.assign(direction=np.where(back, REVERSE, FORWARD)))
        return _with_shared_ids(table, faults)
    return _with_shared_ids(replace(table, frame=frame.rename(columns=aside)), faults)


def _with_shared_ids(table: Table, faults: Faults) -> Table:
    """Where just two rows have one id and swapped ends, the second becomes that link's direction -1."""
    frame = table.frame
    link = ids.groups(frame["link_id"])
    count = np.bincount(link)[link]
    if not (count == 2).any():
        return table
    first, (tail, head) = ids.positions(link, link), end_codes(frame)
    direction = frame["direction"].to_numpy() if "direction" in frame else np.full(len(frame), FORWARD)
    is_second = (count == 2) & (first < np.arange(len(frame))) & (direction == direction[first])
    is_second &= (tail == head[first]) & (head == tail[first]) & (tail != head)
    if not is_second.any():
        return table
    faults.rules["link_id"] = f"{is_second.sum():,} ids are shared by a road's two directions"
    return replace(table, frame=frame.assign(direction=np.where(is_second, -direction, direction)))


def _reversed(shape: Any) -> Any:
    """A multi-line with its parts in reverse order. Shapely reverses each part, but not their order."""
    return type(shape)(list(shape.geoms)[::-1]) if hasattr(shape, "geoms") else shape


def _is_split(frame: pd.DataFrame, codes: np.ndarray) -> bool:
    """Whether the table already has a row per direction, as our own output has: one id, with swapped ends."""
    link = ids.groups(frame["link_id"])
    ahead, behind = codes == FORWARD, codes == REVERSE
    _, forth, back = np.intersect1d(link[ahead], link[behind], return_indices=True)
    tail, head = end_codes(frame)
    swapped = tail[ahead][forth] == head[behind][back]
    return bool(len(forth) and swapped.all() and (codes != BOTH).all())
