"""Where other tools' networks lie: their coordinate systems, and their links' shapes."""

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.tables.crs import crs_name


def known_crs(stated: str | None) -> str | None:
    """The coordinate system that a file states, or None if it is made up, as MATSim's Atlantis is."""
    if not stated or not stated.upper().startswith(("EPSG:", "ESRI:", "WGS84", "PROJC", "GEOGC")):
        return None
    try:
        return crs_name(stated)
    except InputError:
        return None


def lines_through(starts: np.ndarray, ends: np.ndarray, link: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """A line for each link, or None if one of its points is unknown.

    `starts`, `ends` and `vertices` have x and y as columns. `link` is the row of each vertex's link, and a
    link's vertices come in the order of travel.
    """
    import shapely

    rows = np.arange(len(starts))
    owner = np.concatenate([rows, link, rows])
    order = np.argsort(owner, kind="stable")
    owner, points = owner[order], np.concatenate([starts, vertices, ends])[order]
    known = ~np.isin(owner, owner[~np.isfinite(points).all(axis=1)])
    shapes = np.full(len(rows), None)
    return shapely.linestrings(points[known], indices=owner[known], out=shapes) if known.any() else shapes
