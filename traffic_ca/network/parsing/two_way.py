"""Two-way links become one row for each direction."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.parsing.directions import BOTH, FORWARD, REVERSE, direction_codes, end_codes
from traffic_ca.tables import ids
from traffic_ca.tables.columns import Columns, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_REMARK = r"(?P<remark>\s*[(\[].*[)\]])?"
_SIDED = (
    re.compile(rf"(?P<stem>.+?)[_ .]\(?(?P<side>ab|ba)\)?{_REMARK}", re.IGNORECASE),  # Cap_AB
    re.compile(rf"(?P<side>ab|ba)[_ .](?P<stem>.+?){_REMARK}", re.IGNORECASE),  # AB_Cap
    re.compile(rf"(?P<stem>.+[a-z0-9])(?P<side>AB|BA){_REMARK}"),  # CapAB
    re.compile(rf"(?P<side>AB|BA)(?P<stem>[A-Z].+?){_REMARK}"),  # ABCap
)


def merge_sides(table: Table) -> tuple[Table, dict[Any, pd.Series]]:
    """Merge each pair of columns such as Cap_AB and Cap_BA into one, Cap, that holds the AB cells.

    Also returns the BA cells, by the merged column's name, for `split` to put into the reverse rows.
    """
    pairs: dict[str, dict[str, Any]] = {}
    for name in table.frame.columns:
        if parts := next(filter(None, (form.fullmatch(str(name)[:200]) for form in _SIDED)), None):
            merged = parts["stem"] + (parts["remark"] or "")
            pair = pairs.setdefault(simple(merged), {"stem": parts["stem"], "merged": merged})
            pair[parts["side"].lower()] = name
    frame, backward = table.frame, {}
    for pair in pairs.values():
        if "ab" in pair and "ba" in pair:
            taken = (simple(pair["stem"]), simple(pair["merged"]))
            names = {name: f"input_{name}" for name in frame if simple(name) in taken}
            backward[pair["merged"]] = frame[pair["ba"]]
            frame = frame.drop(columns=pair["ba"]).rename(columns=names | {pair["ab"]: pair["merged"]})
    return replace(table, frame=frame.loc[:, ~frame.columns.duplicated()]), backward


def split(table: Table, backward: dict[Any, pd.Series], columns: Columns, faults: Faults) -> Table:
    """One row for each direction, with its ends and its shape along the way of travel.

    The table has our column names, and ids and shapes that are already read. The result has a
    `direction` column only if some link runs both ways.
    """
    codes = direction_codes(table, backward, columns, faults)
    frame = table.frame
    if codes is None:
        return replace(table, frame=frame.rename(columns={"direction": "input_direction"}))
    if _is_split(frame, codes):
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
    if ids.repeats(frame["link_id"]).any():
        return replace(table, frame=frame.assign(direction=np.where(back, REVERSE, FORWARD)))
    return replace(table, frame=frame.rename(columns={"direction": "input_direction"}))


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
