"""Which way each link runs: by a direction code, a one-way or two-way flag, or its AB and BA columns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import shown
from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, Columns, candidates, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.numbers import matches
from traffic_ca.tables.table import NO, YES, Table

BOTH, FORWARD, REVERSE = 0, 1, -1

_CODES = {
    **dict.fromkeys(("0", "both", "b", "two-way", "two way", "twoway"), BOTH),
    **dict.fromkeys(("1", "+1", "ab", "ft", "forward", "one-way", "one way", "oneway"), FORWARD),
    **dict.fromkeys(("-1", "\u22121", "ba", "tf", "backward", "reverse"), REVERSE),
}
_COMPASS = "([nesw]{1,2}|(north|south)?(east|west)?)[- ]?(b|bound)?"
_ONE_WAY_FLAGS = ("oneway", "isoneway", "directed")
_TWO_WAY_FLAGS = ("twoway", "istwoway", "bidirectional")


def direction_codes(
    table: Table, heading: Any, backward: dict[Any, pd.Series], columns: Columns, faults: Faults
) -> np.ndarray | None:
    """BOTH, FORWARD or REVERSE for each row, or None if all run as written.

    `heading` is the user's for the column `direction`. `backward` has the BA cells of the columns in pairs.
    """
    faults.rules["direction"] = "each row is one direction"
    if "direction" in columns and not columns["direction"]:
        return None
    if "direction" in table:
        words = _words(table, "direction")
        if is_direction_flag(heading) and not words.isin(("ab", "ba", "both")).any():
            table = replace(table, frame=table.frame.rename(columns={"direction": heading}))
            return _from_flag(table, heading, faults)
        if words.isin(_CODES).any() or "direction" in columns:
            return _from_codes(table, heading, words, bool(backward) or "direction" in columns, faults)
        if (unknown := words.notna() & ~matches(words, _COMPASS)).any():
            faults.warnings.append(
                f"{table.place(int(unknown.argmax()))}: direction is {shown(words[unknown].iloc[0])}, "
                f"which is no known code, so the column is not used. {_advice()}"
            )
    for name in table.frame:
        if is_direction_flag(name) and table.words(name).notna().any():
            faults.also_used.add(name)
            return _from_flag(table, name, faults)
    return _from_sides(table, backward, faults) if backward else None


def states_directions(table: Table, columns: Columns) -> bool:
    """Whether a table, still under the user's headings, has a column that may make a link two-way."""
    if "direction" in columns:
        return bool(columns["direction"])
    return bool(candidates("direction", LINKS, table.frame)) or any(map(is_direction_flag, table.frame))


def is_direction_flag(name: Any) -> bool:
    """Whether a heading is that of a one-way or two-way flag."""
    return simple(name) in _ONE_WAY_FLAGS + _TWO_WAY_FLAGS


def end_codes(frame: pd.DataFrame) -> np.ndarray:
    """The links' from-nodes (row 0) and to-nodes (row 1) as integers, equal where the ids match."""
    return ids.groups(ids.joined(frame["from_node"], frame["to_node"])).reshape(2, -1)


def _words(table: Table, column: Any) -> pd.Series:
    """A column as lower-case text, with 1.0 as "1"."""
    return table.words(column).str.replace(r"[.,]0+$", "", regex=True)


def _reverse_is_listed(frame: pd.DataFrame) -> np.ndarray:
    """For each link, whether some row has the same nodes the other way round."""
    tail, head = end_codes(frame)
    return np.isin(head * 2 * len(frame) + tail, tail * 2 * len(frame) + head) & (tail != head)


def _from_codes(
    table: Table, heading: Any, words: pd.Series, is_meant: bool, faults: Faults
) -> np.ndarray | None:
    """Directions by a column of codes. It `is_meant` if the user named it, or if BA columns bear it out."""
    table.refuse(~words.isin(_CODES), "direction", _advice(), faults)
    codes = words.map(_CODES).fillna(FORWARD).to_numpy(int)
    if (codes == FORWARD).all():
        return None
    both = codes == BOTH
    mirrored = both & _reverse_is_listed(table.frame)
    if not is_meant and mirrored.sum() >= 4 and 2 * mirrored.sum() > both.sum():  # as Cube exports them
        _say_one_row_each(table, heading, both, mirrored, faults)
        return np.where(both, FORWARD, codes) if (codes == REVERSE).any() else None
    _doubt_mirrored(table, heading, both, mirrored, faults)
    faults.rules["direction"] = f"two-way rows: {both.sum():,}; reversed rows: {(codes == REVERSE).sum():,}"
    return codes


def _say_one_row_each(
    table: Table, heading: Any, both: np.ndarray, mirrored: np.ndarray, faults: Faults
) -> None:
    """Record that rows marked as two-way are single directions, and warn if some then become one-way."""
    faults.rules["direction"] = (
        f"each row is one direction, as {mirrored.sum():,} of the {both.sum():,} rows that {heading} calls "
        "two-way have their reverse listed"
    )
    if (lone := both & ~mirrored & np.not_equal(*end_codes(table.frame))).any():
        faults.warnings.append(
            f"{table.source.name} lists both directions of most links that {heading} calls two-way, so each "
            f"row is one direction. {lone.sum():,} have no reverse, such as "
            f"{table.place(int(lone.argmax()))}, and are one-way. To confirm that, use "
            f"{column_setting('direction')}"
        )


def _doubt_mirrored(
    table: Table, heading: Any, both: np.ndarray, mirrored: np.ndarray, faults: Faults
) -> None:
    """Warn if more two-way rows have their reverse listed than parallel roads would explain."""
    if 2 * mirrored.sum() > both.sum() or mirrored.sum() >= max(4, both.sum() / 10):
        faults.warnings.append(
            f"{table.source.name}: {mirrored.sum():,} of the {both.sum():,} links that {heading} calls "
            "two-way also have their reverse listed, so those roads are there twice. If each row is one "
            f"direction, use {column_setting('direction')}"
        )


def _flag_meanings(name: Any, used: set[str]) -> dict[str, int]:
    """The direction that each value of a flag stands for. The values `used` show whose convention it is."""
    if simple(name) in _TWO_WAY_FLAGS:
        return dict.fromkeys(YES, BOTH) | dict.fromkeys(NO, FORWARD)
    if used & {"ft", "tf"}:  # ArcGIS, whose N means no travel
        return {"ft": FORWARD, "tf": REVERSE, "b": BOTH}
    if "b" in used:  # Geofabrik's extracts of OpenStreetMap, whose F and T are not false and true
        return {"f": FORWARD, "t": REVERSE, "b": BOTH}
    meanings = dict.fromkeys(YES, FORWARD) | dict.fromkeys(NO, BOTH)
    return meanings if used <= {"0", "-1"} else meanings | {"-1": REVERSE}  # some databases' -1 is true


def _from_flag(table: Table, name: Any, faults: Faults) -> np.ndarray | None:
    words = _words(table, name)
    meanings = _flag_meanings(name, set(words.dropna().unique()))
    advice = f"Use yes or no, or give the links a column named direction. {_way_out()}"
    table.refuse(words.notna() & ~words.isin(meanings), name, advice, faults)
    codes = words.map(meanings).fillna(FORWARD).to_numpy(int)
    unflagged = words.isna().to_numpy() & simple(name).endswith("oneway")
    codes = np.where(unflagged, BOTH, codes)

    both = codes == BOTH
    if both.any():
        mirrored = both & _reverse_is_listed(table.frame)
        if 2 * mirrored.sum() > both.sum():  # as in tables that come from OSMnx
            _say_one_row_each(table, name, both, mirrored, faults)
            return None
        _doubt_mirrored(table, name, both, mirrored, faults)
        faults.rules["direction"] = f"rows that {name} makes two-way: {both.sum():,}"
    if unflagged.any():
        faults.warnings.append(
            f"{table.place(int(unflagged.argmax()))}: {name} is empty, so the link runs both ways. "
            f"Links like this: {unflagged.sum():,}."
        )
    return None if (codes == FORWARD).all() else codes


def _from_sides(table: Table, backward: dict[Any, pd.Series], faults: Faults) -> np.ndarray:
    """A link runs each way in which it has a capacity or a time, or else lanes or a speed."""
    evidence = [name for name in ("capacity", "free_flow_time") if name in backward]
    evidence = evidence or [name for name in backward if "lane" in simple(name) or "speed" in simple(name)]
    if not evidence:
        faults.warnings.append(
            f"{table.source.name} has no direction column, so each link runs the ways in which its AB and BA "
            f"cells of {', '.join(map(str, backward))} are filled. For one-way links, use "
            f"{column_setting('direction')}"
        )

    def runs(side: Table) -> np.ndarray:
        if evidence:
            return np.any([np.nan_to_num(side.numbers(name, Faults())) != 0 for name in evidence], axis=0)
        return np.any([side.words(name).notna() for name in backward], axis=0)

    forth, back = runs(table), runs(replace(table, frame=pd.DataFrame(backward), label=None))
    faults.rules["direction"] = (
        f"a link runs each way in which it has {' or '.join(map(str, evidence or backward))}"
    )
    return np.where(forth == back, BOTH, np.where(forth, FORWARD, REVERSE))


def _way_out() -> str:
    return f"If the column means something else, use {column_setting('direction')}"


def _advice() -> str:
    return f"Use 0 for both ways, 1 for from_node to to_node, or -1 for the reverse. {_way_out()}"
