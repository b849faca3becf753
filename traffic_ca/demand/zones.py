"""Matching the demand's zones to the network's nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.errors import shown
from traffic_ca.network.network import Network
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
        has_trips = np.zeros(len(node), bool)
        has_trips[demand.origin] = has_trips[demand.destination] = True
        faults.each(
            has_trips & (node < 0),
            lambda k, demand=demand: (  # type: ignore[misc]
                f"{demand.place(k)}: zone {shown(demand.zones[k])} has trips, but the network has no such "
                "zone. Check that the two files belong together."
            ),
        )
    faults.stop_if_any()
    node = np.unique(np.concatenate([network.zone_nodes(declared), *nodes]))
    node = node[node >= 0]
    names = network.nodes["zone_id" if "zone_id" in network.nodes else "node_id"].iloc[node]
    zones = pd.Index(ids.joined(names.astype("int64") if names.dtype.kind == "i" else names), name="zone")
    return Zones(zones, node, [np.searchsorted(node, each).astype(np.uint32) for each in nodes])
