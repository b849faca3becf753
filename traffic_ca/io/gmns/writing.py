"""Writing a GMNS folder.

The specification has no columns for times and BPR parameters. They go in those of GMNS-Plus, and again in
those of Path4GMNS.
"""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.gmns.config import OWN_FIELDS
from traffic_ca.io.gmns.movements import possible_turns
from traffic_ca.io.gmns.spec import FASTEST, invalid_columns
from traffic_ca.io.output import Output, options_of
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.writing import as_text, link_table, trip_table, turn_table, write_turns
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.capacity import MOST_PER_LANE
from traffic_ca.network.parsing.gmns_links import DIALECT_COLUMNS
from traffic_ca.network.turn_rules import UNCONGESTED
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import LINKS, candidates, simple
from traffic_ca.tables.text import TEXT
from traffic_ca.tables.units import SIZES

_LENGTHS = {"m": "meter", "km": "kilometer", "ft": "foot", "mi": "mile"}
_LINK_NAMES = {"from_node": "from_node_id", "to_node": "to_node_id", "alpha": "vdf_alpha", "beta": "vdf_beta"}
_NODE_NAMES = {"x": "x_coord", "y": "y_coord"}
_DEMAND_NAMES = {"origin": "o_zone_id", "destination": "d_zone_id", "trips": "volume"}


def write(network: Network, demand: Demand | None, output: Output) -> None:
    """Write link.csv, node.csv and config.csv, and zone.csv, demand.csv and movement.csv if there is need."""
    output.arguments.append(str(output.folder))
    speed_unit = "mph" if network.length_unit in ("ft", "mi") else "km/h"
    links = _links(network, speed_unit, output)
    nodes = _nodes(network, demand, output)
    write_csv(_valid(links, "link.csv", output), output.staging / "link.csv")
    write_csv(_valid(nodes, "node.csv", output), output.staging / "node.csv")
    if len(zones := nodes[["zone_id"]].dropna().drop_duplicates()):
        write_csv(zones, output.staging / "zone.csv")
    write_csv(_config(network, speed_unit), output.staging / "config.csv")
    output.held |= set(options_of(network))
    if demand is not None:
        write_csv(trip_table(demand).rename(columns=_DEMAND_NAMES), output.staging / "demand.csv")
    if network.turns is not None and len(network.turns):
        write_csv(_movements(network, links["link_id"], output), output.staging / "movement.csv")


def _config(network: Network, speed_unit: str) -> pd.DataFrame:
    fields = {
        "dataset_name": "network",
        "long_length": _LENGTHS.get(network.length_unit or ""),
        "speed": speed_unit.replace("km/h", "kph") if network.length_unit else None,
        "crs": network.crs,
        "geometry_field_format": "wkt",
        "version_number": 0.96,
    }
    own = {name: value for name, value in options_of(network).items() if name in OWN_FIELDS}
    if (network.links["capacity"] > MOST_PER_LANE).any() and candidates("lanes", LINKS, network.links):
        own["capacity_per"] = "lane"  # else so high a figure would be doubted
    return pd.DataFrame([fields | own])


def _links(network: Network, speed_unit: str, output: Output) -> pd.DataFrame:
    links = as_text(link_table(network)).drop(columns="lane_capacity", errors="ignore")
    links = links.drop(columns="free_flow_time").assign(length=network.links["length"])  # Path4GMNS needs one
    lanes = pd.to_numeric(links.get("lanes", pd.Series(1, links.index)), errors="coerce")
    lanes = lanes.where((lanes >= 1) & (lanes % 1 == 0) & (lanes < 1000), 1).astype(int)
    ours = {
        "directed": True,
        "lanes": lanes,
        "vdf_fftt": network.links["free_flow_time"] * (60 / network.units_per_hour),
    }
    ours["VDF_fftt1"] = ours["vdf_fftt"]
    ours |= {f"VDF_{name}1": links[name] for name in ("alpha", "beta") if name in links}
    if "geometry" in links:
        ours["dir_flag"] = 1
    ours["free_speed"] = _free_speeds(network, speed_unit)
    if "direction" in links:
        is_second = links["link_id"].duplicated(keep=False) & (links.pop("direction") < 0)
        links["link_id"] = _with_suffix(links["link_id"].astype(TEXT), is_second, output)

    # A column that the network did not use gets the prefix input_, if GMNS would give it a meaning.
    meaningful = set(map(simple, [*DIALECT_COLUMNS, *ours, *_LINK_NAMES.values()]))
    if (modes := next(iter(candidates("modes", LINKS, links)), None)) is not None:
        links = links.rename(columns={"allowed_uses": "input_allowed_uses"} | {modes: "allowed_uses"})
    repeated = [name for name in ours if name in links and _are_alike(links[name], ours[name])]
    links = links.drop(columns=repeated)
    carried = {name: f"input_{name}" for name in links if simple(name) in meaningful}
    links = links.drop(columns=list(carried.values()), errors="ignore").rename(columns=carried | _LINK_NAMES)
    if "closed" in links and "allowed_uses" not in links:
        ours["allowed_uses"] = np.where(links["closed"], "none", "")
    return links.assign(**ours, capacity=links["capacity"] / lanes)


def _free_speeds(network: Network, speed_unit: str) -> pd.Series:
    """Length over time, where the specification allows that. With no unit, it is the length per hour."""
    speeds = network.links["length"] / network.links["free_flow_time"] * network.units_per_hour
    if network.length_unit:
        speeds *= SIZES["length"][network.length_unit] / SIZES["speed"][speed_unit]
    return speeds.where((speeds > 0) & (speeds <= FASTEST))


def _valid(table: pd.DataFrame, file: str, output: Output) -> pd.DataFrame:
    """The table, with the prefix input_ on a user's column whose values GMNS forbids under its name."""
    invalid = invalid_columns(table)
    for name in [name for name in invalid if name in ("length", "capacity")]:
        output.warnings.append(f"{file} has a negative {name}, which other GMNS tools may refuse.")
        invalid.remove(name)
    names = {name: f"input_{name}" for name in invalid}
    return table.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def _are_alike(given: pd.Series, ours: Any) -> bool:
    return bool(
        np.allclose(pd.to_numeric(given, errors="coerce").astype(float), ours, 1e-9, 0, equal_nan=True)
    )


def _with_suffix(link_ids: pd.Series, is_second: pd.Series, output: Output) -> pd.Series:
    suffix = "_BA"
    while (link_ids[is_second] + suffix).isin(link_ids).any():
        suffix = "_" + suffix
    output.lose(f"two directions under one id, so the links of direction -1 get ids that end in {suffix}")
    return link_ids.mask(is_second, link_ids + suffix)


def _nodes(network: Network, demand: Demand | None, output: Output) -> pd.DataFrame:
    nodes = network.nodes.rename(columns=_NODE_NAMES)
    if unplaced := nodes[list(_NODE_NAMES.values())].isna().any(axis=1).sum():
        output.warnings.append(
            f"GMNS requires coordinates, and {unplaced:,} of the nodes have none, so other tools may refuse "
            f"node.csv. Give them with {setting('nodes')}."
        )
    if "zone_id" not in nodes:
        zones = [network.zone_nodes(part.zones) for part in (network, demand) if part is not None]
        node_ids = nodes["node_id"].convert_dtypes()
        nodes["zone_id"] = node_ids.where(nodes.index.isin(np.concatenate(zones)))
    if "is_centroid" in nodes:
        kinds = nodes.get("node_type", pd.Series(None, nodes.index)).astype(object)
        nodes["node_type"] = kinds.mask(nodes["is_centroid"], "centroid")
    return nodes


def _movements(network: Network, link_ids: pd.Series, output: Output) -> pd.DataFrame:
    """movement.csv: every allowed turn at each node that has a turn rule."""
    assert network.turns is not None
    turns = possible_turns(network, network.head[network.turns["from_row"]]).merge(
        turn_table(network), how="left"
    )
    turns["node"] = network.head[turns["from_row"]]
    allowed = turns[turns["banned"].ne(True)]
    is_u_turn = network.tail[allowed["from_row"]] == network.head[allowed["to_row"]]
    is_exception = is_u_turn & allowed["penalty"].eq(0) & (network.u_turns != "allow")
    if is_exception.any() or not turns["node"].isin(allowed["node"]).all():
        write_turns(network, output, link_ids.to_frame())
        output.lose("a node where every turn is banned, or a free exception to the U-turn policy")
    congestion = {}
    if "capacity" in allowed:
        limited = allowed[list(UNCONGESTED)].where(allowed["capacity"] < np.inf)
        congestion = limited.rename(columns=_LINK_NAMES).to_dict("list")
    return pd.DataFrame(
        {
            "mvmt_id": np.arange(1, len(allowed) + 1),
            "node_id": network.nodes["node_id"].to_numpy()[allowed["node"]],
            "ib_link_id": link_ids.to_numpy()[allowed["from_row"]],
            "ob_link_id": link_ids.to_numpy()[allowed["to_row"]],
            "type": _movement_types(network, allowed, is_u_turn),
            "penalty": allowed["penalty"].to_numpy() * (3600 / network.units_per_hour),
            **congestion,
            **({"allowed_uses": allowed["modes"].to_numpy()} if "modes" in allowed else {}),
        }
    )


def _movement_types(network: Network, turns: pd.DataFrame, is_u_turn: np.ndarray) -> np.ndarray:
    """Left, right or thru, by the straight lines between the links' ends. Without coordinates, thru."""
    points = network.nodes["x"].to_numpy() + 1j * network.nodes["y"].to_numpy()
    chords = points[network.head] - points[network.tail]
    angle = np.angle(chords[turns["to_row"]] * chords[turns["from_row"]].conj(), deg=True)
    return np.select([is_u_turn, angle > 45, angle < -45], ["uturn", "left", "right"], "thru")
