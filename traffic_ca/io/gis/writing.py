"""Writing a network as a GeoPackage."""

import numpy as np

from traffic_ca.demand.demand import Demand
from traffic_ca.io.gis.geopackage import write_layer
from traffic_ca.io.options import OPTIONS_IN_FILES
from traffic_ca.io.output import Output, options_of
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.writing import link_table, node_table, trip_table, write_turns
from traffic_ca.network.network import Network


def write(network: Network, demand: Demand | None, output: Output) -> None:
    """Write network.gpkg, with the layers links and nodes. The demand and any turns go beside it as CSV."""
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
    write_layer(links, path, "links", options={n: options[n] for n in OPTIONS_IN_FILES if n in options})
    write_layer(nodes, path, "nodes")
    if demand is not None:
        write_csv(trip_table(demand), output.argument("demand.csv"))
    write_turns(network, output)
