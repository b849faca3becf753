"""Tying zones, given as points or polygons, to the network by generated connectors."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.network.distances import link_lengths, node_points, on_the_globe, shape_lengths
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.network.parsing.nodes import allowing_gaps, whole_ids
from traffic_ca.network.parsing.zones import read_zone_ids, read_zone_shapes
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.options.values import amount
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.stacking import stacked
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT
from traffic_ca.tables.units import SIZES

CAPACITY = 99_999.0  # only nominal: with alpha 0 a connector's time is fixed


def tables_with_connectors(
    network: NetworkTables,
    zones: pd.DataFrame | Table,
    count: int,
    where: Mapping[str, Any] | None,
    km_per_hour: float | None,
    zone_column: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links with connectors appended, and the nodes with centroids. See `Network.with_connectors`."""
    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"count is {shown(count)}. Use a whole number of connectors, 1 or more.")
    table, faults = Table.of(zones, "zones"), Faults()
    zone_ids = read_zone_ids(table, zone_column, faults)
    faults.each(
        ids.positions(zone_ids, network.zones) >= 0,
        lambda row: (
            f"{table.place(row)} is zone {shown(zone_ids.iloc[row])}. Another zone has this id already. "
            f"Change it, or leave out the nodes' own zone numbers with {column_setting('zone_id')}."
        ),
    )
    areas = read_zone_shapes(table, network.crs, faults)
    faults.stop_if_any()
    points = node_points(network)
    candidates = _candidates(network, points, where)
    zone, node, centres = _nearest(areas, points, candidates, count, network.crs)

    import shapely

    lines = shapely.linestrings(np.stack([centres[zone], points[node]], axis=1))
    length, time = _length_and_time(network, shape_lengths(lines, network.crs), km_per_hour)
    links, nodes = with_centroids(
        network,
        pd.DataFrame({"x": centres[:, 0], "y": centres[:, 1], "zone_id": zone_ids}),
        pd.DataFrame({"zone": zone, "node": node, "free_flow_time": time, "length": length}),
    )
    if "geometry" in links:
        links.loc[len(network.links) :, "geometry"] = np.concatenate([lines, shapely.reverse(lines)])
    return links, nodes


def with_centroids(
    network: NetworkTables, centroids: pd.DataFrame, connectors: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links with each connector appended both ways, and the nodes with the centroids appended.

    `centroids` has x, y and zone_id. `connectors` has free_flow_time, length, and as its ends `zone`, a row
    of `centroids`, and `node`, a row of the network's nodes.
    """
    nodes = _old_nodes(network)
    node_ids = new_ids(nodes["node_id"], len(centroids), "zone", preferred=centroids["zone_id"])
    inner, outer = node_ids.iloc[connectors["zone"]], nodes["node_id"].iloc[connectors["node"]]
    added = pd.DataFrame(
        {
            "link_id": new_ids(network.links["link_id"], 2 * len(connectors), "connector"),
            "from_node": ids.joined(inner, outer),
            "to_node": ids.joined(outer, inner),
            **{name: np.tile(connectors[name], 2) for name in ("free_flow_time", "length")},
            "capacity": CAPACITY,
            "alpha": 0.0,
            "link_type": "connector",
        }
    )
    along = {"direction": 1, "closed": False, "geometry": None}
    added = added.assign(**{name: value for name, value in along.items() if name in network.links})
    centroids = centroids.assign(node_id=node_ids, is_centroid=True)
    return _with_rows(network.links, added), _with_rows(nodes, centroids)


def _candidates(network: NetworkTables, points: np.ndarray, where: Mapping[str, Any] | None) -> np.ndarray:
    """The nodes that may take a connector: those of the largest strongly connected component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(points)
    is_centroid = np.zeros(size, bool) if network.blocked is None else network.blocked
    usable = ~is_centroid[network.tail] & ~is_centroid[network.head] & network.is_open
    graph = coo_array((np.ones(usable.sum()), (network.tail[usable], network.head[usable])), (size, size))
    part = connected_components(graph, connection="strong")[1]
    chosen = usable & network.select(where) if where else usable
    nodes = np.unique([network.tail[chosen], network.head[chosen]])
    nodes = nodes[(part[nodes] == np.bincount(part).argmax()) & np.isfinite(points[nodes]).all(axis=1)]
    if not len(nodes):
        raise InputError(
            "No node can take a connector: none in the network's main part has coordinates"
            + (" and lies on the chosen links." if where else f". Give them with {setting('nodes')}.")
        )
    return nodes


def _nearest(
    areas: np.ndarray, points: np.ndarray, candidates: np.ndarray, count: int, crs: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The zone and the node of each connector, and each zone's centre."""
    import shapely
    from scipy.spatial import KDTree

    centres = shapely.centroid(areas)
    centres = np.where(shapely.intersects(areas, centres), centres, shapely.point_on_surface(areas))
    centres = shapely.get_coordinates(centres)
    here, there = (xy if crs is None else on_the_globe(xy, crs) for xy in (centres, points[candidates]))
    if not (np.isfinite(here).all() and np.isfinite(there).all()):
        raise InputError(f"The zones or the nodes have coordinates that do not fit {crs}. Set their CRS.")
    distance, near = KDTree(there).query(here, k=range(1, min(count, len(there)) + 1))
    if distance[:, 0].min() > 10 * np.linalg.norm(np.ptp(there, axis=0)) > 0:
        raise InputError("All zones lie far from the network. Check that both have the right CRS.")
    within = shapely.STRtree(shapely.points(points[candidates])).query(areas, predicate="intersects")
    pairs = pd.DataFrame(
        {
            "zone": np.append(within[0], np.repeat(np.arange(len(areas)), near.shape[1])),
            "node": np.append(within[1], near),
            "outside": np.repeat([False, True], [within.shape[1], near.size]),
        }
    ).drop_duplicates(["zone", "node"])
    pairs["distance"] = np.linalg.norm(here[pairs["zone"]] - there[pairs["node"]], axis=1)
    best = pairs.sort_values(["zone", "outside", "distance", "node"]).groupby("zone").head(count)
    return best["zone"].to_numpy(), candidates[best["node"]], centres


def _length_and_time(
    network: NetworkTables, drawn: np.ndarray, km_per_hour: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The connectors' lengths and times in the network's units, from their `drawn` lengths on the map.

    Where no unit or speed is stated, the median ratio on the network's own links converts them.
    """
    on_map = link_lengths(network)
    rows = (on_map > 0) & network.is_open
    if not rows.any():
        raise InputError("No link has coordinates at both ends. Give the network its nodes' x and y.")
    scale, pace = (
        np.median(network.links[name][rows] / on_map[rows]) for name in ("length", "free_flow_time")
    )
    if network.crs and network.length_unit:
        scale = 1 / (1000 * SIZES["length"][network.length_unit])
    if km_per_hour is not None:
        if network.crs is None:
            raise InputError("km_per_hour needs to know the coordinates' unit. Give the network a crs.")
        pace = network.units_per_hour / (1000 * amount("km_per_hour", km_per_hour, positive=True))
    return scale * drawn, pace * drawn


def new_ids(taken: pd.Series, count: int, word: str, preferred: pd.Series | None = None) -> pd.Series:
    """`count` unused ids, of the same type as those taken: the `preferred` ones, if they qualify."""
    is_alike = preferred is not None and preferred.dtype == taken.dtype
    if is_alike and (ids.positions(preferred, taken) < 0).all():
        return preferred
    if taken.dtype.kind in "iuf":
        return pd.Series(np.arange(1, count + 1) + int(taken.max())).astype(taken.dtype)
    names = pd.Series([f"{word} {number}" for number in range(1, count + len(taken) + 1)])
    return names[~names.isin(taken)].head(count).reset_index(drop=True)


def _old_nodes(network: NetworkTables) -> pd.DataFrame:
    """The existing nodes with is_centroid and zone_id filled in, since the new centroids have both."""
    nodes = network.nodes.assign(is_centroid=False if network.blocked is None else network.blocked)
    if network.links["from_node"].dtype.kind == "i":  # so that nodes written as 1.0 do not make the ends text
        nodes["node_id"] = whole_ids(nodes["node_id"])
    if "zone_id" not in nodes:
        nodes["zone_id"] = allowing_gaps(nodes["node_id"]).where(nodes["is_centroid"])
    return nodes


def _with_rows(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The old rows followed by the new. Integer columns stay integers where the new rows have no value."""
    exact = {name: "Int64" for name in old if old[name].dtype.kind == "i" and name not in new}
    both = stacked(old.astype(exact), new)
    if "zone_id" in old and "zone_id" in new:
        both["zone_id"] = ids.joined(old["zone_id"], new["zone_id"])
    if "link_type" in both and both["link_type"].dtype == object:
        both["link_type"] = both["link_type"].astype(TEXT)
    return both
