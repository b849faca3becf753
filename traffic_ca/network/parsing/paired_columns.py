"""Columns that come in pairs, with a value for each direction of a two-way link."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from traffic_ca.network.parsing.directions import states_directions
from traffic_ca.options.advice import column_setting
from traffic_ca.tables.columns import LINKS, Columns, roles_among, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_REMARK = r"(?P<remark>\s*[(\[].*[)\]])?"
_SIDED = (
    re.compile(rf"(?P<stem>.+?)[_ .]\(?(?P<side>ab|ba)\)?{_REMARK}", re.IGNORECASE),  # Cap_AB
    re.compile(rf"(?P<side>ab|ba)[_ .](?P<stem>.+?){_REMARK}", re.IGNORECASE),  # AB_Cap
    re.compile(rf"(?P<stem>.+[a-z0-9])(?P<side>AB|BA){_REMARK}"),  # CapAB
    re.compile(rf"(?P<side>AB|BA)(?P<stem>[A-Z].+?){_REMARK}"),  # ABCap
)
_OTHER_SIDE = {"ab": ("ba",), "ft": ("tf",), "fwd": ("bwd", "rev"), "forward": ("backward", "reverse")}
_REVERSE_MARKS = ("ba", "tf", "r", "rev", "reverse", "bwd", "back", "backward")
_BY_DIRECTION = ("free_flow_time", "capacity", "lane_capacity", "lanes", "speed", "toll", "preload", "modes")
_FIELD_LETTERS = 10  # of a name, that a Shapefile keeps

Pairs = dict[Any, tuple[Any, Any]]  # the AB and the BA heading, by the name that they share


def paired_columns(table: Table, columns: Columns, faults: Faults) -> Pairs:
    """The columns that give a value for each direction, such as Cap_AB and Cap_BA.

    Less plain pairs, such as CAP_AB_AM and CAP_BA_AM, count only if they have a role on two-way links.
    """
    sides: dict[str, dict[str, Any]] = {}
    for name in table.frame.columns:
        if parts := next(filter(None, (form.fullmatch(str(name)[:200]) for form in _SIDED)), None):
            merged = parts["stem"] + (parts["remark"] or "")
            sides.setdefault(simple(merged), {"merged": merged})[parts["side"].lower()] = name
    pairs = {pair["merged"]: (pair["ab"], pair["ba"]) for pair in sides.values() if len(pair) == 3}
    if not states_directions(table, columns):
        return pairs
    named = {simple(name) for name in columns.values() if name}

    def adopt(found: Iterable[tuple[str, Any, Any]]) -> Pairs:
        taken = {name for pair in pairs.values() for name in pair}
        roles = {role: LINKS[role] for role in _BY_DIRECTION if role not in columns}
        vacant = {role: roles[role] for role in roles.keys() - roles_among(pairs, roles)}
        return {
            stem: (ab, ba)
            for stem, ab, ba in found
            if not {ab, ba} & taken
            and (named & set(map(simple, (stem, ab, ba))) or roles_among([stem], vacant))
        }

    pairs |= adopt(_loose_pairs(table.frame.columns))
    for stem, (ab, ba) in (adopt(_numbered_pairs(table.frame.columns)) if pairs else {}).items():
        pairs[stem] = ab, ba
        faults.warnings.append(
            f"{table.source.name}: {ab} and {ba} are read as the AB and the BA value, as they seem to be two "
            "names that a Shapefile has cut short. If they are not, rename them."
        )
    return pairs


def _loose_pairs(headings: pd.Index) -> Iterator[tuple[str, Any, Any]]:
    """The stem and both headings of pairs such as CAP_AB_AM, ABCAP, cap_fwd, or the cut-off capacity_a."""
    spelled = {str(name).lower(): name for name in headings}
    for text, name in spelled.items():
        for side, others in _OTHER_SIDE.items():
            for match in re.finditer(side, text[:200]):
                before, after = str(name)[: match.start()], str(name)[match.end() :]
                stem = (before + after.lstrip("_ .:") if before[-1:] in "_ .:" else before + after).strip(
                    "_ .:"
                )
                twins = (f"{before}{other}{after}".lower() for other in others)
                yield from ((stem, name, spelled[twin]) for twin in twins if twin in spelled and stem)
        if len(text) == _FIELD_LETTERS and text.endswith("_a") and text[:-1] + "b" in spelled:
            yield str(name)[:-2], name, spelled[text[:-1] + "b"]


def _numbered_pairs(headings: pd.Index) -> Iterator[tuple[str, Any, Any]]:
    """Likewise for two long names that became equal in a Shapefile, which then ends the second in _1."""
    for name in headings:
        twin = f"{str(name)[: _FIELD_LETTERS - 2]}_1"
        if len(str(name)) == _FIELD_LETTERS and twin != name and twin in headings:
            yield name, name, twin


def merge_sides(table: Table, pairs: Pairs) -> tuple[Table, dict[Any, pd.Series]]:
    """Merge each pair of columns into one, under their shared name, that holds the AB cells.

    Also returns the BA cells, by that name, for `split` to put into the reverse rows.
    """
    frame, backward = table.frame, {}
    for merged, (ab, ba) in pairs.items():
        taken = (simple(re.sub(r"\s*[(\[].*", "", merged)), simple(merged))
        names = {name: f"input_{name}" for name in frame if simple(name) in taken}
        backward[merged] = frame[ba]
        frame = frame.drop(columns=ba).rename(columns=names | {ab: merged})
    return replace(table, frame=frame.loc[:, ~frame.columns.duplicated()]) if pairs else table, backward


def doubt_other_direction(table: Table, found: Mapping[str, Any], columns: Columns, faults: Faults) -> None:
    """Warn where a column that is used seems to have a twin for the other direction, and that is not."""
    if "direction" in columns and not columns["direction"]:
        return
    headings = table.frame.columns
    twins = {ab: ba for _, ab, ba in (*_loose_pairs(headings), *_numbered_pairs(headings))}
    spelled = {simple(name): name for name in headings if name not in found.values()}
    for name in (found[role] for role in _BY_DIRECTION if role in found):
        stem = simple(name)
        marked = (each for mark in _REVERSE_MARKS for each in (stem + mark, mark + stem) if each in spelled)
        twin = twins.get(name) or spelled.get(next(marked, ""))
        if (
            twin is not None
            and table.words(twin).notna().any()
            and not table.words(twin).equals(table.words(name))
        ):
            faults.warnings.append(
                f"{table.source.name}: {name} is used, and {twin} is not. If that is for the other "
                "direction, end their names in _AB and _BA. If each row is one direction, use "
                f"{column_setting('direction')}"
            )
