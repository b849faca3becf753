"""The table of nodes, and which of them are zones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import NODES, Columns, recognise, renamed, require
from traffic_ca.tables.crs import crs_name, reprojected
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.limits import FARTHEST
from traffic_ca.tables.table import Table


def read_nodes(table: Table, columns: Columns, crs: str | None, faults: Faults) -> pd.DataFrame:
    """Read a table of nodes: standard column names, each node once, and x and y in the network's `crs`."""
    found = recognise(table, NODES, {role: name for role, name in columns.items() if role != "geometry"})
    has_one_axis = ("x" in found) != ("y" in found) and "geometry" not in found
    require(table, found, ["node_id", "x", "y"] if has_one_axis else ["node_id"])
    table = renamed(table, found, NODES)
    node_id = table.ids("node_id", faults)
    table = replace(table, label=("node", "node_id"))
    x, y = _coordinates(table, faults)
    if crs and table.crs and crs_name(table.crs) != crs:
        x, y = reprojected(x, y, table.crs, crs)
    nodes = pd.DataFrame({"node_id": node_id, "x": x, "y": y})
    if "is_centroid" in table:
        nodes["is_centroid"] = table.flags("is_centroid", faults)
    elif "node_type" in table and (centroid := typed_as_centroid(table, "node_type")).any():
        nodes["is_centroid"] = centroid
    if "zone_id" in table and (zone_id := table.ids("zone_id", faults, optional=True)).notna().any():
        nodes["zone_id"] = zone_id

    again = ids.repeats(node_id) & node_id.notna()
    differs = ~nodes.assign(node_id=ids.groups(node_id)).duplicated()
    table.refuse(again & differs, "node_id", "An earlier row has this id too. Keep one of them.", faults)
    if "zone_id" in nodes:
        nodes["zone_id"] = _zone_ids(table, nodes.assign(zone_id=nodes["zone_id"].mask(again)), faults)
    for name in table.frame:
        if name not in (*nodes, "geometry", "zone_id"):
            nodes[name] = table.inferred(name)
    return nodes[~again & node_id.notna()].reset_index(drop=True)


def typed_as_centroid(table: Table, column: Any) -> np.ndarray:
    """Which nodes a column of types calls centroids. "Non-centroid" and "centroid connector" do not count."""
    types = table.words(column)
    return (types.str.contains("centroid") & ~types.str.contains("no[nt]?[-_ ]?centroid|connect")).to_numpy()


def _coordinates(table: Table, faults: Faults) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' x and y. Point geometries win over x and y columns if they have a CRS."""
    x, y = np.full((2, len(table)), np.nan)
    if "x" in table and "y" in table:
        x, y = table.numbers("x", faults), table.numbers("y", faults)
        for name, values in (("x", x), ("y", y)):
            nowhere = np.abs(values) >= FARTHEST
            table.refuse(nowhere, name, "Use a coordinate that fits on a map, or leave it empty.", faults)
            values[nowhere] = np.nan
    if "geometry" in table and (table.crs or np.isnan(x).all()):
        import shapely

        points = shapely.centroid(read_shapes(table, "Point", faults))
        x, y = shapely.get_x(points), shapely.get_y(points)
    return x, y


def _zone_ids(table: Table, nodes: pd.DataFrame, faults: Faults) -> pd.Series:
    """The zone_id of the one node that stands for each zone, and missing elsewhere.

    Ordinary nodes often carry zone 0 or -1, or the zone that they lie in. That does not make them zones.
    """
    zone_id = nodes["zone_id"]
    for filler in ("0", "-1"):
        is_filler = ids.canonical(zone_id) == filler
        if is_filler.sum() > 1:
            zone_id = zone_id.mask(is_filler)
    if "is_centroid" in nodes and ids.repeats(zone_id.dropna()).any():
        zone_id = zone_id.where(nodes["is_centroid"])
    advice = (
        f"An earlier node has it too. Mark each zone's one node with is_centroid, "
        f"or use {column_setting('zone_id')} "
        "if the demand names node ids."
    )
    table.refuse(ids.repeats(zone_id) & zone_id.notna(), "zone_id", advice, faults)
    return zone_id


def with_link_ends(nodes: pd.DataFrame | None, links: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The nodes, followed by those that only the links name; and the row of each link's tail and head."""
    ends = ids.joined(links["from_node"], links["to_node"])
    if nodes is None:
        nodes = pd.DataFrame({"node_id": ends.iloc[:0], "x": np.nan, "y": np.nan})
    rows = ids.positions(ends, nodes["node_id"])
    unlisted = ends[(rows < 0) & ends.notna()]
    if len(unlisted):
        new = unlisted[~ids.repeats(unlisted)]
        new = new.sort_values() if new.dtype.kind in "iuf" else new
        rows[unlisted.index] = len(nodes) + ids.positions(unlisted, new)
        nodes = extended(nodes, new)
    return nodes, rows.reshape(2, -1)


def extended(nodes: pd.DataFrame, new_ids: pd.Series) -> pd.DataFrame:
    """The nodes with further ones appended, of which only the ids are known."""
    exact = {name: "Int64" for name in nodes if nodes[name].dtype.kind == "i"}
    longer = nodes.astype(exact).reindex(range(len(nodes) + len(new_ids)))
    if "is_centroid" in nodes:
        longer["is_centroid"] = longer["is_centroid"].eq(True)
    return longer.assign(node_id=ids.joined(nodes["node_id"], new_ids))
