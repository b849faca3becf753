"""From an extract's ways to links, which run from one junction to the next."""

import numpy as np
import pandas as pd

from traffic_ca.io.osm.extract import WAY_TAGS, Extract
from traffic_ca.io.osm.restrictions import via_nodes
from traffic_ca.network import osm
from traffic_ca.tables.text import TEXT

EARTH_RADIUS = 6_371_009  # metres, the mean


def pieces(extract: Extract) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ways with their tags, cut where they meet or leave the extract; and the nodes at those places."""
    import shapely

    ways = pd.DataFrame(extract.ways, columns=["osmid", "nodes", *WAY_TAGS])
    node, points = np.array(extract.nodes, np.int64), np.array(extract.points).reshape(-1, 2)
    way, is_known = np.arange(len(ways)).repeat(ways.pop("nodes").astype(int)), ~np.isnan(points[:, 0])
    step = np.flatnonzero((way[:-1] == way[1:]) & is_known[:-1] & is_known[1:])  # from a point to the next
    is_junction = pd.Index(node).duplicated(keep=False) | np.isin(node, via_nodes(extract))
    starts = is_junction[step] | (np.diff(step, prepend=-2) > 1)
    piece, ends = starts.cumsum() - 1, np.roll(starts, -1)
    first, last = step[starts], step[ends] + 1
    links = ways.iloc[way[first]].reset_index(drop=True).assign(from_node=node[first], to_node=node[last])
    if len(step):
        owner, vertex = np.r_[piece, piece[ends]], np.r_[step, last]
        order = np.argsort(owner, kind="stable")
        links["length"] = np.bincount(piece, _metres(points[step], points[step + 1]))
        links["geometry"] = shapely.linestrings(points[vertex[order]], indices=owner[order])
    at = np.r_[first, last]
    nodes = pd.DataFrame({"node_id": node[at], "x": points[at, 0], "y": points[at, 1]})
    return links, nodes.drop_duplicates("node_id").sort_values("node_id", ignore_index=True)


def _metres(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The great-circle distances between points in degrees."""
    (x1, y1), (x2, y2) = np.radians(start).T, np.radians(end).T
    haversine = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def directed(roads: pd.DataFrame) -> pd.DataFrame:
    """A row for each direction in which a piece is driven. `reversed` marks those against their way."""
    import shapely

    tag = roads["oneway"].fillna("").astype(TEXT).str.lower()
    is_implied = roads["junction"].isin(["roundabout", "circular"]) | (roads["highway"] == "motorway")
    against = tag.isin(["-1", "reverse"]).to_numpy()
    one_way = against | (tag.isin(osm.ONE_WAY) | (is_implied & (tag == ""))).to_numpy()
    rows = np.arange(len(roads)).repeat(np.where(one_way, 1, 2))
    is_second = np.append(False, rows[1:] == rows[:-1])
    back = is_second | against[rows]
    links = roads.iloc[rows].reset_index(drop=True)
    return links.assign(
        link_id=rows + 1,
        direction=np.where(is_second, -1, 1),
        from_node=np.where(back, links["to_node"], links["from_node"]),
        to_node=np.where(back, links["from_node"], links["to_node"]),
        geometry=np.where(back, shapely.reverse(links["geometry"].to_numpy()), links["geometry"]),
        oneway=one_way[rows],
        reversed=back,
    )
