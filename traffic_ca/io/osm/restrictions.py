"""Turn bans from OpenStreetMap's restrictions and barriers."""

import numpy as np
import pandas as pd

from traffic_ca.io.osm.extract import Extract, Restriction

_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction")  # the first that is given holds


def via_nodes(extract: Extract) -> list[int]:
    """The nodes at which a turn may be banned, and at which a way must so be cut."""
    members = (member for each in extract.restrictions for member in each.members)
    return [*extract.barriers, *(ref for role, kind, ref in members if (role, kind) == ("via", "n"))]


def banned_turns(extract: Extract, links: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The bans as from_row and to_row of `links`, and how many restrictions on cars cannot be applied."""
    entering, leaving = (_rows_at(links[end], via_nodes(extract)) for end in ("to_node", "from_node"))
    way, link, roads = links["osmid"].to_numpy(), links["link_id"].to_numpy(), set(links["osmid"])
    bans, skipped = [], 0
    for node in extract.barriers:
        bans += [(a, b) for a in entering.get(node, ()) for b in leaving.get(node, ()) if link[a] != link[b]]
    for each in extract.restrictions:
        rule = _rule(each)
        starts, ends = ({ref for role, _, ref in each.members if role == side} for side in ("from", "to"))
        if rule is None or not starts & roads or not ends & roads:
            continue  # it is not for cars, or its roads are not in the extract
        via = [ref if kind == "n" else None for role, kind, ref in each.members if role == "via"]
        node = via[0] if len(via) == 1 and via[0] else 0
        arrivals, exits = [row for row in entering.get(node, ()) if way[row] in starts], leaving.get(node, ())
        # A way that runs through the node leaves open from which side the turn is made.
        if not rule.startswith(("no_", "only_")) or not node or len(arrivals) > len(starts):
            skipped += 1
            continue
        for a in arrivals:
            meant = [b for b in exits if way[b] in ends]
            bans += [(a, b) for b in exits if meant and (b in meant) == rule.startswith("no_")]
    return pd.DataFrame(sorted(set(bans)), columns=["from_row", "to_row"], dtype=int), skipped


def _rows_at(ends: pd.Series, nodes: list[int]) -> dict[int, list[int]]:
    """For each of these nodes, the rows of the links that have it as this end."""
    rows: dict[int, list[int]] = {}
    chosen = np.flatnonzero(ends.isin(nodes))
    for row, node in zip(chosen.tolist(), ends.iloc[chosen].tolist(), strict=True):
        rows.setdefault(node, []).append(row)
    return rows


def _rule(restriction: Restriction) -> str | None:
    """Such as no_left_turn. It is "" if it holds only at some times, and None if cars are free of it."""
    tags = restriction.tags
    exempt = {word.strip() for word in tags.get("except", "").split(";")}
    if exempt & {"motorcar", "motor_vehicle"} or tags["type"] not in _KEYS:
        return None
    rule = next((tags[key] for key in _KEYS if key in tags), None)
    is_timed = any(key in tags for key in ("day_on", "hour_on", "time"))
    return "" if is_timed or (rule is None and any(f"{key}:conditional" in tags for key in _KEYS)) else rule
