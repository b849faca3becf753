"""The tables of a .net or .dmd file. A line `$NAME:COLUMN;COLUMN` starts one, and `*` a comment."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.text import Text, filled_lines
from traffic_ca.io.visum.german import TABLES, english
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import MOST_FIELDS, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

_START = re.compile(r"\$(VISION|VERSION:)", re.IGNORECASE)
_HEADING = re.compile(r"^[ \t]*\$(.*)\n?", re.MULTILINE)
_LANGUAGES = ("ENG", "E", "DEU", "D")


@dataclass(frozen=True)
class Tables:
    """A file's tables, under their English names. Their cells are text."""

    kept: dict[str, Table]
    rows: Counter[str]
    """The length of every table, also of those that were not kept."""
    headings: dict[str, list[str]]
    """All columns of the tables that were kept, as the file spells them."""

    def get(self, name: str, *needed: str) -> Table | None:
        """The table, if it has rows. It is refused if it lacks a `needed` column."""
        table = self.kept.get(name)
        if table is not None and (missing := [column for column in needed if column not in table]):
            raise InputError(
                f"{table.source.name}: the table {name} has no {' or '.join(missing)}. "
                "Save the file from Visum with all attributes."
            )
        return table

    def cell(self, name: str, column: str) -> str:
        """The first cell of a column, or "" if there is none."""
        table = self.kept.get(name)
        return "" if table is None or column not in table else table.frame[column].fillna("").iloc[0].strip()


def first_line(text: Text) -> str:
    """The first line that is neither blank nor a comment."""
    lines = (line.strip() for line in text.head[:20_000].splitlines())
    return next((line for line in lines if line and not line.startswith("*")), "")


def recognises(file: InputFile) -> bool:
    return file.path.is_file() and bool(_START.match(first_line(file.text)))


def read_tables(file: InputFile, wanted: Callable[[str, str], bool]) -> Tables:
    """Read the columns for which `wanted(table, column)` holds, by their English names."""
    growing: dict[str, _Growing] = {}
    rows: Counter[str] = Counter()
    name, table, separator = "", None, ";"
    for heading, line, block in _blocks(file.text):
        if heading is not None:
            name, _, columns = (part.strip() for part in heading.partition(":"))
            name = _table_name(name.upper(), columns)
            separator = next((mark for mark in ";\t, " if mark in columns), separator)
            headings = [each.strip() for each in columns.rstrip(separator).split(separator)]
            check_size(f"{file.name} line {line - 1}", len(headings), MOST_FIELDS, "columns")
            names = list(map(english, headings))
            kept = {each: at for at, each in enumerate(names) if name == "VERSION" or wanted(name, each)}
            table = growing.setdefault(name, _Growing(headings, kept, separator)) if kept else None
            if table is not None and table.headings != headings:
                raise InputError(f"{file.name} line {line - 1} starts {name} again, with other columns.")
        if block and not block.isspace():
            lines, places = data_lines(line, block)
            rows[name] += len(lines)
            if table is not None and len(lines):
                table.extend(file.name, lines, places)
    kept_tables = {name: each.finished(file.name) for name, each in growing.items() if each.places}
    tables = Tables(kept_tables, rows, {name: each.headings for name, each in growing.items()})
    _check_version(file, tables)
    decimal = file.options.get("decimal") or ("," if "," in tables.cell("VERSION", "VERSNR") else None)
    return replace(tables, kept={name: replace(each, decimal=decimal) for name, each in tables.kept.items()})


def data_lines(first: int, block: str) -> tuple[pa.Array, np.ndarray]:
    """The lines that are neither blank nor comments, and their numbers."""
    lines, places = filled_lines(first, block)
    kept = pc.invert(pc.starts_with(pc.utf8_ltrim_whitespace(lines), "*"))
    return lines.filter(kept), places[kept.to_numpy(zero_copy_only=False)]


def _blocks(text: Text) -> Iterator[tuple[str | None, int, str]]:
    """The text in blocks, each with the heading before it if there is one, and its first line's number."""
    for line, piece in text.pieces():
        parts = _HEADING.split(piece) if "$" in piece else [piece]
        for heading, block in zip([None, *parts[1::2]], parts[::2], strict=True):
            line += heading is not None
            yield heading, line, block
            line += block.count("\n")


def _table_name(name: str, columns: str) -> str:
    """The English name. The table of matrices' cells has had several, and is known by its columns."""
    if name.startswith("MATRIX") and "VALUE" in map(english, re.split(r"[;,\s]", columns)):
        return "CELLS"
    return TABLES.get(name, name)


def _check_version(file: InputFile, tables: Tables) -> None:
    language = tables.cell("VERSION", "LANGUAGE").upper()
    if language and language not in _LANGUAGES and len(tables.kept) == 1:
        raise InputError(
            f"{file.name} is a Visum file in the language {language[:20]}. Save it in English or German."
        )
    if tables.cell("VERSION", "FILETYPE").lower() == "trans":
        raise InputError(
            f"{file.name} is a Visum transfer file, which holds only changes. Apply it in Visum, and save "
            "the whole network as .net."
        )


@dataclass
class _Growing:
    """A table that is being read."""

    headings: list[str]
    kept: dict[str, int]  # the position of each column that is wanted
    separator: str
    cells: list[list[pa.Array]] = field(default_factory=list)  # by block, then by column
    places: list[np.ndarray] = field(default_factory=list)

    def extend(self, name: str, lines: pa.Array, places: np.ndarray) -> None:
        rows, width = pc.split_pattern(lines, self.separator), len(self.headings)
        if (pc.list_value_length(rows).to_numpy() != width).any() or _has_quoted_cells(lines, self.separator):
            split = zip(lines.to_pylist(), places, strict=True)
            rows = pa.array([self._split(line, name, place) for line, place in split], rows.type)
        self.cells.append([pc.list_element(rows, at) for at in self.kept.values()])
        self.places.append(places)

    def _split(self, line: str, name: str, place: int) -> list[str]:
        """The slow way, for lines with quoted cells or spare separators."""
        cells, width = line.split(self.separator), len(self.headings)
        if '"' in line and len(line) < csv.field_size_limit():
            quoted = next(csv.reader([line], delimiter=self.separator))
            cells = quoted if len(quoted) >= width else cells
        if len(cells) < width or "".join(cells[width:]).strip():
            raise InputError(
                f"{name} line {place} has {len(cells):,} values, but its table has {width:,} columns. "
                "The file is damaged or cut short."
            )
        return cells[:width]

    def finished(self, name: str) -> Table:
        columns = {
            column: pd.Series(pa.chunked_array(parts), dtype=TEXT).str.strip().replace("", np.nan)
            for column, parts in zip(self.kept, zip(*self.cells, strict=True), strict=True)
        }
        source = Source(name, np.concatenate(self.places), "line")
        return Table(pd.DataFrame(columns), source, from_text=True)


def _has_quoted_cells(lines: pa.Array, separator: str) -> bool:
    return bool(
        pc.any(pc.or_(pc.starts_with(lines, '"'), pc.match_substring(lines, f'{separator}"'))).as_py()
    )
