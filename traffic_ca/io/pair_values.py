"""Files that hold a number for each pair of zones, such as an elasticity or a reference cost."""

from pathlib import Path

import pandas as pd

from traffic_ca.demand.layouts import lists_od_pairs
from traffic_ca.demand.pair_values import read_value_list, read_value_square, value_columns
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files import opening
from traffic_ca.io.omx.matrices import is_omx, read_matrices
from traffic_ca.io.table import read_table
from traffic_ca.tables.faults import Faults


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
    if matrix or lists_od_pairs(table) or table.frame.shape[1] < 2:
        frame = read_value_list(table, _chosen(file, value_columns(table), matrix), faults)
    else:
        frame = read_value_square(table, faults)
    faults.stop_if_any()
    return frame, dict(table.checksums)


def _chosen(file: Path, names: list[str], matrix: str | None) -> str:
    """The matrix or column to read: the one that is asked for, or else the only one."""
    if not names:
        raise InputError(f"{file.name} has no values. Add a column or a matrix of them.")
    if matrix is None and len(names) > 1:
        example = f'{{ file = "{file.name}", matrix = "{names[0]}" }}'
        raise InputError(f"{file.name} holds {', '.join(names)}. Choose one, as in {example}.")
    if matrix is not None and matrix not in names:
        raise InputError(f"{file.name} has no matrix or column {matrix!r}. {did_you_mean(matrix, names)}")
    return matrix or names[0]
