"""Turn rules from movement.csv: at a node that it covers, a turn that it does not list is banned."""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.gmns.files import column
from traffic_ca.io.gmns.uses import Uses
from traffic_ca.io.tabular.turns import by_link_ids
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import stands_for_owned_nodes
from traffic_ca.network.parsing.turns import PAIR
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_CONGESTION = {"capacity": "capacity", "alpha": "vdf_alpha", "beta": "vdf_beta"}
"""A turn's columns, by their headings in movement.csv. The spec has only the first, per hour."""


def with_movements(network: Network, table: Table, uses: Uses) -> Network:
    """The network with the bans, penalties and capacities of movement.csv.

    A listed turn with no penalty gets no rule, so the option `u_turns` still applies to it.
    """
    with_listed = network.with_turns(_as_turns(network, table, uses))
    listed = with_listed.turns
    assert listed is not None
    turns = possible_turns(network, network.head[listed["from_row"]]).merge(listed, how="left")
    turns = turns.assign(banned=turns["penalty"].isna(), penalty=turns["penalty"].fillna(0))
    rules = turns[turns["banned"] | (turns["penalty"] > 0)]
    notes = {**network.notes, "movement_bans": int(turns["banned"].sum())}
    network = network.replace(notes=notes, warnings=with_listed.warnings)
    return network.with_turns(by_link_ids(network.links[network.key], rules)) if len(rules) else network


def possible_turns(network: Network, nodes: np.ndarray) -> pd.DataFrame:
    """Every pair of open links that meet at one of these nodes, as from_row and to_row.

    The connectors made for a zone that owns several nodes are no roads, so they have no movements.
    """
    is_made = stands_for_owned_nodes(network)
    rows = np.flatnonzero(network.is_open & ~is_made[network.tail] & ~is_made[network.head])
    entering = pd.DataFrame({"from_row": rows, "node": network.head[rows]})
    leaving = pd.DataFrame({"to_row": rows, "node": network.tail[rows]})
    return entering[entering["node"].isin(nodes)].merge(leaving)[PAIR]


def _as_turns(network: Network, table: Table, uses: Uses) -> Table:
    """The movements of road traffic as turns.

    One that is listed lane by lane takes its least penalty, and the sum of the capacities.
    """
    names = {"via_node": "node_id", "from_link": "ib_link_id", "to_link": "ob_link_id"}
    if missing := [name for name in names.values() if column(table, name) is None]:
        raise InputError(
            f"{table.source.name} has no {' or '.join(missing)}. Add that, or use "
            f"{setting('movements', False)}."
        )
    faults = Faults()
    frame = pd.DataFrame({role: table.ids(column(table, name), faults) for role, name in names.items()})
    seconds = np.zeros(len(table))
    if penalty := column(table, "penalty"):
        seconds = table.numbers(penalty, faults)
        table.refuse((seconds < 0) | np.isinf(seconds), penalty, "Use seconds, zero or more.", faults)
    for name, heading in _CONGESTION.items():
        if heading := column(table, heading):
            frame[name] = table.numbers(heading, faults)
            table.refuse(frame[name] < 0, heading, "Use zero or more, or leave it empty.", faults)
    faults.stop_if_any()

    shut = network.links["link_id"][~network.is_open]
    on_closed_link = np.any(
        [ids.positions(frame[side], shut) >= 0 for side in ("from_link", "to_link")], axis=0
    )
    frame["penalty"] = np.nan_to_num(seconds) * (network.units_per_hour / 3600)
    kept = frame[~on_closed_link & ~uses.classify(table)[0]].sort_values("penalty", kind="stable")
    if "capacity" in kept:
        lanes = kept["capacity"].fillna(np.inf).groupby([kept[role] for role in names])
        frame["capacity"] = lanes.transform("sum")
    rows = np.sort(kept.drop_duplicates(list(names)).index.to_numpy())
    return replace(table, frame=frame).take(rows)
