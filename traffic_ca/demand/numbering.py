"""Settling which of the network's zones a demand's zone numbers mean.

Neither file can tell this alone, so it is done when the two meet, before any of them is solved or written.
"""

import copy
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.matrix import with_rules
from traffic_ca.errors import shown
from traffic_ca.network.connectors import new_ids
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.nodes import extended, own_zone_ids, whole_ids
from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import simple
from traffic_ca.tables.reading import TableReading

_ZONE_HEADING = re.compile("^(?!input).*(taz|zon[ae]|centroid|bezirk)|^z$")  # searched in `simple` headings


def with_agreed_zones(
    network: Network, classes: Sequence[UserClass]
) -> tuple[Network, tuple[UserClass, ...]]:
    """The network and the classes, changed where need be so that both call each zone by the same id."""
    has_table = network._zones_from == "table"  # whose zones a matrix without ids is to follow
    demands = [each.demand for each in classes if not (has_table and each.demand._unlabelled)]
    if demands and len(named := zones_with_trips(demands)):
        network = _numbered_as(network, named)
    classes = tuple(
        each
        if each.demand._unlabelled is None
        else replace(each, demand=_labelled(each.demand, network.zones))
        for each in classes
    )
    for each in classes:
        network = _with_idle_zones(network, each.demand)
    return network, classes


def agreed(network: Network, demand: Demand) -> tuple[Network, Demand]:
    """`with_agreed_zones` for one demand."""
    network, (only,) = with_agreed_zones(network, [UserClass(demand)])
    return network, only.demand


def has_trips(demand: Demand) -> np.ndarray:
    """For each of a demand's zones, whether any trip starts or ends there."""
    used = np.zeros(len(demand.zones), bool)
    used[demand.origin] = used[demand.destination] = True
    return used


def zones_with_trips(demands: Sequence[Demand]) -> pd.Series:
    """The ids of the zones in which trips of any of these demands start or end."""
    named = ids.joined(*(pd.Series(demand.zones[has_trips(demand)]) for demand in demands))
    return named[~ids.repeats(named)]


def zone_columns(network: Network, named: pd.Series) -> list[Any]:
    """The unused columns of the nodes that are named for zones, such as TAZ, and hold all these ids."""
    headings = (name for name in network.nodes if name not in ("zone_id", "is_centroid"))
    alike = (name for name in headings if _ZONE_HEADING.search(simple(name)))
    return [name for name in alike if (ids.positions(named, network.nodes[name].dropna()) >= 0).all()]


def _numbered_as(network: Network, named: pd.Series) -> Network:
    """The network, with zone_id taken from whichever column of its nodes the `named` zones follow."""
    nodes, rows = network.nodes, network.node_rows(named)
    if network._zones_from == "table" and (network.zone_nodes(named) < 0).any() and (rows >= 0).all():
        warning = (
            "The demand names nodes that are not in the table of zones, so it is taken to name node ids."
        )
        return network.replace(nodes=nodes.drop(columns="zone_id"), warnings=(*network.warnings, warning))
    if "zone_id" in nodes or network._zones_from == "node_id":
        return network
    numberings = {name: _own_numbers(network, name) for name in zone_columns(network, named)}
    numberings = {name: own for name, own in numberings.items() if _names_each_once(own, named)}
    others = {name: own for name, own in numberings.items() if (ids.positions(named, own) != rows).any()}
    if not others:
        return network
    heading, numbers = next(iter(others.items()))
    is_centroid = np.append(nodes.get("is_centroid", np.zeros(len(nodes), bool)), False)  # -1 is no node
    fits_better = is_centroid[ids.positions(named, numbers)].sum() > is_centroid[rows].sum()
    if len(numberings) == 1 and (fits_better or (rows < 0).any()):
        return _with_zone_id(network, heading, numbers)
    warning = (
        f"The demand's zones are taken to be node ids, but the nodes' column {shown(heading)} holds them "
        f"too, on other nodes. Choose with {column_setting('zone_id', heading)}, or "
        f"{column_setting('zone_id')} for node ids."
    )
    return (
        network if (rows < 0).any() else network.replace(warnings=dict.fromkeys([*network.warnings, warning]))
    )


def _with_zone_id(network: Network, heading: Any, numbers: pd.Series) -> Network:
    """The network with these zone ids from a column of its nodes, as its record of the reading then says."""

    def noted(reading: TableReading) -> TableReading:
        return replace(
            reading,
            columns={**reading.columns, "zone_id": str(heading)},
            rules={**reading.rules, "zone_id": "chosen because the demand's zones are in it"},
            unused=tuple(name for name in reading.unused if name != str(heading)),
        )

    tables = tuple(
        (kind, replace(each, reading=noted(each.reading)) if kind == "nodes" and each.reading else each)
        for kind, each in network._tables
    )
    numbered = network.replace(nodes=network.nodes.assign(zone_id=numbers))
    numbered._set(_tables=tables)
    return numbered


def _own_numbers(network: Network, heading: Any) -> pd.Series:
    """The zone_id that the nodes would have by this column."""
    return own_zone_ids(whole_ids(network.nodes[heading]), network.nodes.get("is_centroid"))


def _names_each_once(numbers: pd.Series, named: pd.Series) -> bool:
    return bool((ids.positions(named, numbers) >= 0).all() and not ids.repeats(numbers.dropna()).any())


def _labelled(demand: Demand, zones: pd.Index) -> Demand:
    """A matrix that has no zone ids, with the network's zones as its rows if they are as many.

    Numbers go in rising order, as matrices are kept, and names in the order of the nodes.
    """
    zones = zones.sort_values() if zones.dtype.kind in "iuf" else zones
    if len(zones) != len(demand.zones) or (ids.positions(demand.zones, zones) >= 0).all():
        return demand
    warning = (
        f"{demand._source.name} has no lookup, so its {len(zones):,} rows are taken to be the network's "
        f"zones in order, from {shown(zones[0])} to {shown(zones[-1])}."
    )
    warnings = tuple(warning if each == demand._unlabelled else each for each in demand.warnings)
    source = with_rules(demand._source, zones="no lookup, so the network's zones in order")
    labelled = copy.copy(demand)
    vars(labelled).update(zones=zones, warnings=warnings, _source=source, _unlabelled=None)
    return labelled


def _with_idle_zones(network: Network, demand: Demand) -> Network:
    """The network with a node on no link for each zone of the demand that it lacks, and that has no trips.

    So skims keep the shape of the matrix. Each new node follows that of the zone before it in the demand.
    """
    rows = network.zone_nodes(demand.zones)
    absent = (rows < 0) & ~has_trips(demand)
    if not absent.any():
        return network
    nodes, idle = network.nodes, pd.Series(demand.zones[absent])
    if "zone_id" in nodes:
        longer = extended(nodes, new_ids(nodes["node_id"], len(idle), "zone", preferred=idle))
        longer["zone_id"] = ids.joined(nodes["zone_id"], idle)
    else:
        longer = extended(nodes, idle)
    after = pd.Series(rows).where(rows >= 0).ffill().fillna(-1)[absent]
    order = np.argsort(np.append(np.arange(len(nodes)), after), kind="stable")
    return network.replace(nodes=longer.iloc[order])
