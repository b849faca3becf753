"""Node ids for a layer of lines that has none."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.tables.stacking import stacked
from traffic_ca.tables.text import TEXT

# Ends this close are one node: about 1 cm. More would join roads that only pass each other.
_TOLERANCE_IN_DEGREES = 1e-7
_TOLERANCE_IN_MAP_UNITS = 1e-2


def nodes_at_line_ends(
    shapes: Any, crs: Any = None, nodes: pd.DataFrame | None = None
) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    """Each line's first and last node, and the table of all nodes.

    An end takes the id of the given node that lies on it. Other ends are numbered in order of
    appearance, after the highest given id.
    """
    given = pd.DataFrame({"node_id": np.zeros(0, int), "x": 0.0, "y": 0.0}) if nodes is None else nodes
    located = given.dropna(subset=["x", "y"])
    ends = _ends(shapes)
    points = np.concatenate([located[["x", "y"]].to_numpy(float), ends])
    first_at_end = _first_point_nearby(points, _tolerance(crs, ends))[len(located) :]

    new = np.unique(first_at_end[first_at_end >= len(located)])
    highest = pd.to_numeric(given["node_id"], errors="coerce").max()
    new_ids = pd.Series(np.arange(len(new)) + (1 if pd.isna(highest) else int(highest) + 1))
    if pd.api.types.is_string_dtype(given["node_id"]):
        new_ids = new_ids.astype(TEXT)
    added = pd.DataFrame({"node_id": new_ids, "x": points[new, 0], "y": points[new, 1]})
    if "is_centroid" in given:
        added["is_centroid"] = False
    ids = (
        pd.concat([located["node_id"].reset_index(drop=True), new_ids.set_axis(new)])
        .loc[first_at_end]
        .to_numpy()
    )
    return ids[0::2], ids[1::2], stacked(given, added)


def _ends(shapes: Any) -> np.ndarray:
    """The first and last point of each line, in turn."""
    import shapely

    lines = np.array(shapes, dtype=object)
    in_parts = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[in_parts] = shapely.line_merge(lines[in_parts], directed=True)
    unusable = (shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING) | shapely.is_empty(lines)
    if unusable.any():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(unusable)[:10])
        raise InputError(
            f"The links have no node ids, and {unusable.sum():,} of them (row {rows}) are not one unbroken "
            "line whose ends could supply them. Redraw those, or add the columns from_node and to_node."
        )
    return shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]).ravel())


def _tolerance(crs: Any, points: np.ndarray) -> float:
    import pyproj

    may_be_degrees = np.abs(points).max(initial=0) <= 360
    in_degrees = may_be_degrees if crs is None else pyproj.CRS(crs).is_geographic
    return _TOLERANCE_IN_DEGREES if in_degrees else _TOLERANCE_IN_MAP_UNITS


def _first_point_nearby(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Cluster points that lie within `tolerance` of each other. Gives each its cluster's first point."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    distinct, which = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(tolerance, output_type="ndarray")
    near = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct), len(distinct)))
    group = connected_components(near, directed=False)[1][which.ravel()]
    return np.unique(group, return_index=True)[1][group]
