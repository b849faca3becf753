"""Files that hold a number for each pair of zones, such as an elasticity or a reference cost."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files import opening
from traffic_ca.io.omx.matrices import is_omx, read_matrices
from traffic_ca.io.table import read_table
from traffic_ca.tables import ids
from traffic_ca.tables.columns import DEMAND, recognise, renamed, require, roles_among
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_ENDS = {role: DEMAND[role] for role in ("origin", "destination")}


def read_pair_values(
    file: Path,
    matrix: str | None = None,
    *,
    user_class: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A square frame, or one of origin, destination and value; and the file's checksum.

    `matrix` chooses an OMX file's matrix or a table's column. A run's folder stands for its cost skim,
    or for that of the `user_class` if it has several.
    """
    if is_run := file.is_dir():
        if not (file / "skims.omx").exists():
            raise InputError(f"{file} has no skims.omx. Run it again with `skims = true`.")
        file /= "skims.omx"
    if is_omx(file):
        frames = read_matrices(file)
        names = [name for name in frames if matrix or not is_run or name.startswith("cost")]
        if is_run and user_class and not matrix and len(names) > 1:
            matrix = f"cost_{user_class}"
        return frames[_chosen(file, names, matrix)], opening.checksums(file)
    table, faults = read_table(file, kind="values", encoding=encoding, decimal=decimal), Faults()
    headings = table.frame.columns
    if matrix or roles_among(headings, _ENDS) == _ENDS.keys() or len(headings) < 2:
        frame = _from_list(table, file, matrix, faults)
    else:
        labels = pd.Index(table.ids(headings[0], faults))
        if (ids.positions(headings[1:], labels) < 0).any():
            raise InputError(
                f"{file.name} has no columns origin and destination, and is not a square table with the "
                "same zones down and across. Give it one of these forms."
            )
        frame = pd.DataFrame({zone: table.numbers(zone, faults) for zone in headings[1:]}, labels)
    faults.stop_if_any()
    return frame, dict(table.checksums)


def _from_list(table: Table, file: Path, matrix: str | None, faults: Faults) -> pd.DataFrame:
    found = recognise(table, _ENDS, {})
    require(table, found, list(_ENDS))
    column = _chosen(file, [name for name in table.frame if name not in found.values()], matrix)
    table = renamed(replace(table, frame=table.frame[[*found.values(), column]]), found, _ENDS)
    ends = {end: table.ids(end, faults) for end in _ENDS}
    return pd.DataFrame(ends | {"value": table.numbers(column, faults)})


def _chosen(file: Path, names: list[str], matrix: str | None) -> str:
    if not names:
        raise InputError(f"{file.name} has no values. Add a column or a matrix of them.")
    if matrix is None and len(names) > 1:
        example = f'{{ file = "{file.name}", matrix = "{names[0]}" }}'
        raise InputError(f"{file.name} holds {', '.join(names)}. Choose one, as in {example}.")
    if matrix is not None and matrix not in names:
        raise InputError(f"{file.name} has no matrix or column {matrix!r}. {did_you_mean(matrix, names)}")
    return matrix or names[0]
