"""Writing TNTP, which numbers the zones from 1 with the blocked ones first, and has no link ids."""

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.writing import Output, write_turns
from traffic_ca.io.tntp import writing
from traffic_ca.io.tntp.network import COLUMNS
from traffic_ca.network.network import Network
from traffic_ca.tables import ids

_HELD = ("toll_weight", "distance_weight", "length_unit", "time_unit")


def write_tntp(network: Network, demand: Demand | None, output: Output) -> None:
    blocked = np.zeros(len(network.nodes), bool) if network.blocked is None else network.blocked
    declared = [network.zone_nodes(part.zones) for part in (network, demand) if part is not None]
    is_zone = blocked | network.nodes.index.isin(np.concatenate(declared))
    zones, number = int(is_zone.sum()), _numbers(network, is_zone, blocked, output)
    row = pd.Series(np.cumsum(network.is_open))

    links = network.links.assign(from_node=number[network.tail], to_node=number[network.head])
    links = links[network.is_open]
    writing.write_links(
        links,
        output.argument("network_net.tntp"),
        zones=zones,
        first_thru_node=int(blocked.sum()) + 1,
        **{name: getattr(network, name) for name in _HELD},
    )
    output.held |= set(_HELD)
    if demand is not None:
        zone = number[network.zone_nodes(demand.zones)]
        ends = {"origin": zone[demand.origin], "destination": zone[demand.destination]}
        pairs = pd.DataFrame(ends | {"trips": demand.volume})
        writing.write_trips(pairs, output.argument("network_trips.tntp"), zones=zones)
    if network.nodes["x"].notna().any():
        nodes = network.nodes.assign(node_id=number).sort_values("node_id")
        writing.write_nodes(nodes, output.argument("network_node.tntp", "--nodes"))
    else:
        output.held.add("crs")
    write_turns(network, output, pd.DataFrame({"link_id": row}))

    if "direction" in links or (ids.canonical(links["link_id"]) != ids.canonical(row[network.is_open])).any():
        write_csv(links[network.key].assign(tntp_link=row), output.staging / "link_ids.csv")
        output.lose("link ids. Links are now known by their row, as link_ids.csv shows")
    _note_losses(network, links, output)


def _numbers(network: Network, is_zone: np.ndarray, blocked: np.ndarray, output: Output) -> np.ndarray:
    """Each node's TNTP number. Ids that already fit are kept."""
    nodes = network.nodes
    node_id, zone_id = (
        pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        for cells in (nodes["node_id"], nodes.get("zone_id", nodes["node_id"]))
    )
    order = np.lexsort([np.where(is_zone, zone_id, node_id), ~is_zone, ~blocked])
    number = np.argsort(order) + 1
    others_fit = (node_id[~is_zone] > is_zone.sum()).all() and node_id.max() < 2**31
    if nodes["node_id"].dtype.kind == "i" and others_fit:
        number = np.where(is_zone, number, nodes["node_id"])
    if (ids.canonical(nodes["node_id"]) != ids.canonical(number)).any() or (zone_id != number)[is_zone].any():
        key = nodes.filter(["node_id", "zone_id"]).assign(tntp_node=number).sort_values("tntp_node")
        write_csv(key, output.staging / "node_ids.csv")
        output.lose("these node and zone ids. They are renumbered, as node_ids.csv shows")
    return number


def _note_losses(network: Network, links: pd.DataFrame, output: Output) -> None:
    if closed := len(network.links) - len(links):
        output.lose(f"closed links, so {closed:,} are left out")
    if links["preload"].any():
        output.lose("preloads, so the equilibrium differs")
    kept = {*COLUMNS, *network.key, "closed", "preload"}
    kept -= {name for name in ("speed", "link_type") if name in links and links[name].dtype.kind not in "iuf"}
    if others := [str(name) for name in links if name not in kept]:
        output.lose(f"the link columns {', '.join(others)}")
    kept = {"node_id", "x", "y", "zone_id", "is_centroid"}
    if others := [str(name) for name in network.nodes if name not in kept]:
        output.lose(f"the node columns {', '.join(others)}")
