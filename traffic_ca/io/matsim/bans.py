"""Turn bans, which MATSim keeps on a link as JSON: for each mode, the links that may not follow."""

import json
import re
from collections.abc import Mapping

import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.tables.table import Table

ATTRIBUTE = "disallowedNextLinks"


def turn_rules(links: Table, listed: Mapping[int, str]) -> tuple[Table | None, int]:
    """The turns that some modes may not make, and how many bans are on more than one next link.

    `listed` has the attribute's text, by the link's row.
    """
    if not listed or "link_id" not in links:
        return None, 0
    turns, longer = [], 0
    link_ids, modes = links.frame["link_id"].tolist(), links.frame["modes"].tolist()
    for row, text in listed.items():
        barred: dict[str, set[str]] = {}
        for mode, sequence in _sequences(links, row, text):
            longer += len(sequence) > 1
            if len(sequence) == 1:
                barred.setdefault(sequence[0], set()).add(mode)
        for link, each in barred.items():
            allowed = sorted(set(re.split(r"[,\s]+", modes[row])) - each)
            turns.append((row, link_ids[row], link, ";".join(allowed) or "none", not allowed))
    frame = pd.DataFrame(turns, columns=["row", "from_link", "to_link", "modes", "banned"])
    source = links.source.take(frame.pop("row").to_numpy(int))
    return Table(frame, source) if turns else None, longer


def _sequences(links: Table, row: int, text: str) -> list[tuple[str, list[str]]]:
    try:
        return [(mode, list(map(str, each))) for mode, lists in json.loads(text).items() for each in lists]
    except (ValueError, AttributeError, TypeError, RecursionError):
        raise InputError(
            f"{links.place(row)}: {ATTRIBUTE} is {shown(text)}. "
            'Use lists of links by mode, as in {"car": [["7"]]}.'
        ) from None
