"""Turn rules from movement.csv: at a node that it covers, a turn that it does not list is banned."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.gmns.files import is_filled
from traffic_ca.io.tabular.turns import by_link_ids
from traffic_ca.network.mode_lists import ModeLists
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import stands_for_owned_nodes
from traffic_ca.network.parsing.turns import PAIR
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import column
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

_CONGESTION = {"capacity": "capacity", "alpha": "vdf_alpha", "beta": "vdf_beta"}
"""A turn's columns, by their headings in movement.csv. The spec has only the first, per hour."""


def with_movements(network: Network, table: Table) -> Network:
    """The network with the bans, penalties and capacities of movement.csv.

    A listed turn with no penalty gets no rule, so the option `u_turns` still applies to it.
    """
    with_listed = network.with_turns(_as_turns(network, table))
    listed = with_listed.turns
    assert listed is not None
    turns = possible_turns(network, network.head[listed["from_row"]]).merge(listed, how="left")
    turns = turns.assign(banned=turns["penalty"].isna(), penalty=turns["penalty"].fillna(0))
    has_modes = turns["modes"].notna() if "modes" in turns else False
    rules = turns[turns["banned"] | (turns["penalty"] > 0) | has_modes]
    notes = {**network.notes, "movement_bans": int(turns["banned"].sum())}
    network = network.replace(notes=notes, warnings=with_listed.warnings)
    network._set(_tables=with_listed._tables)
    if not len(rules):
        return network
    return network.with_turns(
        Table(by_link_ids(network.links[network.key], rules), Source(table.source.name))
    )


def possible_turns(network: Network, nodes: np.ndarray) -> pd.DataFrame:
    """Every pair of roads that meet at one of these nodes, as from_row and to_row.

    The connectors made for a zone that owns several nodes are no roads, so they have no movements.
    """
    is_made = stands_for_owned_nodes(network)
    rows = np.flatnonzero(_are_roads(network) & ~is_made[network.tail] & ~is_made[network.head])
    entering = pd.DataFrame({"from_row": rows, "node": network.head[rows]})
    leaving = pd.DataFrame({"to_row": rows, "node": network.tail[rows]})
    return entering[entering["node"].isin(nodes)].merge(leaving)[PAIR]


def _are_roads(network: Network) -> np.ndarray:
    """The links that are open, or that only their modes close and that some motor vehicle may use."""
    lists = network._modes.lists(network.links, None, network.mode)
    if lists is None:
        return network.is_open
    return network.is_open | (
        network._modes.decide(len(network.links)) & lists.for_road_traffic(with_transit=True)
    )


def _as_turns(network: Network, table: Table) -> Table:
    """The movements of road traffic as turns.

    One that is listed lane by lane takes its least penalty, the sum of the capacities, and all the uses.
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

    frame["penalty"] = np.nan_to_num(seconds) * (network.units_per_hour / 3600)
    uses = column(table, "allowed_uses", "allowed_use")
    kept = frame[_for_road_traffic(network, frame, table, uses)].sort_values("penalty", kind="stable")
    if uses:
        written = table.frame[uses].astype(TEXT).where(is_filled(table, uses), "all")[kept.index]
        lists = ModeLists(table.frame[uses], network._modes.groups, network.mode)
        # To join runs of letters as they are written would make words of them.
        apart = pd.Series(lists.spelled_out()).fillna("all")[kept.index] if lists.are_letters else written
        by_turn = apart.groupby([kept[role] for role in names])
        joined = by_turn.transform(lambda cells: ";".join(cells.unique()))
        frame["modes"] = joined.mask(joined.str.lower().str.contains(r"(?:^|;)all(?:;|$)", na=False))
    if "capacity" in kept:
        lanes = kept["capacity"].fillna(np.inf).groupby([kept[role] for role in names])
        frame["capacity"] = lanes.transform("sum")
    rows = np.sort(kept.drop_duplicates(list(names)).index.to_numpy())
    found = {**names, "penalty": penalty, "modes": uses, "turn_capacity": "capacity"}
    headings = {role: heading for role, name in found.items() if name and (heading := column(table, name))}
    rules = {"banned": "the turns that are not listed, at the nodes that have some"}
    reading = replace(
        TableReading.of(headings, table.frame.columns), units={"penalty": "seconds"}, rules=rules
    )
    return replace(table, frame=frame, source=replace(table.source, reading=reading)).take(rows)


def _for_road_traffic(network: Network, turns: pd.DataFrame, table: Table, uses: Any) -> np.ndarray:
    """Which movements to keep: those of road vehicles, at nodes where some are not for transit alone.

    A node whose movements are all for buses or paths says nothing about cars, so no turn is banned there.
    """

    def avoid(links: np.ndarray) -> np.ndarray:
        shut = network.links["link_id"][links]
        return np.all([ids.positions(turns[side], shut) < 0 for side in ("from_link", "to_link")], axis=0)

    counts = covers = avoid(~_are_roads(network))
    if (of_links := network._modes.lists(network.links, None, network.mode)) is not None:
        covers = covers & avoid(~network.is_open & ~of_links.for_road_traffic(with_transit=False))
    if uses:
        lists = ModeLists(table.frame[uses], network._modes.groups, network.mode)
        is_own = lists.allow(network.mode)
        counts = counts & (is_own | lists.for_road_traffic(with_transit=True))
        covers = covers & (is_own | lists.for_road_traffic(with_transit=False))
    return counts & turns["via_node"].isin(turns["via_node"][covers]).to_numpy()
