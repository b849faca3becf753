"""The table of nodes, and which of them are zones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids, numbers
from traffic_ca.tables.columns import NODES, Columns, recognise, renamed, require, simple
from traffic_ca.tables.crs import crs_name, reprojected
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.limits import FARTHEST
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

_BEYOND_ANY_GRID = 2.1e7  # half the equator, in metres


def read_nodes(table: Table, columns: Columns, crs: str | None, faults: Faults) -> pd.DataFrame:
    """Read a table of nodes: standard column names, each node once, and x and y in the network's `crs`."""
    found = recognise(table, NODES, {role: name for role, name in columns.items() if role != "geometry"})
    has_one_axis = ("x" in found) != ("y" in found) and "geometry" not in found
    require(table, found, ["node_id", "x", "y"] if has_one_axis else ["node_id"])
    table = renamed(table, found, NODES)
    node_id = table.ids("node_id", faults)
    table = replace(table, label=("node", "node_id"))
    x, y = _coordinates(table, faults)
    if not table.crs and _are_millionths(found, x, y):
        x, y = x / 1e6, y / 1e6
    if crs and table.crs and crs_name(table.crs) != crs:
        x, y = reprojected(x, y, table.crs, crs)
    nodes = pd.DataFrame({"node_id": node_id, "x": x, "y": y})
    if "is_centroid" in table and table.frame["is_centroid"].dtype == bool:
        nodes["is_centroid"] = table.frame["is_centroid"].to_numpy()
    elif "is_centroid" in table and (number := _centroid_numbers(table)) is not None:
        nodes["is_centroid"], nodes["centroid_number"] = number.notna(), number
    elif "is_centroid" in table:
        nodes["is_centroid"] = table.flags("is_centroid", faults)
    elif "node_type" in table and (centroid := typed_as_centroid(table, "node_type")).any():
        nodes["is_centroid"] = centroid
    if "zone_id" in table and (zone_id := table.ids("zone_id", faults, optional=True)).notna().any():
        nodes["zone_id"] = whole_ids(zone_id)

    again = ids.repeats(node_id) & node_id.notna()
    differs = ~nodes.assign(node_id=ids.groups(node_id)).duplicated()
    table.refuse(again & differs, "node_id", "An earlier row has this id too. Keep one of them.", faults)
    if "zone_id" in nodes:
        nodes["zone_id"] = own_zone_ids(nodes["zone_id"].mask(again), nodes.get("is_centroid"))
    if "zone_id" in nodes and "zone_id" not in columns and _zones_are_areas(nodes):
        nodes = nodes.drop(columns="zone_id").assign(input_zone_id=table.inferred("zone_id"))
        faults.warnings.append(
            f"{table.source.name}: zone_id gives the area that a node lies in, so the demand is taken to "
            "name node ids. If a zone's trips may start and end at any of its nodes, use "
            f"{column_setting('zone_id', found['zone_id'])}."
        )
    for name in table.frame:
        if name not in (*nodes, "geometry", "zone_id"):
            nodes[name] = table.inferred(name)
    return nodes[~again & node_id.notna()].reset_index(drop=True)


def typed_as_centroid(table: Table, column: Any) -> np.ndarray:
    """Which nodes a column of types calls centroids. "Non-centroid" and "centroid connector" do not count."""
    types = table.words(column)
    is_other = types.str.contains("no[nt]?[-_ ]?centroid|connect", na=False)
    return (types.str.contains("centroid", na=False) & ~is_other).to_numpy()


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


def _are_millionths(found: dict[str, Any], x: np.ndarray, y: np.ndarray) -> bool:
    """Whether longitudes and latitudes are whole millionths of a degree, as TransCAD exports them."""
    xy = np.abs(np.column_stack([x, y])[np.isfinite(x + y)])
    if not simple(found.get("x", "")).startswith("lon") or not len(xy):
        return False
    return bool((xy % 1 == 0).all() and (xy <= [180e6, 90e6]).all() and xy.max() > _BEYOND_ANY_GRID)


def _centroid_numbers(table: Table) -> pd.Series | None:
    """The column is_centroid, if it gives each centroid a number of its own, as TransCAD's often does."""
    cells = whole_ids(table.ids("is_centroid", Faults(), optional=True))
    if cells.dtype.kind != "i":
        return None
    number = cells.astype("Int64").where(cells.fillna(0) != 0)
    given = number.dropna()
    return number if len(given) > 1 and given.is_unique and given.min() > 0 else None


def whole_ids(given: pd.Series) -> pd.Series:
    """Ids such as 1.0 or "1.0" as integers, if all are whole. A gap in a column makes tools write them so."""
    if given.dtype.kind in "iu" or given.isna().all():
        return given
    text = pd.Series(ids.canonical(given), given.index, TEXT).mask(given.isna())
    if not numbers.matches(text.dropna(), numbers.INTEGER).all():
        return given
    whole = numbers.integers(text)
    return given if whole is None else whole.set_axis(given.index).rename(given.name)


def allowing_gaps(given: pd.Series) -> pd.Series:
    """Ids in a type that can hold gaps, without integers becoming floats."""
    return given.astype("Int64") if given.dtype.kind == "i" else given


def own_zone_ids(zone_id: pd.Series, is_centroid: pd.Series | None) -> pd.Series:
    """The zone of each node at which trips start and end, and missing elsewhere.

    Ordinary nodes often carry a filler such as 0 or -1, or the zone of the centroid that they lie near. That
    does not make them zones. A zone that is on several nodes for no such reason owns them all.
    """
    if ids.repeats(zone_id.dropna()).any():
        zone_id, names = allowing_gaps(zone_id), ids.canonical(zone_id)
        for filler in ("0", "-1"):
            if (names == filler).sum() > 1:
                zone_id = zone_id.mask(names == filler)
        if is_centroid is not None and is_centroid.any() and ids.repeats(zone_id.dropna()).any():
            ordinary = set(names[~is_centroid])
            if len(ordinary) == 1 or (ordinary - {"", "0", "-1"}) & set(names[is_centroid]):
                zone_id = zone_id.where(is_centroid)
    return zone_id if zone_id.hasnans or zone_id.dtype.kind != "i" else zone_id.astype("int64")


def _zones_are_areas(nodes: pd.DataFrame) -> bool:
    """Whether many nodes share each zone_id, and nearly every zone holds the node that has its own id."""
    zoned = nodes[nodes["zone_id"].notna()]
    if ("is_centroid" in nodes and nodes["is_centroid"].any()) or not ids.repeats(zoned["zone_id"]).any():
        return False
    node, zone = ids.canonical(zoned["node_id"]), ids.canonical(zoned["zone_id"])
    return bool((node == zone).sum() >= 0.9 * len(set(zone)))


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
