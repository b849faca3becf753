"""GeoJSON. GDAL is not used for it, as it passes over damaged features in silence."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files import opening
from traffic_ca.io.files.text import open_text
from traffic_ca.options.advice import setting
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import check_size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MOST_NESTING = 100  # a multipolygon in a collection of features needs 8
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def is_geojson(start: bytes) -> bool:
    """Whether a file starts as a JSON object does, in any Unicode encoding."""
    return b"".join(start.translate(None, b"\0\xef\xbb\xbf\xfe\xff").split()).startswith(b'{"')


def read_geojson(path: Path, encoding: str | None = None) -> "GeoDataFrame":
    """The features as a frame. A feature's own id becomes the column `id`, unless a property is so named."""
    import geopandas as gpd
    import shapely
    from shapely.errors import ShapelyError

    text = open_text(path, encoding)
    document = _parsed(path.name, b"".join(opening.blocks(path)).decode(text.encoding, "replace"))
    faults, rows, shapes = Faults(), [], []
    malformed = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, ShapelyError)
    for number, feature in enumerate(document["features"], start=1):
        try:
            shapes.append(_shape(feature["geometry"]))
            rows.append(_properties(feature))
        except malformed:
            faults.add(
                f"{path.name} feature {number} is not a valid feature. Check its geometry and properties."
            )
    faults.stop_if_any()
    table = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    table = pd.DataFrame({name: exactly_typed(table[name]) for name in table}, index=table.index)
    geometry = shapely.force_2d(np.array(shapes, dtype=object))
    frame = gpd.GeoDataFrame(table.rename(columns={"geometry": "input_geometry"}), geometry=geometry)
    frame = frame.set_crs(_crs(path.name, document.get("crs"), shapely.get_coordinates(geometry)))
    frame.attrs["warnings"] = text.warnings
    return frame


def exactly_typed(cells: pd.Series) -> pd.Series:
    """Python objects as a typed column. Whole numbers beside a gap do not become floats."""
    typed = cells.dropna().infer_objects()
    has_gaps = len(typed) < len(cells)
    return (typed.convert_dtypes() if has_gaps and typed.dtype.kind in "ib" else typed).reindex(cells.index)


def _parsed(name: str, text: str) -> dict[str, Any]:
    _check_nesting(name, text)
    try:
        document = json.loads(text.lstrip("\ufeff").rstrip("\x1a"), strict=False)
    except ValueError as error:
        raise InputError(f"{name} cannot be read: {error}. Export it again from your GIS.") from None
    if isinstance(document, dict) and "features" not in document and "geometry" in document:
        document["features"] = [document]
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise InputError(f"{name} is JSON, but has no features as GeoJSON does. Export it from your GIS.")
    return document


def _check_nesting(name: str, text: str) -> None:
    """Refuse a JSON text whose arrays and objects lie too deep within each other."""
    brackets = _STRING.sub(b"", text.encode(errors="replace")).translate(None, _ALL_BUT_BRACKETS)
    depth = 0
    for start in range(0, len(brackets), opening.BLOCK):
        opens = np.isin(np.frombuffer(brackets[start : start + opening.BLOCK], np.uint8), list(b"[{"))
        depths = depth + np.cumsum(np.where(opens, 1, -1))
        check_size(name, depths.max(), MOST_NESTING, "or more levels of nesting")
        depth = depths[-1]


def _shape(geometry: Any) -> Any:
    import shapely.geometry

    if geometry is not None and "coordinates" not in geometry:
        raise ValueError("neither a point, a line nor a polygon")
    return None if geometry is None else shapely.geometry.shape(geometry)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    values = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, values):
        values["id"] = feature["id"]
    return {
        name: json.dumps(cell) if isinstance(cell, list | dict) else cell for name, cell in values.items()
    }


def _crs(name: str, stated: Any, points: np.ndarray) -> str | None:
    """Longitude and latitude, unless the file names another system or its numbers cannot be degrees."""
    if stated is None:
        return None if (np.abs(points) > 360).any() else "EPSG:4326"
    try:
        return str(crs_name(str(stated["properties"]["name"]))).replace("OGC:CRS84", "EPSG:4326")
    except (LookupError, TypeError, InputError):
        raise InputError(
            f"{name} names an unknown crs. Delete that entry, and give {setting('crs')} instead."
        ) from None
