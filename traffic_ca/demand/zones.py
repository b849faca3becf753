"""Matching the demand's zones to the network's nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.numbering import has_trips, zone_columns, zones_with_trips
from traffic_ca.errors import shown
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.nodes import whole_ids
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults


class Zones(NamedTuple):
    """The zones of a run, in the order of the network's nodes."""

    ids: pd.Index
    node: np.ndarray  # rows of the network's nodes
    of_class: Sequence[np.ndarray]  # for each class, where its demand's zones are in `ids`


def gather_zones(network: Network, classes: Sequence[UserClass]) -> Zones:
    """The zones that the network declares or any demand names, in the order of the network's nodes."""
    faults, declared = Faults(), network.zones
    nodes = [network.zone_nodes(user_class.demand.zones) for user_class in classes]
    for demand, node in zip((user_class.demand for user_class in classes), nodes, strict=True):
        lacking = has_trips(demand) & (node < 0)
        advice = _advice(network, demand) if lacking.any() else ""
        faults.each(
            lacking,
            lambda k, demand=demand, advice=advice: (  # type: ignore[misc]
                f"{demand.place(k)}: zone {shown(demand.zones[k])} has trips, but the network has no such "
                f"zone. {advice}"
            ),
        )
    faults.stop_if_any()
    node = np.unique(np.concatenate([network.zone_nodes(declared), *nodes]))
    node = node[node >= 0]
    names = whole_ids(network.nodes["zone_id" if "zone_id" in network.nodes else "node_id"].iloc[node])
    zones = pd.Index(ids.joined(names.astype("int64") if names.dtype.kind == "i" else names), name="zone")
    return Zones(zones, node, [np.searchsorted(node, each).astype(np.uint32) for each in nodes])


def _advice(network: Network, demand: Demand) -> str:
    """What to do about a demand that names zones which the network lacks."""
    named = zones_with_trips([demand])
    if headings := zone_columns(network, named):
        way_out = column_setting("zone_id", headings[0])
        return f"If the nodes' column {shown(headings[0])} gives the zones, use {way_out}."
    if "zone_id" in network.nodes and (network.node_rows(named) >= 0).all():
        return f"If the demand names node ids, use {column_setting('zone_id')}."
    if len(network.zones):
        return "Check that the two files belong together."
    return f"Check that the two files belong together. The network declares no zones: {how_to_get_zones()}"


def how_to_get_zones() -> str:
    """The end of a sentence for a network that has no zones."""
    return (
        f"give points or polygons with {setting('zones', 'FILE')}, or nodes that have a zone_id with "
        f"{setting('nodes', 'FILE')}."
    )
