"""A Visum demand file (.dmd), which holds several matrices."""

from dataclasses import replace

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.matrices import chosen_matrix
from traffic_ca.io.parts import DemandParts, Unused
from traffic_ca.io.visum.tables import Tables, read_tables
from traffic_ca.tables.text import TEXT

_CELL = {"FROMNO": "origin", "TONO": "destination", "VALUE": "trips"}
_COLUMNS = {"MATRIX": ("NO", "CODE", "NAME", "MATRIXTYPE", "OBJECTTYPEREF"), "CELLS": ("MATRIXNO", *_CELL)}


def read_demand(file: InputFile) -> DemandParts:
    """The matrix that the option `matrix` names by its number, code or name, or else the only one."""
    tables = read_tables(file, lambda table, column: column in _COLUMNS.get(table, ()))
    cells = tables.get("CELLS", *_COLUMNS["CELLS"])
    if cells is None and tables.rows["LINK"]:
        raise InputError(f"{file.name} holds a network, not demand. Give the network first, then the demand.")
    if cells is None:
        raise InputError(
            f"{file.name} holds no matrix's values. Save the demand from Visum with its matrices, "
            "or save one matrix in the $V or $O format."
        )
    if cells.frame["MATRIXNO"].hasnans:
        row = int(cells.frame["MATRIXNO"].isna().argmax())
        raise InputError(f"{cells.place(row)}: MATRIXNO is empty. Give the matrix's number.")
    number = chosen_matrix(file, _trip_matrices(tables, cells.frame["MATRIXNO"].unique().tolist()))
    trips = replace(cells, decimal=cells.mark).take(np.flatnonzero(cells.frame["MATRIXNO"] == number))
    frame = trips.frame[list(_CELL)].rename(columns=_CELL)
    periods = tables.rows["TIMESERIESITEM"]
    unused = (Unused(f"the demand's spread over {periods:,} time intervals"),) if periods > 1 else ()
    source = replace(trips.source, name=f"{file.name} matrix {number}")
    return DemandParts(
        replace(trips, frame=frame, source=source, checksums=checksums(file.path)), unused=unused
    )


def _trip_matrices(tables: Tables, numbers: list[str]) -> dict[str, list[str]]:
    """The name and code of each of these matrices, but for skims and those of main zones or stops."""
    matrices: dict[str, list[str]] = {number: [] for number in numbers}
    if (table := tables.get("MATRIX", "NO")) is not None:
        described = table.frame.reindex(columns=_COLUMNS["MATRIX"]).astype(TEXT).fillna("")
        for number, code, name, kind, places in described.itertuples(index=False):
            is_skim = any(word in kind.lower() for word in ("skim", "kenngr"))
            if is_skim or any(word in places.lower() for word in ("main", "stop")):
                matrices.pop(number, None)
            elif number in matrices:
                matrices[number] = [each for each in (name, code) if each]
    return matrices
