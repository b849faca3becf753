"""Link flows from any tool, put in the order of a network's links."""

from os import PathLike
from pathlib import Path

import numpy as np

from traffic_ca.io.files import opening
from traffic_ca.io.table import read_table
from traffic_ca.network.matching import match_one_to_one
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import with_net_connector_flows
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, recognise, renamed, require
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_ENDS = ("from_node", "to_node")
_ROLES = {
    **{role: LINKS[role] for role in ("link_id", "direction", *_ENDS)},
    "flow": "volume flows vol linkflow",
}


def read_flows(
    path: str | PathLike[str], network: Network, *, encoding: str | None = None, decimal: str | None = None
) -> np.ndarray:
    """The flow of each link, from a TNTP flow file, a table such as links.csv, or a run's folder.

    Rows find their links by link_id, or else by their end nodes and their order among parallels. The
    connectors of a zone that owns several nodes may be left out.
    """
    path = opening.existing(Path(path) / "links.csv" if Path(path).is_dir() else path)
    table = read_table(path, kind="flows", encoding=encoding, decimal=decimal)
    found = recognise(table, _ROLES, {})
    require(table, found, ["flow", *([] if "link_id" in found else _ENDS)])
    table, faults = renamed(table, found, _ROLES), Faults()
    values = table.numbers("flow", faults)
    table.refuse(~(np.isfinite(values) & (values >= 0)), "flow", "Use a finite number, zero or more.", faults)
    rows = _link_rows(table, network, faults)
    faults.each(rows < 0, lambda row: f"{table.place(row)}: the network has no such link, or no further one.")
    flows = np.where(network.is_open, np.nan, 0.0)
    flows[rows[rows >= 0]] = np.nan_to_num(values[rows >= 0])
    flows = with_net_connector_flows(network, flows)
    missing = np.isnan(flows)
    if (
        missing.any()
        and "link_type" in network.links
        and network.links["link_type"][missing].eq("connector").all()
    ):
        faults.add(
            f"{path.name} has no flows for {missing.sum():,} connectors, and the roads' flows do not tell "
            "them. To give another tool the same connectors, write the network with `traffic-ca convert`."
        )
    else:
        faults.each(missing, lambda row: f"{path.name} has no flow for {network.place(row)}.")
    faults.stop_if_any()
    return flows


def _link_rows(table: Table, network: Network, faults: Faults) -> np.ndarray:
    """The link of each row, or -1.

    Where the ids match fewer links than the end nodes do, they are another tool's numbering, and are ignored.
    """
    links, by_ends = network.links, None
    if all(end in table for end in _ENDS):
        tail, head = (network.node_rows(table.ids(end, faults)) for end in _ENDS)
        by_ends = match_one_to_one([tail, head], [network.tail, network.head])
        if "link_id" not in table:
            return by_ends
    listed = [ids.positions(table.ids("link_id", faults), links["link_id"])]
    known = [ids.positions(links["link_id"], links["link_id"])]
    if by_ends is not None:
        by_both = match_one_to_one([*listed, tail, head], [*known, network.tail, network.head])
        return by_both if (by_both >= 0).sum() >= (by_ends >= 0).sum() else by_ends
    if "direction" in links:
        require(table, list(table.frame), ["direction"])
        listed.append(table.numbers("direction", faults))
        known.append(links["direction"].to_numpy(float))
    return match_one_to_one(listed, known)
