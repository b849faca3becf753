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
