"""Parquet and GeoParquet."""

import json
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from traffic_ca.demand.layouts import with_row_labels
from traffic_ca.errors import InputError
from traffic_ca.io.files.memory import release_memory
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import MOST_PAIRS, check_size
from traffic_ca.tables.table import Table


def parquet_table(path: Path) -> Table:
    """The file's table, with the CRS of its shapes if it is GeoParquet."""
    from pyarrow.parquet import ParquetFile

    try:
        with path.open("rb") as file:
            parquet = ParquetFile(file)
            check_size(path.name, parquet.metadata.num_rows, MOST_PAIRS, "rows")
            geo = json.loads((parquet.schema_arrow.metadata or {}).get(b"geo", "null"))
            frame = parquet.read(use_threads=False).to_pandas(self_destruct=True, use_threads=False)
        release_memory()
        crs = None
        if geo:
            shapes = geo["primary_column"]
            crs = geo["columns"][shapes].get("crs", "OGC:CRS84")  # the format's default
            frame = frame if "geometry" in frame else frame.rename(columns={shapes: "geometry"})
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path.name} cannot be read as Parquet ({error}). Write it again.") from None
    return replace(Table.of(with_row_labels(frame), path.name), source=Source(path.name), crs=crs)
