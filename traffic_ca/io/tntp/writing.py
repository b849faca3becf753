"""Writing TNTP, which numbers the zones from 1 with the blocked ones first, and has no link ids.

`write` renumbers a network to fit. `write_links`, `write_nodes` and `write_trips` each write one file,
from a frame whose ids already fit.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.output import Output
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.writing import write_turns
from traffic_ca.io.tntp.network import COLUMNS
from traffic_ca.network.network import Network
from traffic_ca.tables import ids

_HELD = ("toll_weight", "distance_weight", "length_unit", "time_unit")  # options that the header states
_HEADINGS = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_ENTRIES_A_LINE = 5


def write(network: Network, demand: Demand | None, output: Output) -> None:
    """Write the files of links, trips and nodes, and tables of old and new ids where ids change."""
    blocked = np.zeros(len(network.nodes), bool) if network.blocked is None else network.blocked
    declared = [network.zone_nodes(part.zones) for part in (network, demand) if part is not None]
    is_zone = blocked | network.nodes.index.isin(np.concatenate(declared))
    zones, number = int(is_zone.sum()), _numbers(network, is_zone, blocked, output)
    row = pd.Series(np.cumsum(network.is_open))

    links = network.links.assign(from_node=number[network.tail], to_node=number[network.head])
    links = links[network.is_open]
    write_links(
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
        write_trips(pairs, output.argument("network_trips.tntp"), zones=zones)
    if network.nodes["x"].notna().any():
        nodes = network.nodes.assign(node_id=number).sort_values("node_id")
        write_nodes(nodes, output.argument("network_node.tntp", "nodes"))
    else:
        output.held.add("crs")
    write_turns(network, output, pd.DataFrame({"link_id": row}), with_modes=False)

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
    if network._modes.column is not None:
        output.lose(f"lists of modes, so the links are those of {network.mode or 'cars'}, for every class")
        if network.turns is None or "modes" not in network.turns:
            output.held.add("mode")
    if links["preload"].any():
        output.lose("preloads, so the equilibrium differs")
    kept = {*COLUMNS, *network.key, "closed", "preload"}
    kept -= {name for name in ("speed", "link_type") if name in links and links[name].dtype.kind not in "iuf"}
    if others := [str(name) for name in links if name not in kept]:
        output.lose(f"the link columns {', '.join(others)}")
    kept = {"node_id", "x", "y", "zone_id", "is_centroid"}
    if others := [str(name) for name in network.nodes if name not in kept]:
        output.lose(f"the node columns {', '.join(others)}")


def write_links(
    links: pd.DataFrame,
    path: str | PathLike[str],
    *,
    zones: int,
    first_thru_node: int,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    length_unit: str | None = None,
    time_unit: str = "minutes",
) -> None:
    """Write a network's links. A speed or link_type that is not a number becomes 0."""
    rows = links.reindex(columns=COLUMNS)
    for name in ("speed", "link_type"):
        rows[name] = pd.to_numeric(rows[name], errors="coerce").fillna(0).convert_dtypes()
    rows["capacity"] = rows["capacity"].fillna(1.0)  # it is empty only where it has no effect
    length = f"length ({length_unit})" if length_unit else "length"
    tags = {
        "NUMBER OF ZONES": zones,
        "NUMBER OF NODES": max(zones, rows["from_node"].max(), rows["to_node"].max()),
        "FIRST THRU NODE": first_thru_node,
        "NUMBER OF LINKS": len(rows),
        "TOLL FACTOR": toll_weight,
        "DISTANCE FACTOR": distance_weight,
        "ORIGINAL HEADER": f"~ from to capacity {length} fftt ({time_unit}) B power speed toll type",
    }
    headings = "\t".join(["~", *_HEADINGS.split(), ";"])
    _write(path, f"{_header(tags)}{headings}\n", rows, indent="\t")


def write_nodes(nodes: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the nodes that have coordinates."""
    _write(path, "Node\tX\tY\t;\n", nodes[["node_id", "x", "y"]].dropna())


def write_trips(trips: pd.DataFrame, path: str | PathLike[str], *, zones: int) -> None:
    """Write a frame of origin, destination and trips. Every zone gets its Origin line."""
    tags = {"NUMBER OF ZONES": zones, "TOTAL OD FLOW": float(trips["trips"].sum())}
    trips = trips.sort_values(["origin", "destination"])
    destination, volume = trips["destination"].to_numpy(), trips["trips"].to_numpy(float)
    starts = trips["origin"].searchsorted(range(1, zones + 2))
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(_header(tags))
        for origin in range(1, zones + 1):
            rows = slice(starts[origin - 1], starts[origin])
            entries = list(map("{} : {};".format, destination[rows].tolist(), volume[rows].tolist()))
            lines = (entries[at : at + _ENTRIES_A_LINE] for at in range(0, len(entries), _ENTRIES_A_LINE))
            file.write(f"Origin {origin}\n" + "".join(f"\t{' '.join(line)}\n" for line in lines) + "\n")


def _header(tags: Mapping[str, object]) -> str:
    lines = [f"<{tag}> {value}\n" for tag, value in tags.items() if value is not None]
    return "".join(lines) + "<END OF METADATA>\n\n"


def _write(path: str | PathLike[str], header: str, rows: pd.DataFrame, indent: str = "") -> None:
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(header)
        file.writelines(indent + "\t".join(map(str, row)) + "\t;\n" for row in rows.itertuples(index=False))
