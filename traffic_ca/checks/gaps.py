"""The check for roads that nearly meet on the map, but not in the network."""

import numpy as np
import pandas as pd

from traffic_ca.checks.survey import Survey, as_rows, counted, examples
from traffic_ca.errors import Finding
from traffic_ca.network.distances import node_points, shape_lengths

_GAP_METRES = 1.0  # less than any barrier between two roads
_GAP_SHARE = 1e-3  # of the median link, where the map's unit is unknown
_BETWEEN_JUNCTIONS = 0.2  # of that gap, for nodes that both lead on: those of a flyover may lie close


def near_misses(survey: Survey) -> Finding | None:
    """Roads that end on or just short of another without joining it, and junctions drawn as two."""
    network = survey.network
    if "geometry" not in network.links and network.crs is None:
        return None
    neighbours = _neighbours(survey)
    is_end = (np.bincount(neighbours["node"], minlength=survey.node_count) == 1) & ~survey.is_zone
    if "geometry" not in network.links and not is_end.any():
        return None
    points = node_points(network)
    reach = _reach(survey, points)
    if not reach > 0:
        return None
    misses = _misses(survey, points, is_end, reach)
    joined = pd.MultiIndex.from_frame(neighbours)
    for end in (network.tail, network.head):  # a short link explains why its two ends lie close
        misses = misses[~pd.MultiIndex.from_arrays([misses["node"], end[misses["link"]]]).isin(joined)]
    return _finding(survey, points, misses) if len(misses) else None


def _neighbours(survey: Survey) -> pd.DataFrame:
    """Each node and each other node to which a link joins it, open or not."""
    tail, head = survey.network.tail, survey.network.head
    pairs = pd.DataFrame({"node": np.append(tail, head), "neighbour": np.append(head, tail)})
    return pairs[pairs["node"] != pairs["neighbour"]].drop_duplicates()


def _reach(survey: Survey, points: np.ndarray) -> float:
    """The largest gap that counts, in the units of the map. NaN if no link is drawn."""
    network = survey.network
    ends = np.stack([points[network.tail], points[network.head]], axis=1)
    chords = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    if not (drawn := np.flatnonzero(chords > 0)).size:
        return np.nan
    if network.crs is None:
        return float(_GAP_SHARE * np.median(chords[drawn]))

    import shapely

    sample = drawn[:: 1 + len(drawn) // 100]
    return float(
        _GAP_METRES
        * np.median(chords[sample] / shape_lengths(shapely.linestrings(ends[sample]), network.crs))
    )


def _misses(survey: Survey, points: np.ndarray, is_end: np.ndarray, reach: float) -> pd.DataFrame:
    """Each `node` that lies close to another road, that `link`, and the `gap` between them as a line."""
    import shapely

    network, rows = survey.network, np.flatnonzero(survey.is_open)
    link_at = np.full(survey.node_count, -1)  # one of each node's open links
    link_at[network.tail[rows]] = link_at[network.head[rows]] = rows
    is_checked = np.isfinite(points).all(axis=1) & (link_at >= 0)
    is_checked &= ~survey.is_blocked  # a centroid may lie anywhere
    places = np.where(is_checked, shapely.points(points), None)
    ends = np.flatnonzero(is_end)
    searches = [(ends, places, link_at, reach)]
    if "geometry" in network.links:  # a straight line between two nodes does not show where the road runs
        lines = np.where(survey.is_road, network.links["geometry"].to_numpy(object), None)
        searches += [
            (ends, lines, np.arange(len(lines)), reach),
            (np.flatnonzero(~is_end), places, link_at, _BETWEEN_JUNCTIONS * reach),
        ]
    found = []
    for nodes, shapes, link_of, distance in searches:
        near, shape = shapely.STRtree(shapes).query(places[nodes], predicate="dwithin", distance=distance)
        node, link = nodes[near], link_of[shape]
        apart = (network.tail[link] != node) & (network.head[link] != node)
        gap = shapely.shortest_line(places[node[apart]], shapes[shape[apart]])
        found.append(pd.DataFrame({"node": node[apart], "link": link[apart], "gap": gap}))
    misses = pd.concat(found, ignore_index=True)
    return misses[is_end[misses["node"]] | (shapely.length(misses["gap"].to_numpy()) > 0)]


def _finding(survey: Survey, points: np.ndarray, misses: pd.DataFrame) -> Finding:
    import shapely

    network = survey.network
    misses = misses.assign(size=shape_lengths(misses["gap"].to_numpy(), network.crs))
    misses = misses.sort_values(["size", "node"]).drop_duplicates("node")
    places = misses[
        ~pd.Series(shapely.to_wkb(shapely.normalize(misses["gap"].to_numpy()))).duplicated().to_numpy()
    ]

    def describe(row: int) -> str:
        node, link, size = (places[name].iloc[row] for name in ("node", "link", "size"))
        x, y = points[node]
        return (
            f"node {survey.node_ids([node])[0]} at ({x:.10g}, {y:.10g}) is {size:.2g} "
            f"{'m' if network.crs else 'map units'} from {network.place(link)}"
        )

    return Finding(
        f"{counted(len(places), 'gap')} between roads that nearly meet: "
        f"{examples(np.arange(len(places)), describe)}. If they do meet, give them one node there.",
        kind="near misses",
        links=as_rows(np.unique(misses["link"])),
        nodes=survey.node_ids(misses["node"]),
    )
