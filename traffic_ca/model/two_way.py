"""Two-way links become one row for each direction."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.model import ids
from traffic_ca.model.columns import Columns, simple
from traffic_ca.model.faults import Faults
from traffic_ca.model.table import NO, YES, Table

_BOTH = 0
_CODES = {
    **dict.fromkeys(("0", "both", "b", "two-way", "two way", "twoway"), _BOTH),
    **dict.fromkeys(("1", "+1", "ab", "ft", "forward", "one-way", "one way", "oneway"), 1),
    **dict.fromkeys(("-1", "\u22121", "ba", "tf", "backward", "reverse"), -1),
}
_ONE_WAY_FLAGS = ("oneway", "isoneway", "directed")
_TWO_WAY_FLAGS = ("twoway", "istwoway", "bidirectional")
_SIDED = re.compile(r"(?i:(.+?)[_ .]\(?(ab|ba)\)?|(ab|ba)[_ .](.+))|(.+[a-z0-9])(AB|BA)|(AB|BA)([A-Z].+)")


def merge_sides(table: Table) -> tuple[Table, dict[Any, pd.Series]]:
    """One column for each pair such as Cap_AB and Cap_BA. It holds the AB cells; the BA cells come apart."""
    sides: dict[str, dict[str, Any]] = {}
    for name in table.frame.columns:
        if parts := _SIDED.fullmatch(str(name)[:200]):
            stem, side = (
                parts[1] or parts[4] or parts[5] or parts[8],
                parts[2] or parts[3] or parts[6] or parts[7],
            )
            sides.setdefault(simple(stem), {"stem": stem})[side.lower()] = name
    frame, backward = table.frame, {}
    for pair in sides.values():
        if len(pair) == 3:
            stem = pair["stem"]
            shared = {name: f"input_{name}" for name in frame if simple(name) == simple(stem)}
            backward[stem] = frame[pair["ba"]]
            frame = frame.drop(columns=pair["ba"]).rename(columns={**shared, pair["ab"]: stem})
    return replace(table, frame=frame.loc[:, ~frame.columns.duplicated()]), backward


def split(table: Table, backward: dict[Any, pd.Series], columns: Columns, faults: Faults) -> Table:
    """One row for each direction, with its ends and its shape along the way of travel.

    The table has our column names, and ids and shapes that are already read. The result has a
    `direction` column only if some link runs both ways.
    """
    codes = _direction_codes(table, backward, columns, faults)
    frame = table.frame
    if codes is None:
        return replace(table, frame=frame.rename(columns={"direction": "input_direction"}))
    if _is_split(frame, codes):
        return replace(table, frame=frame.assign(direction=codes))

    rows = np.repeat(np.arange(len(frame)), np.where(codes == _BOTH, 2, 1))
    back = (codes[rows] == -1) | np.append(False, rows[1:] == rows[:-1])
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
        return replace(table, frame=frame.assign(direction=np.where(back, -1, 1)))
    return replace(table, frame=frame.rename(columns={"direction": "input_direction"}))


def _reversed(shape: Any) -> Any:
    """Shapely reverses each part of a line, but not their order."""
    return type(shape)(list(shape.geoms)[::-1]) if hasattr(shape, "geoms") else shape


def _direction_codes(
    table: Table, backward: dict[Any, pd.Series], columns: Columns, faults: Faults
) -> np.ndarray | None:
    """For each row 0 (both ways), 1 (as written) or -1 (against it); None if all are as written."""
    if "direction" in table:
        words = table.words("direction").str.replace(r"[.,]0+$", "", regex=True)
        codes = words.map(_CODES)
        if codes.notna().any() or columns.get("direction"):  # otherwise it says "NB" or "east"
            advice = (
                "Use 0 for both ways, 1 for from_node to to_node, or -1 for the reverse. "
                "If the column means something else, use --column direction="
            )
            table.refuse(codes.isna(), "direction", advice, faults)
            return None if (codes == 1).all() else codes.fillna(1).to_numpy(int)
    if "direction" in columns and not columns["direction"]:
        return None
    for name in table.frame.columns:
        if simple(name) in _ONE_WAY_FLAGS + _TWO_WAY_FLAGS:
            words = table.words(name)
            both = words.isin(NO if simple(name) in _ONE_WAY_FLAGS else YES).to_numpy()
            if _reverse_is_listed(table.frame)[both].all():  # as in tables that come from OSMnx
                return None
            return np.where(both, _BOTH, np.where(words == "-1", -1, 1))
    needed = [name for name in ("capacity", "free_flow_time") if name in backward] or list(backward)
    if not needed:
        return None
    behind = replace(table, frame=pd.DataFrame(backward))
    forth, back = (np.any([side.words(name).notna() for name in needed], axis=0) for side in (table, behind))
    return np.where(forth == back, _BOTH, np.where(forth, 1, -1))


def _end_codes(frame: pd.DataFrame) -> np.ndarray:
    return ids.groups(ids.joined(frame["from_node"], frame["to_node"])).reshape(2, -1)


def _reverse_is_listed(frame: pd.DataFrame) -> np.ndarray:
    tail, head = _end_codes(frame)
    return np.isin(head * 2 * len(frame) + tail, tail * 2 * len(frame) + head)


def _is_split(frame: pd.DataFrame, codes: np.ndarray) -> bool:
    """Whether the table is one that we wrote: an id twice, with its ends already swapped."""
    link = ids.groups(frame["link_id"])
    _, forth, back = np.intersect1d(link[codes == 1], link[codes == -1], return_indices=True)
    tail, head = _end_codes(frame)
    swapped = tail[codes == 1][forth] == head[codes == -1][back]
    return bool(len(forth) and swapped.all() and (codes != _BOTH).all())
