"""CSV and similar text: any separator, with or without quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import pyarrow.compute as pc

from traffic_ca.errors import InputError
from traffic_ca.io.files.opening import BLOCK
from traffic_ca.io.files.text import Text, filled_lines, words
from traffic_ca.io.tabular.grid import table_of
from traffic_ca.io.tabular.headings import TOP, usual_names
from traffic_ca.io.tabular.own_csv import unguarded
from traffic_ca.io.tabular.rows import Rows
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import LONGEST_LINE
from traffic_ca.tables.table import Table

_SEPARATORS = "\t;|, "  # in order of preference
_STATED = re.compile(r'\s*"?sep=(.)"?[ \t]*\n', re.IGNORECASE)  # a line that Excel understands
_DICTIONARY_FIELD = re.compile(r'^"([^"\n]*)",[A-Za-z]+,', re.MULTILINE)  # a name and a type, as in "ID",I,


def read_delimited(text: Text, named: Collection[str], dictionary: Text | None = None) -> Table:
    """The file's table, with every cell as text. `named` are the user's own column names.

    The `dictionary` is the .dcc file in which TransCAD keeps the headings of its exports.
    """
    if re.match(r"\s*<(!doctype|html|\?xml)", text.head[:1000], re.IGNORECASE):
        raise InputError(f"{text.name} is a web page or XML, not a table. Download or export it again.")
    headings = [] if dictionary is None else _DICTIONARY_FIELD.findall(dictionary.head)
    usual_limit = csv.field_size_limit(LONGEST_LINE)
    try:
        stated = _STATED.match(text.head[:1000])
        separator = stated[1] if stated and stated[1] in _SEPARATORS else _separator(text.head, named)
        source = Source(text.name, word="line")
        table = table_of(_rows(text, separator), source, named, separator, headings)
    finally:
        csv.field_size_limit(usual_limit)
    # The separator hints at the decimal mark. With semicolons, both 1.234 and 1,234 may mean 1234.
    return replace(table, frame=unguarded(table.frame), doubtful={",": "", ";": ".,"}.get(separator, ","))


def _separator(head: str, named: Collection[str]) -> str:
    """The separator that gives most known column names, or else most rows of equal width."""
    top = head[: 2 * BLOCK].split("\n")
    lines = list(islice((line for line in top if line.strip(_SEPARATORS)), TOP))

    merits = {}
    for separator in _SEPARATORS:
        spaced = separator == " "
        trimmed = (line.strip() if spaced else line for line in lines)
        rows = list(csv.reader(trimmed, delimiter=separator, skipinitialspace=True))
        for width, agreeing in Counter(len(cells) for cells in rows if len(cells) > 1).most_common(1):
            if not spaced or 2 * agreeing > len(rows):
                known = max(usual_names(cells, named) for cells in rows if len(cells) == width or not spaced)
                merits[separator] = (known, agreeing)
    return max(merits, key=merits.__getitem__, default=",")


def _rows(text: Text, separator: str) -> Iterator[Rows]:
    """The file's rows in batches. Text with no quotes is split by Arrow, ten times as fast as by `csv`."""
    pieces = text.pieces()
    for first, piece in pieces:
        if '"' in piece:
            yield _quoted_rows(text.name, first, piece, pieces, separator)
        else:
            lines, numbers = filled_lines(first, piece)
            yield Rows.of(words(lines) if separator == " " else pc.split_pattern(lines, separator), numbers)


def _quoted_rows(name: str, first: int, piece: str, later: Iterator[tuple[int, str]], separator: str) -> Rows:
    """The rows of a piece, and of the `later` ones that a quoted cell runs into."""
    rows: list[list[str]] = []
    numbers = [first]
    unclosed = False

    def lines() -> Iterator[str]:
        nonlocal unclosed
        current: str | None = piece
        while current is not None:
            for line in io.StringIO(current):
                yield line.strip(" \n") + "\n" if separator == " " else line
            if numbers[-1] == first + reader.line_num:
                return
            current = next(later, (0, None))[1]
        unclosed = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            has_breaks = first + reader.line_num > numbers[-1] + 1
            is_stray = has_breaks and any(_swallows_rows(cell, len(cells), separator) for cell in cells)
            if unclosed or is_stray:
                raise csv.Error
            rows.append(cells)
            numbers.append(first + reader.line_num)
    except csv.Error:
        raise InputError(
            f'{name} line {numbers[-1]}: a quote (") opens here and is not closed. Close it or remove it.'
        ) from None
    return Rows.of(rows, numbers[:-1])


def _swallows_rows(cell: str, width: int, separator: str) -> bool:
    """Whether a cell of several lines is really rows, between one stray quote and the next."""
    breaks = cell.count("\n")
    is_shape = cell.lstrip()[:5].upper() in ("LINES", "MULTI")
    if separator == " " or is_shape or width < 3 or not breaks:
        return False
    return cell.count(separator) == breaks * (width - 1)
