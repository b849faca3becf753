"""Text in a column that SQLite declares as numbers. GDAL reads each such cell as 0."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd

from traffic_ca.io.gis.geojson import exactly_typed
from traffic_ca.tables.text import TEXT


def with_text_restored(frame: pd.DataFrame, path: Path, layer: str) -> pd.DataFrame:
    """The layer as GDAL read it, indexed by feature id, with those columns read again as they are stored."""
    numeric = [name for name in frame if frame[name].dtype.kind in "iuf"]
    address = f"{path.as_uri()}?mode=ro"
    # A view has no row ids, and may need functions that only GDAL has.
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(address, uri=True)) as database:
        database.text_factory = lambda stored: stored.decode(errors="replace")
        tests = "".join(f", max(typeof({_quoted(name)}) = 'text')" for name in numeric)
        _, *has_text = database.execute(f"SELECT count(*){tests} FROM {_quoted(layer)}").fetchone()
        for name in (name for name, found in zip(numeric, has_text, strict=True) if found):
            stored = dict(database.execute(f"SELECT _rowid_, {_quoted(name)} FROM {_quoted(layer)}"))
            if all(row in stored for row in frame.index):
                frame[name] = _typed(pd.Series([stored[row] for row in frame.index], frame.index, object))
    return frame


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers if all the text is blank, and otherwise text."""
    cells = exactly_typed(cells.mask(cells.map(lambda cell: isinstance(cell, str) and not cell.strip())))
    return cells.map(str, na_action="ignore").astype(TEXT) if cells.dtype == object else cells


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
