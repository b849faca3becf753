"""The record of how the input was read: `reading` in summary.json."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from traffic_ca.demand.class_modes import class_modes
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.zones import how_to_get_zones
from traffic_ca.network.access import mode_lists
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import stands_for_owned_nodes
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Source

MOST_RANGES = 12
MOST_FILES = 100


def reading_record(network: Network, classes: Sequence[UserClass]) -> dict[str, Any]:
    """Each table's columns and rules, the open links, the zones, and what was not used."""
    tables = [_table(kind, source) for kind, source in network._tables]
    choices = [*(users.banned for users in classes), *(delay.where for delay in network.delay)]
    used = {users.toll_column for users in classes}.union(*filter(None, choices))
    tables[0]["unused_columns"] = [name for name in tables[0]["unused_columns"] if name not in used]
    read = set(network.checksums).union(*(users.demand.checksums for users in classes))
    has_lists = mode_lists(network) is not None
    for users, mode in zip(classes, class_modes(network, classes), strict=True):
        demand = users.demand
        counts = {"zones": len(demand.zones), "od_pairs": len(demand.volume), "trips": demand.total}
        own = {"class": users.name, "mode": (mode or "car") if has_lists else None}
        tables.append(_table("demand", demand._source) | own | counts)
    is_open = network.is_open
    return {
        "links": len(is_open),
        "open_links": int(is_open.sum()),
        "closed_by_mode": int((~is_open & network._modes.decide(len(is_open))).sum()),
        "turn_rules": 0 if network.turns is None else len(network.turns),
        "zones": _zones(network, classes),
        "tables": tables,
        "unused_files": [name for name in network._passed_over if name not in read][:MOST_FILES],
    }


def _table(kind: str, source: Source) -> dict[str, Any]:
    columns = source.reading.as_record() if source.reading else {"columns": {}, "unused_columns": []}
    return {"table": kind, "file": source.name, **columns}


def _zones(network: Network, classes: Sequence[UserClass]) -> dict[str, Any]:
    zones, rule = network.zones, "the nodes' zone_id" if "zone_id" in network.nodes else "the centroids"
    rule = "those of the table of zones" if "zones" in dict(network._tables) else rule
    if "zone_id" not in network.nodes and classes:
        named = ids.joined(pd.Series(zones), *(pd.Series(users.demand.zones) for users in classes))
        if len(named := named[~ids.repeats(named)]) > len(zones):
            rule = f"{'the centroids, and other' if len(zones) else 'the'} nodes that the demand names"
            zones = pd.Index(named)
    if owning := int(stands_for_owned_nodes(network).sum()):
        rule += f" ({owning:,} on several nodes, of which each trip takes the best)"
    is_blocked = network.blocked is not None and bool(network.blocked.any())
    is_blocked = is_blocked if network.block_zones is None else network.block_zones
    return {
        "count": len(zones),
        "ids": _ranges(zones),
        "rule": rule
        if len(zones)
        else f"none are marked. Unless the demand names nodes, {how_to_get_zones()}",
        "blocked": bool(is_blocked),
    }


def _ranges(zones: pd.Index) -> str:
    """Ids in short, such as "1–205, 250–267"."""
    if zones.dtype.kind in "iu":
        ordered = pd.Series(zones.sort_values())
        runs = ordered.groupby((ordered.diff() != 1).cumsum()).agg(["first", "last"]).head(MOST_RANGES + 1)
        parts = [f"{first}" if first == last else f"{first}–{last}" for first, last in runs.to_numpy()]
    else:
        parts = [str(zone)[:50] for zone in zones[: MOST_RANGES + 1]]
    return ", ".join(parts[:MOST_RANGES] + ["..."] * (len(parts) > MOST_RANGES))
