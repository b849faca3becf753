"""The shapes of GMNS links, from geometry.csv."""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.io.gmns.files import Folder, is_filled
from traffic_ca.tables import ids
from traffic_ca.tables.columns import column
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


def with_shapes(table: Table, folder: Folder, faults: Faults) -> Table:
    """The links with their shapes from geometry.csv, where they have none of their own."""
    own, key = column(table, "geometry"), column(table, "geometry_id")
    lacking = ~is_filled(table, own) & is_filled(table, key)
    if not lacking.any():
        return table
    cells = table.frame[own].to_numpy(object) if own else np.full(len(table), None)
    library = folder.table("geometry")
    if library and (library_key := column(library, "geometry_id")) and (name := column(library, "geometry")):
        rows = ids.positions(table.ids(key, faults, optional=True), library.ids(library_key, faults))
        cells = np.where(lacking & (rows >= 0), library.frame[name].to_numpy(object)[rows], cells)
    if (lost := lacking & pd.isna(cells)).any():
        faults.warnings.append(
            f"{lost.sum():,} links have a {key} with no shape in geometry.csv, and are drawn straight, "
            f"such as {table.place(int(lost.argmax()))}."
        )
    return replace(table, frame=table.frame.drop(columns=[own] if own else []).assign(geometry=cells))
