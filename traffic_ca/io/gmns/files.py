"""The tables of a GMNS folder, whatever the letter case of their names and columns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import StrPath, existing
from traffic_ca.io.files.text import open_text
from traffic_ca.io.options import TextOptions
from traffic_ca.tables.columns import simple
from traffic_ca.tables.table import Table


def find_file(folder: StrPath, stem: str) -> Path | None:
    """The folder's table of this name, such as link.csv or link.csv.gz for "link"."""
    names = (f"{stem}.csv", f"{stem}.csv.gz")
    files = sorted(Path(folder).iterdir()) if Path(folder).is_dir() else []
    return next((file for file in files if file.name.lower() in names), None)


def recognises(file: InputFile) -> bool:
    """Whether this is a GMNS folder, or its link.csv given as a network."""
    return file.wanted == "links" and folder_of(file.path) is not None


def folder_of(path: Path) -> Path | None:
    """The GMNS folder that a path stands for. Read as a plain table, link.csv would lose lanes and units."""
    if path.is_dir():
        return path if find_file(path, "link") else None
    if path != find_file(path.parent, "link") or find_file(path.parent, "node") is None:
        return None
    return path.parent if "fromnodeid" in simple(open_text(path).head) else None


def own_demand(file: InputFile) -> Path | None:
    return find_file(folder_of(file.path) or file.path, "demand")


@dataclass
class Folder:
    """Reads a folder's tables, and keeps their warnings and checksums."""

    path: Path
    read_table: Callable[[InputFile], Table]
    text_options: TextOptions
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def table(self, stem: str) -> Table | None:
        """None for a table that is absent or has no rows."""
        file = find_file(self.path, stem)
        if file is None:
            return None
        is_empty = not file.stat().st_size
        table = None if is_empty else self.read_table(InputFile(existing(file), None, {**self.text_options}))
        if table is None or not len(table):
            self.warnings.append(f"{file.name} has no rows, and is passed over.")
            return None
        self.warnings += table.warnings
        self.checksums |= table.checksums
        frame = table.frame.mask(table.frame.isin(["NaN", "NULL"]))  # how GMNS writes an empty cell
        return replace(table, frame=frame)


def column(table: Table, *names: str) -> Any:
    """The table's own heading for the first of these columns that has any value, or None."""
    spelled = {simple(name): name for name in table.frame}
    present = (spelled[simple(name)] for name in names if simple(name) in spelled)
    return next((name for name in present if table.words(name).notna().any()), None)


def is_filled(table: Table, name: Any) -> np.ndarray:
    """For each row, whether this column has a value. The name None stands for an absent column."""
    return np.zeros(len(table), bool) if name is None else table.words(name).notna().to_numpy()
