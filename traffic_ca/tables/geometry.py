"""Shapes in a user's tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import FARTHEST
from traffic_ca.tables.table import Table

_HEXADECIMAL = re.compile("0[01](?:[0-9A-Fa-f]{2})+")
_GEOJSON = re.compile(r'\s*\{(?=[^{]*$)(?!.*(\[\s*){5}).*"(multi)?linestring"', re.IGNORECASE | re.DOTALL)
_SRID = re.compile(r"^\s*SRID=[0-9]+;")


def read_shapes(table: Table, kind: str, faults: Faults) -> np.ndarray:
    """The geometry column, given as shapes, WKT, WKB or GeoJSON. `kind` is "LineString" or "Point"."""
    import shapely

    cells = table.frame["geometry"].to_numpy(object, copy=True)
    is_blank = np.array([isinstance(cell, str) and not cell.strip() for cell in cells], bool)
    cells[pd.isna(cells) | is_blank] = None
    shapes = cells.copy()
    shapes[~shapely.is_geometry(cells)] = None
    given = np.fromiter(map(_parsable, cells), object, len(cells))
    is_text = np.array([isinstance(cell, str) for cell in given], bool)
    is_binary = np.array([isinstance(cell, bytes) for cell in given], bool)
    is_json = np.array([isinstance(cell, str) and bool(_GEOJSON.match(cell)) for cell in given], bool)
    with np.errstate(all="ignore"):
        try:
            is_text &= ~is_json
            shapes[is_json] = shapely.from_geojson(given[is_json], on_invalid="ignore")
            shapes[is_text] = shapely.from_wkt(given[is_text], on_invalid="ignore")
            shapes[is_binary] = shapely.from_wkb(given[is_binary], on_invalid="ignore")
        except NotImplementedError:
            raise InputError(f"{table.source.name} holds curves. Export them as plain lines.") from None
    types = [shapely.GeometryType[name.upper()] for name in (kind, f"Multi{kind}")]
    usable = np.isin(shapely.get_type_id(shapes), types)
    empty = shapely.is_empty(shapes)
    example = "POINT (3 4)" if kind == "Point" else "LINESTRING (0 0, 3 4)"
    table.refuse(~usable & ~empty & pd.notna(cells), "geometry", f"Use a shape such as {example}.", faults)
    shapes[~usable | empty] = None
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    nowhere = np.isin(np.arange(len(shapes)), owner[~(np.abs(points) < FARTHEST).all(axis=1)])
    table.refuse(nowhere, "geometry", "Use coordinates that fit on a map.", faults)
    shapes[nowhere] = None
    return shapes


def _parsable(cell: Any) -> Any:
    """WKT as text and WKB as bytes, also in the forms that PostGIS exports."""
    if not isinstance(cell, str):
        return cell
    if _HEXADECIMAL.fullmatch(cell):
        return bytes.fromhex(cell)
    # Collections are no use here, and deeply nested ones overflow the parser's stack.
    return None if "COLLECTION" in cell.upper() else _SRID.sub("", cell)
