"""The tables of a GMNS folder, whatever the letter case of their names and columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import StrPath, existing
from traffic_ca.io.files.text import open_text
from traffic_ca.io.options import TextOptions
from traffic_ca.network.parsing.gmns_links import without_nulls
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
    links_name: str = "link"
    """The stem of the links' file. Beside link_2030.csv, node_2030.csv goes before node.csv."""
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def table(self, stem: str) -> Table | None:
        """None for a table that is absent or has no rows."""
        namesake = re.sub("links?", stem, self.links_name.lower(), count=1)
        file = find_file(self.path, namesake) if stem in namesake else None
        file = file or find_file(self.path, stem)
        if file is None:
            return None
        is_empty = not file.stat().st_size
        table = None if is_empty else self.read_table(InputFile(existing(file), None, {**self.text_options}))
        if table is None or not len(table):
            self.warnings.append(f"{file.name} has no rows, and is passed over.")
            return None
        self.warnings += table.warnings
        self.checksums |= table.checksums
        return without_nulls(table)

    def passed_over(self) -> list[Path]:
        """The tables that have not been read, but for the demand, which is read on its own."""
        files = (
            file for file in sorted(self.path.iterdir()) if file.name.lower().endswith((".csv", ".csv.gz"))
        )
        return [
            file
            for file in files
            if file.name not in self.checksums and file != find_file(self.path, "demand")
        ]


def is_filled(table: Table, name: Any) -> np.ndarray:
    """For each row, whether this column has a value. The name None stands for an absent column."""
    return np.zeros(len(table), bool) if name is None else table.words(name).notna().to_numpy()
