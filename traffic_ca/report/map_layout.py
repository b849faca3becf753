"""The links laid out flat for a map, in units where the network's longer side is 1."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from traffic_ca.errors import InputError
from traffic_ca.options.advice import setting
from traffic_ca.report.formatting import printable
from traffic_ca.tables import ids

FEW_LINKS = 100
LONGEST_MITRE = 2  # in band widths; sharper corners are blunted


@dataclass(frozen=True)
class MapLayout:
    """The geometry of a map: the links' shapes, the node labels and the background."""

    points: np.ndarray
    """The corners of all links, one link after another."""
    starts: np.ndarray
    """Link i has points[starts[i]:starts[i + 1]], which is empty if it has no shape."""
    sideways: np.ndarray
    """From each point to the outer edge of a band of width 1, on the side where its traffic drives."""
    nodes: dict[str, np.ndarray]
    """Each node's id and place, if the network is small enough to name them all."""
    size: tuple[float, float]
    """The width and height of the part worth showing, which starts at (0, 0)."""
    areas: list[list[np.ndarray]]
    """The rings of each background polygon."""
    lines: list[np.ndarray]
    """The background's lines."""
    metres: float | None
    """The length of one unit on the ground, if the CRS tells."""
    widest: float
    """How wide a band can be without burying its neighbours."""
    note: str
    """What the reader should know about this layout, if anything."""


def lay_out(links: pd.DataFrame, background: gpd.GeoDataFrame | None, left_hand: bool) -> MapLayout:
    """Project the links and the background, or draw a schematic if the links have no shapes."""
    if not isinstance(background, gpd.GeoDataFrame | gpd.GeoSeries | None):
        raise InputError(
            f"background is a {type(background).__name__}. Pass a GeoDataFrame, as geopandas.read_file gives."
        )
    shapes = np.asarray(links["geometry"]) if "geometry" in links else np.full(len(links), None)
    missing = int((shapely.get_num_coordinates(shapes) == 0).sum())
    if missing < len(links):
        shapes, behind, in_metres = _flattened(shapes, getattr(links, "crs", None), background)
        note = f"Not drawn, for lack of coordinates: {missing:,} of {len(links):,} links." if missing else ""
    elif background is not None:
        raise InputError(
            f"A background needs a network with coordinates. Assign it again with {setting('nodes')}."
        )
    else:
        from traffic_ca.report.schematic import schematic_shapes

        shapes, behind, in_metres = schematic_shapes(links), np.array([], object), False
        note = f"A schematic, not a map: the network has no coordinates. Give them with {setting('nodes')}."

    shapes = _fanned_out(shapely.remove_repeated_points(shapes))
    points, link = shapely.get_coordinates(shapes, return_index=True)
    corner, extent = _frame(points)
    unit = float(extent.max()) or 1.0
    points, starts = (points - corner) / unit, np.searchsorted(link, np.arange(len(links) + 1))
    parts = shapely.get_parts(shapely.transform(behind, lambda xy: (xy - corner) / unit))
    polygons = shapely.normalize(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])
    return MapLayout(
        points=points,
        starts=starts,
        sideways=_mitres(points, link) * (-1 if left_hand else 1),
        nodes=_node_places(links, points, starts) if len(links) <= FEW_LINKS else {},
        size=(extent[0] / unit, extent[1] / unit),
        areas=[[shapely.get_coordinates(ring) for ring in shapely.get_rings(each)] for each in polygons],
        lines=[shapely.get_coordinates(part) for part in parts[shapely.get_dimensions(parts) == 1]],
        metres=unit if in_metres else None,
        widest=float(np.clip(0.35 * np.nanmedian(shapely.length(shapes)) / unit, 0.008, 0.018)),
        note=note,
    )


def _flattened(
    shapes: np.ndarray, crs: object, background: gpd.GeoDataFrame | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Project the links and the background to one scale in x and y. Also says whether that is metres."""
    links = gpd.GeoSeries(shapes, crs=crs)
    behind = gpd.GeoSeries([]) if background is None else background.geometry
    if behind.crs and links.crs:
        behind = behind.to_crs(links.crs)
    if len(behind) and not behind.intersects(shapely.box(*links.total_bounds)).any():
        raise InputError(
            "The background lies nowhere near the network. Check that both have the right CRS: "
            f"the network's is set with {setting('crs')} when it is assigned."
        )
    behind = behind.set_crs(links.crs, allow_override=True)
    if local := _local_projection(links):
        return np.asarray(links.to_crs(local)), np.asarray(behind.to_crs(local)), True

    west, south, east, north = links.total_bounds
    like_degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) < 80 and east - west < 3
    squeeze = [np.cos(np.radians(north)) if like_degrees else 1, 1]
    shapes, others = (
        shapely.transform(np.asarray(each), lambda xy: xy * squeeze) for each in (links, behind)
    )
    return shapes, others, False


def _local_projection(links: gpd.GeoSeries) -> str | None:
    """A projection that is true at the network's middle. None if the coordinates are not on Earth."""
    if not (links.crs and (links.crs.is_geographic or links.crs.is_projected)):
        return None
    corners = gpd.GeoSeries.from_xy(*links.total_bounds.reshape(2, 2).T, crs=links.crs).to_crs("EPSG:4326")
    if not ((corners.x.abs() <= 360) & (corners.y.abs() <= 90)).all():
        return None
    return f"+proj=tmerc +lon_0={corners.x.mean()} +lat_0={corners.y.mean()} +datum=WGS84"


def _fanned_out(shapes: np.ndarray) -> np.ndarray:
    """Bow straight links that would hide an earlier one between the same two points."""
    straight = np.flatnonzero(shapely.get_num_points(shapes) == 2)
    ends = shapely.get_coordinates(shapes[straight]).reshape(-1, 4)
    order = pd.DataFrame(ends).groupby([0, 1, 2, 3]).cumcount().to_numpy()
    hidden = order > 0
    start, end = ends[hidden, None, :2], ends[hidden, None, 2:]
    along = np.linspace(0, 1, 7)[:, None]
    bow = 0.6 * order[hidden, None, None] * along * (1 - along)
    shapes = shapes.copy()
    shapes[straight[hidden]] = shapely.linestrings(start + along * (end - start) + bow * _right(end - start))
    return shapes


def _frame(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corner and extent of the points, less a few strays such as nodes left at (0, 0)."""
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    reach = 3 * (high - low).max()
    near = points[((points >= low - reach) & (points <= high + reach)).all(axis=1)]
    return near.min(axis=0), np.ptp(near, axis=0)


def link_ends(links: pd.DataFrame, points: np.ndarray, starts: np.ndarray) -> tuple[pd.Series, np.ndarray]:
    """The node at each end of each link that is drawn, and its (x, y)."""
    drawn = np.diff(starts) > 0
    nodes = ids.joined(links.from_node[drawn], links.to_node[drawn])
    return nodes, points[np.r_[starts[:-1][drawn], starts[1:][drawn] - 1]]


def _node_places(links: pd.DataFrame, points: np.ndarray, starts: np.ndarray) -> dict[str, np.ndarray]:
    nodes, places = link_ends(links, points, starts)
    return dict(zip(map(printable, nodes), places, strict=True))


def _right(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., ::-1] * [1, -1]


def _mitres(points: np.ndarray, link: np.ndarray) -> np.ndarray:
    """At each point, the vector that ends 1 to the right of the segments on both sides of it."""
    steps = np.diff(points, axis=0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    real = (np.diff(link) == 0)[:, None] & (lengths > 0)
    normals = np.divide(_right(steps), lengths, out=np.zeros_like(steps), where=real)
    before, after = np.pad(normals, [(1, 0), (0, 0)]), np.pad(normals, [(0, 1), (0, 0)])
    bend = 1 + (before * after).sum(axis=1, keepdims=True)
    return (before + after) / np.maximum(bend, 2 / LONGEST_MITRE**2)
