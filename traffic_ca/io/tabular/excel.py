"""Excel workbooks (.xlsx)."""

import math
import warnings
from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.io.files.input_file import InputFile, Wanted
from traffic_ca.io.parts import SHEET_NAMES, named_sheet
from traffic_ca.io.tabular.grid import table_of
from traffic_ca.io.tabular.headings import TOP, find_headings
from traffic_ca.io.tabular.rows import Rows
from traffic_ca.options.advice import setting
from traffic_ca.tables import numbers
from traffic_ca.tables.columns import fits, simple
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import MOST_SHEET_CELLS, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

Sheet = dict[int, dict[int, Any]]  # the filled cells, by row and column from 1: one may lie far from the rest
_MOST_EMPTY_ROWS = 1 << 20  # all that Excel has
_BATCH = 1000  # rows


def read_sheet(file: InputFile) -> Table:
    """The sheet that the user chose, or else the only one with cells, or the one with the wanted table."""
    path, sheet, kind = file.path, file.sheet, file.kind
    named, decimal = file.headings, file.options.get("decimal")
    sheets = {name: rows for name, rows in _sheets(path, sheet) if rows or sheet}
    if not sheets:
        raise InputError(f"{path.name} is empty.")
    if len(sheets) == 1:
        name, rows = sheets.popitem()
        return _table(rows, path.name if sheet is None else f"{path.name} sheet {name}", named, decimal)
    if own := named_sheet(file, sheets):
        return _table(sheets[own], f"{path.name} sheet {own}", named, decimal)
    tables = {}
    for name, rows in sheets.items():
        with suppress(InputError):  # notes and covers need not be tables
            tables[name] = _table(rows, f"{path.name} sheet {name}", named, decimal)
    fitting = [name for name, table in tables.items() if kind and fits(table, kind, named)]
    chosen = fitting or [name for name in sheets if kind and simple(name) in (kind, kind.removesuffix("s"))]
    if len(chosen) != 1 or not set(sheets) - set(tables) <= {*chosen, *_narrow(sheets)}:
        raise InputError(f"{path.name} has the sheets {', '.join(sheets)}. {_how_to_choose(file.wanted)}")
    (name,) = chosen
    if name not in tables:  # reading it again tells its faults
        return _table(sheets[name], f"{path.name} sheet {name}", named, decimal)
    return tables[name]


def _how_to_choose(wanted: Wanted) -> str:
    """The options `sheet` and `matrix` apply to the links and the demand, and not to the other tables."""
    if wanted in SHEET_NAMES:
        return f'Name the right one "{wanted}".'
    if wanted in ("nodes", "turns", "flows"):
        return f"Save the {wanted} as a file of their own."
    return f"Choose one with {setting('matrix' if wanted in ('demand', 'values') else 'sheet')}."


def _narrow(sheets: dict[str, Sheet]) -> list[str]:
    """The sheets with so few cells that they must be notes, and not a table that failed to read."""
    return [name for name, rows in sheets.items() if sum(len(cells) > 2 for cells in rows.values()) < 3]


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as workbook:
        return [sheet.title for sheet in workbook.worksheets]


def _sheets(path: Path, wanted: str | None) -> list[tuple[str, Sheet]]:
    """The values of the visible sheets, or of the wanted one."""
    with _workbook(path) as typed, _workbook(path, data_only=True) as computed:
        names = [sheet.title for sheet in typed.worksheets if wanted or sheet.sheet_state == "visible"]
        if wanted is not None and wanted not in names:
            raise InputError(f"{path.name} has no sheet {wanted!r}. {did_you_mean(wanted, names)}")
        return [(name, _values(typed[name], computed[name])) for name in names if wanted in (None, name)]


@contextmanager
def _workbook(path: Path, *, data_only: bool = False) -> Iterator[Any]:
    import openpyxl

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            closing(openpyxl.load_workbook(file, read_only=True, data_only=data_only)) as workbook,
        ):
            yield workbook
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"{path.name} cannot be read as a workbook ({error}). Save it again.") from None


def _values(typed: Any, computed: Any) -> Sheet:
    """A sheet's cells. A formula gives its stored result, or else stays text, so as not to look empty."""
    typed.reset_dimensions()  # the size that a sheet claims is often wrong
    rows: Sheet = {}
    count = 0
    for row, values in enumerate(typed.iter_rows(values_only=True), 1):
        count += len(values) + 1
        check_size(f"The sheet {typed.title}", count, MOST_SHEET_CELLS, "cells or more")
        if cells := {column: value for column, value in enumerate(values, 1) if value is not None}:
            rows[row] = cells
        elif row - len(rows) > _MOST_EMPTY_ROWS:
            check_size(f"The sheet {typed.title}", row - len(rows), _MOST_EMPTY_ROWS, "empty rows or more")
    if any(_is_formula(value) for cells in rows.values() for value in cells.values()):
        computed.reset_dimensions()
        for row, results in enumerate(computed.iter_rows(), 1):
            for column in rows.get(row, ()):
                if (cell := results[column - 1]).value is not None or cell.data_type != "n":
                    rows[row][column] = cell.value
    return rows


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _table(sheet: Sheet, name: str, named: Collection[str], decimal: str | None) -> Table:
    """A sheet as a table of text. Numeric cells get the decimal mark of the numbers typed in as text."""
    rows, notes = _without_side_notes(sheet, name, named)
    columns = defaultdict(list)
    for cells in rows.values():
        for column, cell in cells.items():
            columns[column].append(cell)
    typed_as_text = pd.Series([text for cells in columns.values() for text in _numerals(cells)], dtype=TEXT)
    mark = decimal or numbers.decimal_mark(typed_as_text)
    if mark is None and not numbers.matches(typed_as_text, numbers.EITHER_WAY).any():
        mark = "."
    table = table_of(_batches(rows, sorted(columns), mark), Source(name), named)
    return replace(table, decimal=mark, doubtful=",", warnings=(*notes, *table.warnings))


def _batches(rows: Sheet, columns: list[int], mark: str | None) -> Iterator[Rows]:
    """The rows as text, some at a time."""
    lines = list(rows)
    for start in range(0, len(lines), _BATCH):
        some = lines[start : start + _BATCH]
        yield Rows.of([_texts(rows[line], columns, mark) for line in some], some)


def _texts(cells: dict[int, Any], columns: list[int], mark: str | None) -> list[str]:
    """A row's text in these sorted columns, up to its last cell."""
    return [_text(cells.get(column), mark) for column in columns[: bisect(columns, max(cells, default=0))]]


def _without_side_notes(sheet: Sheet, name: str, named: Collection[str]) -> tuple[Sheet, list[str]]:
    """The sheet without the cells to the right of its headings, and a warning that names them.

    A column that adjoins the table and is filled in most rows is no note, but has lost its heading.
    """
    from openpyxl.utils import get_column_letter

    filled = (row for row, cells in sheet.items() if any(_text(cell, ".").strip() for cell in cells.values()))
    if not (top := list(islice(filled, TOP))):
        return sheet, []
    columns = sorted({column for row in top for column in sheet[row]})
    texts = [[text.strip() for text in _texts(sheet[row], columns, ".")] for row in top]
    headings, index = find_headings(texts, named)
    last, below = columns[len(headings) - 1], [row for row in sheet if row > top[index]]
    notes = [
        (row, column)
        for row in below
        for column, cell in sheet[row].items()
        if column > last and _text(cell, ".").strip()
    ]
    if 2 * sum(column == last + 1 for _, column in notes) > max(len(below), 2):
        letter = get_column_letter(last + 1)
        raise InputError(f"{name}: column {letter} has values but no heading. Give it one, or delete it.")
    kept = sheet | {row: {c: cell for c, cell in sheet[row].items() if c <= last} for row in below}
    if not notes:
        return kept, []
    row, column = notes[0]
    others = f" So are {len(notes) - 1:,} more cells." if len(notes) > 1 else ""
    return kept, [
        f"{name} cell {get_column_letter(column)}{row} is under no heading, so it is taken for a note and "
        f"left out: {shown(sheet[row][column])}.{others}"
    ]


def _numerals(column: list[Any]) -> list[str]:
    """The cells of text in a column of numbers. A name such as "2,5" says nothing of the decimal mark."""
    texts = [cell.strip() for cell in column if isinstance(cell, str)]
    words = sum(not any(map(str.isdigit, text)) or any(map(str.isalpha, text)) for text in texts)
    figures = sum(cell is not None for cell in column) - words
    return texts if figures >= words else []


def _text(cell: Any, decimal: str | None) -> str:
    if not isinstance(cell, float):
        return "" if cell is None else str(cell).removesuffix(" 00:00:00")
    if cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if decimal is None and math.isfinite(cell):  # 15e-1, since a point would settle what 1,800 means
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return repr(cell).replace(".", decimal or ".")
