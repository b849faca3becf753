"""The shapes of GMNS links, from link.csv or geometry.csv."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.io.gmns.files import Folder, column, is_filled
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.table import Table


def with_shapes(frame: pd.DataFrame, table: Table, folder: Folder, faults: Faults) -> pd.DataFrame:
    """The frame with each link's own shape, or else that in geometry.csv. A dir_flag of -1 reverses it."""
    own, key = column(table, "geometry"), column(table, "geometry_id")
    shapes = _shapes(table, own, faults) if own else np.full(len(table), None)
    library = folder.table("geometry") if key and pd.isna(shapes).any() else None
    if library and (library_key := column(library, "geometry_id")) and (name := column(library, "geometry")):
        rows = ids.positions(table.ids(key, faults, optional=True), library.ids(library_key, faults))
        shapes = np.where(pd.isna(shapes) & (rows >= 0), _shapes(library, name, faults)[rows], shapes)
    if key and (lost := pd.isna(shapes) & is_filled(table, key)).any():
        faults.warnings.append(
            f"{lost.sum():,} links have a {key} with no shape in geometry.csv, and are drawn straight, "
            f"such as {table.place(int(lost.argmax()))}."
        )
    frame = frame.drop(columns=[own] if own else [])
    if pd.isna(shapes).all():
        return frame
    if flag := column(table, "dir_flag"):
        import shapely

        shapes = np.where(table.numbers(flag, faults) == -1, shapely.reverse(shapes), shapes)
    return frame.assign(geometry=shapes)


def _shapes(table: Table, name: Any, faults: Faults) -> np.ndarray:
    """From WKT, or from GeoJSON, which the specification also allows."""
    import shapely

    cells = table.frame[name].to_numpy(object, copy=True)
    is_json = table.words(name).str.match(r'\{[^{]*"(multi)?linestring"[^{]*$').to_numpy(bool)
    parsed = shapely.from_geojson(cells[is_json], on_invalid="ignore")
    cells[is_json] = np.where(pd.isna(parsed), cells[is_json], parsed)
    labels = table.frame[[table.label[1]] if table.label else []]
    return read_shapes(replace(table, frame=labels.assign(geometry=cells)), "LineString", faults)
