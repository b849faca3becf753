"""The tables of a GMNS folder, whatever the letter case of their names and columns."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from traffic_ca.io.files.opening import StrPath
from traffic_ca.io.files.text import open_text
from traffic_ca.io.table import read_table
from traffic_ca.tables.columns import simple
from traffic_ca.tables.table import Table


def find_file(folder: StrPath, stem: str) -> Path | None:
    names = (f"{stem}.csv", f"{stem}.csv.gz")
    files = sorted(Path(folder).iterdir()) if Path(folder).is_dir() else []
    return next((file for file in files if file.name.lower() in names), None)


def is_gmns(folder: StrPath) -> bool:
    return find_file(folder, "link") is not None


def folder_of(file: StrPath) -> Path | None:
    """The GMNS folder whose link.csv this is. As a plain table, it would lose its lanes and units."""
    file = Path(file).expanduser()
    if file != find_file(file.parent, "link") or find_file(file.parent, "node") is None:
        return None
    return file.parent if "fromnodeid" in simple(open_text(file).head) else None


def demand_file(folder: StrPath) -> Path | None:
    return find_file(folder, "demand")


@dataclass
class Folder:
    """Reads a folder's tables, and keeps their warnings and checksums."""

    path: Path
    text_options: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def table(self, stem: str) -> Table | None:
        """None for a table that is absent or has no rows."""
        file = find_file(self.path, stem)
        if file is None:
            return None
        table = read_table(file, **self.text_options) if file.stat().st_size else None
        if table is None or not len(table):
            self.warnings.append(f"{file.name} has no rows, and is passed over.")
            return None
        self.warnings += table.warnings
        self.checksums |= table.checksums
        frame = table.frame.mask(table.frame.isin(["NaN", "NULL"]))  # how GMNS writes an empty cell
        return replace(table, frame=frame)


def column(table: Table, *names: str) -> Any:
    """The first of these columns that has any value, under the table's own spelling."""
    spelled = {simple(name): name for name in table.frame}
    present = (spelled[simple(name)] for name in names if simple(name) in spelled)
    return next((name for name in present if table.words(name).notna().any()), None)


def is_filled(table: Table, name: Any) -> np.ndarray:
    return np.zeros(len(table), bool) if name is None else table.words(name).notna().to_numpy()
