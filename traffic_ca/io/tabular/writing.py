"""Writing a network and its demand as CSV tables. The writers of other formats start from the same tables."""

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.output import Output
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.turns import by_link_ids
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.directions import is_direction_flag
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.network.parsing.turns import PAIR
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import LINKS, candidates


def link_table(network: Network) -> pd.DataFrame:
    """The links without the columns that hold only our defaults.

    A column that the network did not use gets the prefix input_, if reading it again would give it a role.
    """
    links = network.links.drop(columns=[name for name in DEFAULTS if name not in network.given])
    vacant = [role for role in LINKS if role not in links and role != "speed"]
    misleading = [name for role in vacant for name in candidates(role, LINKS, links)]
    if "direction" in vacant:
        misleading += [name for name in links if is_direction_flag(name)]
    names = {name: f"input_{name}" for name in misleading}
    return links.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def node_table(network: Network) -> pd.DataFrame:
    """The nodes without their empty columns."""
    return network.nodes.dropna(axis="columns", how="all")


def as_text(links: pd.DataFrame) -> pd.DataFrame:
    """The links with their shapes as WKT at full precision."""
    if "geometry" not in links:
        return links
    import shapely

    return links.assign(geometry=shapely.to_wkt(links["geometry"].to_numpy(object), rounding_precision=-1))


def write(network: Network, demand: Demand | None, output: Output) -> None:
    """Write links.csv, and demand.csv, nodes.csv and turns.csv where there is something to put in them."""
    write_csv(as_text(link_table(network)), output.argument("links.csv"))
    if demand is not None:
        write_csv(trip_table(demand), output.argument("demand.csv"))
    if len((nodes := node_table(network)).columns) > 1:
        write_csv(nodes, output.argument("nodes.csv", "nodes"))
    write_turns(network, output)


def trip_table(demand: Demand) -> pd.DataFrame:
    """The OD pairs. A zone with no trips gets a row of 0 within itself, so that it stays a zone."""
    idle = demand.zones.delete(np.union1d(demand.origin, demand.destination))
    return pd.concat([demand.trips, pd.DataFrame({"origin": idle, "destination": idle, "trips": 0.0})])


def write_turns(network: Network, output: Output, keys: pd.DataFrame | None = None) -> None:
    """Write turns.csv, if open links have turn rules. `keys` has each link's new id, if the ids change."""
    if network.turns is None:
        return
    rules = network.turns[network.is_open[network.turns[PAIR].to_numpy(int)].all(axis=1)]
    if len(rules):
        keys = network.links[network.key] if keys is None else keys
        write_csv(by_link_ids(keys, rules), output.argument("turns.csv", "turns"))
        output.warnings.append(f"The turn rules are in turns.csv, and apply only with {setting('turns')}.")
