"""From a table of turn rules to pairs of link rows."""

import numpy as np
import pandas as pd

from traffic_ca.network.matching import match_all
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.network.turn_rules import PAIR, UNCONGESTED, VALUES, has_idle_capacity, overridden
from traffic_ca.tables import ids
from traffic_ca.tables.columns import (
    TURNS,
    Columns,
    doubt_lookalikes,
    recognise,
    renamed,
    require,
    simple,
    time_factor,
)
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table

_RULES = {"penalty", "banned"}


def read_turns(
    table: Table, network: NetworkTables, columns: Columns, faults: Faults
) -> tuple[pd.DataFrame, TableReading | None]:
    """The network's turn rules, overridden and extended by this table's, and how it was read.

    See `turn_rules`. A rule given by nodes holds for all parallel links.
    """
    own = {role: name for role, name in columns.items() if role not in ("from_node", "to_node", "modes")}
    if "modes" in columns and (not columns["modes"] or columns["modes"] in table):  # else it is the links'
        own["modes"] = columns["modes"]
    found = recognise(table, TURNS, own)
    if simple(found.get("modes", "")) == "mode" and "modes" not in own and not _RULES & set(found):
        faults.warnings.append(
            f"{table.source.name}: {found.pop('modes')} is not used, as it may name who is banned or who is "
            "allowed. If it lists those who may make each turn, rename it modes."
        )
    by_links = "from_link" in found or "to_link" in found
    require(table, found, ["from_link", "to_link"] if by_links else ["from_node", "via_node", "to_node"])
    table = renamed(table, found, TURNS)
    doubt_lookalikes(table, [role for role in ("penalty", "banned") if role not in {*found, *own}], faults)
    penalty, banned = _rules(table, faults)
    penalty = penalty * time_factor(table, found.get("penalty"), network.time_unit, faults)
    values = pd.DataFrame({"penalty": penalty, "banned": banned, **_congestion(table, faults)})
    values["modes"] = _modes(table, banned, faults)
    if (idle := has_idle_capacity(values)).any():
        others = f" So it is in {idle.sum() - 1:,} more rows." if idle.sum() > 1 else ""
        faults.warnings.append(
            f"{table.place(int(idle.argmax()))}: the turn has a capacity but no penalty, so it takes no time "
            f"at any flow.{others} Give its time at free flow as the penalty."
        )

    sides = [_links_meant(table, network, side, by_links, faults) for side in ("from", "to")]
    pairs = sides[0].merge(sides[1], on=["rule", "via"])
    rules = np.arange(len(table))
    faults.each(
        ~np.isin(rules, pairs["rule"]),
        lambda row: (
            f"{table.place(row)}: the network has no turn {_turn_in_words(table, row)}. "
            "Check the ids, and that the first link ends where the second starts."
        ),
    )
    turns = pairs.join(values, on="rule").drop_duplicates([*PAIR, *VALUES])
    faults.each(
        np.isin(rules, turns["rule"][turns.duplicated(PAIR)]),
        lambda row: (
            f"{table.place(row)}: the turn {_turn_in_words(table, row)} has another rule above. Keep one."
        ),
    )
    return overridden(network.turns, turns), table.source.reading


def _modes(table: Table, banned: np.ndarray, faults: Faults) -> pd.Series:
    """Each row's list of the modes that may use the turn."""
    if "modes" not in table:
        return pd.Series(None, table.frame.index, object)
    modes = table.frame["modes"].astype(object).where(table.words("modes").notna(), None)
    if (unclear := banned & ~table.words("modes").fillna("none").eq("none").to_numpy(bool)).any():
        faults.warnings.append(
            f"{table.place(int(unclear.argmax()))}: the turn is banned for all modes, although it lists "
            "some. To bar only some, set banned to 0 and list those that may use it."
        )
    return modes.mask(banned, None)


def _rules(table: Table, faults: Faults) -> tuple[np.ndarray, np.ndarray]:
    """Each row's penalty, and whether it is a ban."""
    if not any(role in table for role in ("penalty", "banned", "modes")):
        faults.warnings.append(
            f"{table.source.name} has no penalty or banned column, so its turns are banned."
        )
        return np.zeros(len(table)), np.ones(len(table), bool)
    banned = table.flags("banned", faults) if "banned" in table else np.zeros(len(table), bool)
    if "penalty" not in table:
        return np.zeros(len(table)), banned
    penalty = table.numbers("penalty", faults)
    banned = banned | (penalty == np.inf)
    # Other programs write a ban as an empty or negative penalty, so neither may pass for a free turn.
    unclear = (penalty < 0) | (np.isnan(penalty) & ("banned" not in table and "modes" not in table))
    table.refuse(unclear & ~banned, "penalty", "Use zero or more; for a ban, set banned to 1.", faults)
    return np.where(banned | np.isnan(penalty), 0.0, penalty), banned


def _congestion(table: Table, faults: Faults) -> dict[str, np.ndarray]:
    """Each row's capacity, alpha and beta. An empty cell gets the default."""
    values = {name: np.full(len(table), default) for name, default in UNCONGESTED.items()}
    for name in UNCONGESTED:
        if "turn_capacity" in table and (role := f"turn_{name}") in table:
            given = table.numbers(role, faults)
            is_faulty = (given < 0) | ((given == np.inf) & (name != "capacity"))
            table.refuse(is_faulty, role, "Use a number of zero or more, or leave it empty.", faults)
            values[name] = np.where(np.isnan(given), values[name], given)
    if (is_zero := values["capacity"] == 0).any():
        values["capacity"][is_zero] = np.inf
        faults.warnings.append(
            f"{table.place(int(is_zero.argmax()))}: a turn's capacity of 0 is read as no limit. "
            "For a ban, set banned to 1."
        )
    return values


def _links_meant(
    table: Table, network: NetworkTables, side: str, by_links: bool, faults: Faults
) -> pd.DataFrame:
    """The links that fit each rule's "from" or "to" side: columns rule, from_row or to_row, and via."""
    links = network.links
    via, far = (network.head, network.tail) if side == "from" else (network.tail, network.head)
    if by_links:
        known = ids.positions(links["link_id"], links["link_id"])
        listed = ids.positions(table.ids(f"{side}_link", faults), links["link_id"])
    else:
        known, listed = far, network.node_rows(table.ids(f"{side}_node", faults))
    rule, link = match_all([listed], [known])
    meant = pd.DataFrame({"rule": rule, f"{side}_row": link, "via": via[link]})
    if "via_node" in table:
        node = table.ids("via_node", faults if side == "from" else Faults(), optional=by_links)
        meant = meant[node.isna().to_numpy()[rule] | (network.node_rows(node)[rule] == meant["via"])]
    if f"{side}_direction" in table and "direction" in links:
        direction = table.numbers(f"{side}_direction", faults)[meant["rule"]]
        actual = links["direction"].to_numpy()[meant[f"{side}_row"]]
        meant = meant[np.isnan(direction) | (direction == actual)]
    return meant


def _turn_in_words(table: Table, row: int) -> str:
    cells = table.frame.iloc[row : row + 1].to_dict("records")[0]
    if "from_link" in cells:
        return f"from link {cells['from_link']} to link {cells['to_link']}"
    return f"{cells['from_node']} → {cells['via_node']} → {cells['to_node']}"
