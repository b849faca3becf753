"""Plain tables as CSV or in a GeoPackage, and demand as OMX. The other writers build on these tables."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.gis.geopackage import STORED_OPTIONS, write_layer
from traffic_ca.io.gmns.movements import by_link_ids
from traffic_ca.io.omx import matrices as omx
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.directions import is_direction_flag
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.network.parsing.turns import PAIR
from traffic_ca.tables.columns import LINKS, candidates

_USUAL = {"time_unit": "minutes", "period_hours": 1, "u_turns": "allow"}


@dataclass
class Output:
    """Where a writer puts its files, and what it has to say about them."""

    staging: Path
    folder: Path  # where the files will end up
    warnings: list[str]
    arguments: list[str] = field(default_factory=list)  # of `assign`, to read the files
    held: set[str] = field(default_factory=set)  # the options that the files state

    def argument(self, name: str, flag: str | None = None) -> Path:
        """The place to write a file that `assign` must be told of."""
        self.arguments += [*([flag] if flag else []), str(self.folder / name)]
        return self.staging / name

    def lose(self, what: str) -> None:
        self.warnings.append(f"The format cannot hold {what}.")


def options_of(network: Network) -> dict[str, Any]:
    """The options that are not at their defaults."""
    options = {name: getattr(network, name) for name in ("crs", *STORED_OPTIONS)}
    return {name: value for name, value in options.items() if value and value != _USUAL.get(name)}


def link_table(network: Network) -> pd.DataFrame:
    """The links without the columns that hold only our defaults.

    A column that was only carried along is renamed if it would take on a meaning when it is read again.
    """
    links = network.links.drop(columns=[name for name in DEFAULTS if name not in network.given])
    vacant = [role for role in LINKS if role not in links and role != "speed"]
    misleading = [name for role in vacant for name in candidates(role, LINKS, links)]
    if "direction" in vacant:
        misleading += [name for name in links if is_direction_flag(name)]
    names = {name: f"input_{name}" for name in misleading}
    return links.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def node_table(network: Network) -> pd.DataFrame:
    return network.nodes.dropna(axis="columns", how="all")


def as_text(links: pd.DataFrame) -> pd.DataFrame:
    """With the shapes as WKT at full precision."""
    if "geometry" not in links:
        return links
    import shapely

    return links.assign(geometry=shapely.to_wkt(links["geometry"].to_numpy(object), rounding_precision=-1))


def write_tables(network: Network, demand: Demand | None, output: Output) -> None:
    write_csv(as_text(link_table(network)), output.argument("links.csv"))
    if demand is not None:
        write_csv(trip_table(demand), output.argument("demand.csv"))
    if len((nodes := node_table(network)).columns) > 1:
        write_csv(nodes, output.argument("nodes.csv", "--nodes"))
    write_turns(network, output)


def trip_table(demand: Demand) -> pd.DataFrame:
    """The pairs. A zone with no trips gets a row of 0 within itself, so that it stays a zone."""
    idle = demand.zones.delete(np.union1d(demand.origin, demand.destination))
    return pd.concat([demand.trips, pd.DataFrame({"origin": idle, "destination": idle, "trips": 0.0})])


def write_turns(network: Network, output: Output, keys: pd.DataFrame | None = None) -> None:
    """`keys` has each link's id in the new files, if it is another."""
    if network.turns is None:
        return
    rules = network.turns[network.is_open[network.turns[PAIR].to_numpy(int)].all(axis=1)]
    if len(rules):
        keys = network.links[network.key] if keys is None else keys
        write_csv(by_link_ids(keys, rules), output.argument("turns.csv", "--turns"))
        output.warnings.append("The turn rules are in turns.csv, and apply only with --turns.")


def write_geopackage(network: Network, demand: Demand | None, output: Output) -> None:
    import geopandas as gpd

    links, nodes = link_table(network), node_table(network)
    if (shapes := network.shapes()) is not None:
        links = gpd.GeoDataFrame(links.assign(geometry=shapes), crs=network.crs)
    if "x" in nodes and "y" in nodes:
        is_placed = nodes[["x", "y"]].notna().all(axis=1)
        points = np.where(is_placed, gpd.points_from_xy(nodes["x"], nodes["y"]), None)
        nodes = gpd.GeoDataFrame(nodes.drop(columns=["x", "y"]), geometry=points, crs=network.crs)
    path, options = output.argument("network.gpkg"), options_of(network)
    output.held |= set(options)
    write_layer(links, path, "links", options={n: options[n] for n in STORED_OPTIONS if n in options})
    write_layer(nodes, path, "nodes")
    if demand is not None:
        write_csv(trip_table(demand), output.argument("demand.csv"))
    write_turns(network, output)


def write_omx(demand: Demand, output: Output) -> None:
    trips = np.zeros((len(demand.zones),) * 2)
    trips[demand.origin, demand.destination] = demand.volume
    matrix = pd.DataFrame(trips, demand.zones, demand.zones, copy=False)
    omx.write_matrices(output.staging / "demand.omx", {"trips": matrix})
    for name in ("toll_weight", "distance_weight"):
        if (weight := getattr(demand, name)) is not None:
            output.lose(f"the trips' own weight: give --{name.replace('_', '-')} {weight}")
