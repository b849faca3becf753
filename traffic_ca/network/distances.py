"""Where nodes are, and distances on the ground, whatever the coordinate system."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.network_tables import NetworkTables

_EARTH_RADIUS_METRES = 6_371_009


def to_degrees(points: np.ndarray, crs: Any) -> np.ndarray:
    """Points as longitude and latitude, on the datum of their CRS. NaN for one that is not on Earth."""
    import pyproj

    crs = pyproj.CRS(crs)
    if crs.geodetic_crs is None:  # a local grid
        return np.full_like(points, np.nan)
    if not crs.is_geographic:
        transformer = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        points = np.column_stack(transformer.transform(*points.T))
    return np.where((np.abs(points) <= [360, 90]).all(axis=1, keepdims=True), points, np.nan)


def on_the_globe(points: np.ndarray, crs: Any) -> np.ndarray:
    """Points as 3D coordinates in metres. Within a region, straight distances equal those on the ground."""
    longitude, latitude = np.radians(to_degrees(points, crs)).T
    across = np.cos(latitude)
    unit = np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])
    return _EARTH_RADIUS_METRES * unit


def shape_lengths(shapes: Any, crs: Any) -> np.ndarray:
    """Each line's length in metres, or in map units if there is no CRS. NaN where there is no line."""
    import shapely

    lines = np.asarray(shapes, dtype=object)
    owner = np.arange(len(lines))
    if (shapely.get_num_geometries(lines) > 1).any():
        lines, owner = shapely.get_parts(lines, return_index=True)
    points, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.linalg.norm(np.diff(points if crs is None else on_the_globe(points, crs), axis=0), axis=1)
    within = line[1:] == line[:-1]
    link = owner[line[1:][within]]
    total = np.bincount(link, steps[within], minlength=len(shapes))
    return np.where(np.bincount(link, minlength=len(shapes)) > 0, total, np.nan)


def link_lengths(network: NetworkTables) -> np.ndarray:
    """Each link's length on the map, as in `shape_lengths`. A link with no geometry is a straight line."""
    points = network.nodes[["x", "y"]].to_numpy(float)
    if network.crs is not None:
        points = on_the_globe(points, network.crs)
    lengths = np.linalg.norm(points[network.head] - points[network.tail], axis=1)
    if "geometry" not in network.links:
        return lengths
    shapes = network.links["geometry"].to_numpy(object)
    return np.where(pd.isna(shapes), lengths, shape_lengths(shapes, network.crs))


def node_points(network: NetworkTables) -> np.ndarray:
    """Each node's coordinates, from the end of a link's shape if it has none of its own."""
    import shapely

    points = network.nodes[["x", "y"]].to_numpy(float, copy=True)
    if "geometry" in network.links:
        shapes = network.links["geometry"].to_numpy(object)
        for nodes, end in ((network.tail, 0), (network.head, -1)):
            tips = shapely.get_point(shapely.get_geometry(shapes, end), end)
            missing = np.isnan(points[nodes, 0]) & pd.notna(tips)
            points[nodes[missing]] = shapely.get_coordinates(tips[missing])
    return points
