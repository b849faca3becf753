"""What all TNTP files share: <TAGS> at the top, ~ comments, and rows of values between spaces."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.errors import InputError, shown
from traffic_ca.io.files import opening
from traffic_ca.io.files.text import Text, filled_lines, words
from traffic_ca.io.tabular.rows import Rows, frame_of
from traffic_ca.tables import numbers
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_LINKS, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

TAG = re.compile(r'^[^\S\n]*"?<([A-Za-z][^<>\n]{0,60})>(.*)', re.MULTILINE)
COMMENT = re.compile(r"[~#].*")
DATA = re.compile(
    r'^[^\S\n]*(?:[-+]?[0-9][0-9.,]*(?:[\s:;]|$)|"?origin\b(?=[\s:]*[0-9])|origin[0-9])',
    re.MULTILINE | re.IGNORECASE,
)
TRIPS = re.compile(r"^[^\S\n]*origin[ \t:]*[0-9]+\s+(origin|[0-9]+[ \t]*:)", re.MULTILINE | re.IGNORECASE)
_USED_TAGS = (
    *("NUMBER OF ZONES", "NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE"),
    *("TOTAL OD FLOW", "TOLL FACTOR", "DISTANCE FACTOR"),
)


def tag_name(written: str) -> str:
    """A tag in its usual form, such as FIRST THRU NODE for first_through_node."""
    return " ".join(written.upper().replace("_", " ").replace("THROUGH", "THRU").split())


@dataclass(frozen=True)
class Header:
    """All that comes before the first row of data."""

    text: Text
    tags: dict[str, tuple[str, int]]  # each tag's value and line
    column_comment: str  # the comment that names the columns, or else the last one
    end: int  # the line of the first data

    @classmethod
    def of(cls, text: Text, faults: Faults) -> "Header":
        tags: dict[str, tuple[str, int]] = {}
        first, piece = next((item for item in text.pieces() if not item[1].isspace()), (1, ""))
        closing = re.search(r"<\s*END\s+OF\s+METADATA\s*>", piece, re.IGNORECASE)
        is_closed = closing and not TRIPS.search(piece, 0, closing.start())
        data = DATA.search(piece, closing.end() if closing and is_closed else 0)
        lines = piece[: data.start() if data else None].split("\n")
        column_comment, end = "", first + len(lines) - 1 + (data is None)
        past_tags = False
        for number, line in enumerate(lines, first):
            if tag := TAG.match(line):
                name = tag_name(tag[1])
                _note_tag(tags, name, tag[2].strip(), number, text.name, faults)
                past_tags = name == "END OF METADATA"
            elif line.strip().startswith(("~", "#")) or (line.strip() and not any(map(str.isdigit, line))):
                column_comment = (
                    line if len(line.split()) > 2 and "cap" not in column_comment.lower() else column_comment
                )
            elif line.strip() and past_tags:
                end = min(end, number)  # faulty data, not a title
        return cls(text, tags, column_comment, end)

    def number(self, tag: str, faults: Faults, *, whole: bool = False) -> float | None:
        """A tag's value. None if it is absent, empty, or -1 for "unknown"."""
        value, line = self.tags.get(tag, ("", 0))
        if value in ("", "-1"):
            return None
        cell = pd.Series([value], dtype=TEXT)
        decimal = numbers.decimal_mark(cell) or ("," if value.startswith("0,") else ".")
        (number,), _ = numbers.parse(cell, decimal)
        if math.isfinite(number) and number >= 0 and (number.is_integer() or not whole):
            return float(number)
        kind = "a whole number" if whole else "a number"
        faults.add(f"{self.text.name} line {line}: <{tag}> is {shown(value)}. Use {kind}, zero or more.")
        return None

    def body(self) -> Iterator[tuple[int, str]]:
        """The pieces of the file from its first data, without comments."""
        for first, piece in self.text.pieces():
            if first < self.end:
                parts = piece.split("\n", self.end - first)
                first, piece = self.end, parts[-1] if len(parts) > self.end - first else ""
            yield first, COMMENT.sub("", piece) if "~" in piece or "#" in piece else piece

    def rows(self) -> list[Rows]:
        """The rows of data, in batches."""
        batches: list[Rows] = []
        count = 0
        for first, piece in self.body():
            lines, line_numbers = filled_lines(first, piece.replace(";", " ").replace(":", " "))
            batches.append(Rows.of(words(lines), line_numbers))
            count += len(lines)
            check_size(self.text.name, count, MOST_LINKS, "rows or more")
        return batches

    def table(self, batches: list[Rows], names: list[str], decimal: str | None, faults: Faults) -> Table:
        """The rows that have one value for each name. The others are faults, as values may have shifted."""
        complaint = f"where {len(names)} are expected. Complete the line, or start it with ~ to leave it out."
        for rows in batches:
            rows.refuse(rows.widths != len(names), Source(self.text.name, word="line"), complaint, faults)
        frame, lines = frame_of((rows[rows.widths == len(names)] for rows in batches), names)
        source = Source(self.text.name, lines, "line")
        checksums = opening.checksums(self.text.path)
        return Table(frame, source, decimal, from_text=True, warnings=self.text.warnings, checksums=checksums)


def _note_tag(
    tags: dict[str, tuple[str, int]], name: str, value: str, line: int, file: str, faults: Faults
) -> None:
    value = value if name == "ORIGINAL HEADER" else COMMENT.sub("", value).strip(' \t;,"')
    first_value, _ = tags.setdefault(name, (value, line))
    if name in _USED_TAGS and value != first_value:
        faults.add(f"{file} line {line}: <{name}> is given twice. Keep one.")
    if name not in _USED_TAGS and (nearest := get_close_matches(name, _USED_TAGS, 1, 0.87)):
        faults.warnings.append(f"{file} line {line}: <{name}> is not used. Did you mean <{nearest[0]}>?")


def usual_width(name: str, batches: list[Rows], least: int) -> int:
    """How many values most rows have."""
    widths = np.concatenate([np.zeros(0, int), *(rows.widths for rows in batches)])
    if not len(widths):
        raise InputError(f"{name} has no rows of data. It may be cut short.")
    counts = np.bincount(np.minimum(widths, 100))
    return max(least, len(counts) - 1 - int(counts[::-1].argmax()))


def whole_numbers(table: Table, column: str, faults: Faults) -> np.ndarray:
    """TNTP's ids, or -1 for one that is faulty."""
    cells = pa.array(table.frame[column])
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.int64()).to_numpy()
    values = table.numbers(column, Faults(), unread=-1)
    good = (values >= 0) & (values < 2**53) & (values == np.floor(values))
    table.refuse(~good, column, "Use a whole number, zero or more.", faults)
    return np.where(good, values, -1).astype(np.int64)
