"""Writing one layer of a GeoPackage."""

import json
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.gis.gdal_paths import writable
from traffic_ca.io.gis.geojson import exactly_typed
from traffic_ca.tables.text import TEXT

OPTIONS_KEY = "TRAFFIC_CA_OPTIONS"  # in a layer's metadata, the units and weights of its network
MOST_LAYER_COLUMNS = 1998  # SQLite allows 2,000, and the feature's id and its shape take two


def check_columns(file: str, count: int) -> None:
    """Refuse a layer of `count` columns, besides its shapes, if they are too many."""
    if count > MOST_LAYER_COLUMNS:
        raise InputError(
            f"{file} would have {count:,} columns, and a GeoPackage holds {MOST_LAYER_COLUMNS:,}. "
            "Take the columns that you do not need out of the input."
        )


def write_layer(
    frame: pd.DataFrame, path: str | PathLike[str], layer: str, *, options: Mapping[str, Any] | None = None
) -> None:
    """Add a layer to a GeoPackage, or replace it. A frame with no geometry becomes a plain table."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    check_columns(Path(path).name, len(frame.columns) - ("geometry" in frame))
    frame = _storable(frame)
    taken = {name.lower() for name in frame.columns}
    try:
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),  # that there is no CRS
            writable(Path(path).absolute()) as target,
        ):
            pyogrio.write_dataframe(
                frame,
                target,
                layer=layer,
                driver="GPKG",
                use_arrow=True,
                layer_options={"FID": _unused("fid", taken), "GEOMETRY_NAME": _unused("geom", taken)},
                layer_metadata={OPTIONS_KEY: json.dumps(options)} if options else None,
            )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(f"{str(error).rpartition(': ')[2]} in {Path(path).name}") from error


def _unused(name: str, taken: set[str]) -> str:
    while name.lower() in taken:
        name += "_"
    return name


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame as a GeoPackage needs it: one type per column, and names that differ by more than case."""
    taken: set[str] = set()
    names = []
    for name in frame.columns:
        names.append(_unused(str(name), taken))
        taken.add(names[-1].lower())
    frame = frame.set_axis(names, axis="columns").reset_index(drop=True)
    for name in names:
        if frame[name].dtype == object or isinstance(frame[name].dtype, pd.CategoricalDtype):
            values = exactly_typed(frame[name].astype(object))
            is_mixed = values.dtype == object
            frame[name] = values.map(str, na_action="ignore").astype(TEXT) if is_mixed else values
    return frame
