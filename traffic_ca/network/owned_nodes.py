"""Zones that own several nodes, and the nodes that routes may not pass through.

Such a zone gets a centroid, joined to each of its nodes by connectors of no time and no length. Its trips
then start and end at whichever node is best, and the solver needs to know nothing of it.
"""

import numpy as np
import pandas as pd

from traffic_ca.network.connectors import with_centroids
from traffic_ca.network.distances import node_points
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.tables import ids

OWNED = "owned_nodes"  # a column of the nodes: on such a centroid, how many nodes its zone owns


def shared_zone_rows(nodes: pd.DataFrame) -> np.ndarray:
    """The rows of the nodes that share their zone_id with another."""
    named = nodes["zone_id"].dropna() if "zone_id" in nodes else pd.Series(dtype=int)
    return named.index[pd.Index(ids.groups(named)).duplicated(keep=False)].to_numpy(int)


def tables_with_zone_centroids(
    network: NetworkTables, members: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The links, nodes and further turn bans, once the zones of the nodes `members` have a centroid each.

    A member that was a centroid itself must now let its zone's trips pass. The bans keep out all others.
    """
    zone_ids = network.nodes["zone_id"].iloc[members]
    zone, is_first = ids.groups(zone_ids), ~ids.repeats(zone_ids)
    centroids = pd.DataFrame(node_points(network)[members], columns=["x", "y"]).groupby(zone).mean()
    centroids["zone_id"] = zone_ids[is_first].array
    centroids[OWNED] = pd.array(np.bincount(zone), "Int64")
    connectors = pd.DataFrame({"zone": zone, "node": members, "free_flow_time": 0.0, "length": 0.0})
    links, nodes = with_centroids(network, centroids, connectors)

    is_member = nodes.index.isin(members)
    was_centroid = is_member & nodes["is_centroid"].to_numpy(bool)
    ends = network.links[["from_node", "to_node"]]
    entering = ends[was_centroid[network.head]].rename(columns={"to_node": "via_node"})
    leaving = ends[was_centroid[network.tail]].rename(columns={"from_node": "via_node"})
    nodes = nodes.assign(
        zone_id=nodes["zone_id"].mask(is_member), is_centroid=nodes["is_centroid"] & ~is_member
    )
    place = np.append(np.arange(len(network.nodes)), members[is_first])  # so the zones keep their order
    return (
        links,
        nodes.iloc[np.argsort(place, kind="stable")],
        entering.merge(leaving).drop_duplicates(ignore_index=True),
    )


def stands_for_owned_nodes(network: NetworkTables) -> np.ndarray:
    """For each node, whether it is the centroid that was made for a zone of several nodes."""
    return np.asarray(pd.notna(network.nodes.get(OWNED, np.full(len(network.nodes), np.nan))))


def blocked_nodes(network: NetworkTables, block_zones: bool | None, zone_nodes: np.ndarray) -> np.ndarray:
    """For each node, whether routes may not pass through it. `zone_nodes` are rows of the nodes.

    No option opens the centroid of a zone of several nodes: that would be a free ride across the zone.
    """
    blocked = stands_for_owned_nodes(network).copy()
    if network.blocked is not None and block_zones is not False:
        blocked |= network.blocked
    if block_zones:
        blocked[zone_nodes] = True
    return blocked


def _connectors(network: NetworkTables) -> tuple[np.ndarray, np.ndarray]:
    """For each link, whether it leaves the centroid of a zone of several nodes, and whether it enters one."""
    is_made = stands_for_owned_nodes(network)
    return is_made[network.tail], is_made[network.head]


def _road_flows(network: NetworkTables, flows: np.ndarray) -> list[np.ndarray]:
    """The flow into each node and the flow out of it, without those zones' connectors."""
    on_roads = np.where(np.logical_or(*_connectors(network)), 0, np.nan_to_num(flows))
    return [np.bincount(end, on_roads, len(network.nodes)) for end in (network.head, network.tail)]


def with_net_connector_flows(network: NetworkTables, flows: np.ndarray) -> np.ndarray:
    """The flows, in which a NaN on such a connector becomes the least flow that balances its node."""
    leaves, enters = _connectors(network)
    arriving, leaving = _road_flows(network, flows)
    starting = leaving - arriving
    least = np.where(leaves, starting[network.head], -starting[network.tail]).clip(0)
    return np.where((leaves | enters) & np.isnan(flows), least, flows)


def with_gross_connector_flows(network: NetworkTables, flows: np.ndarray, lacking: np.ndarray) -> np.ndarray:
    """The flows, with more on the connectors both ways where a centroid is `lacking` trips, by node.

    Trips that end at a node while others start there look like through traffic on the roads. So they are
    shared among a zone's nodes by that traffic, and are never more than it.
    """
    leaves, enters = _connectors(network)
    if not leaves.any():
        return flows
    centroid, member = np.where(leaves, [network.tail, network.head], [network.head, network.tail])
    starting = np.bincount(member[leaves], flows[leaves], len(network.nodes))
    passing = (_road_flows(network, flows)[1] - starting).clip(0)[member] * (leaves | enters)
    of_zone = np.bincount(centroid[leaves], passing[leaves], len(network.nodes))
    share = np.divide(lacking, of_zone, out=np.zeros(len(of_zone)), where=of_zone > 0).clip(0, 1)
    return flows + share[centroid] * passing
