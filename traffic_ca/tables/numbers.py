"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from traffic_ca.tables.text import TEXT

INTEGER = r"0|-?[1-9][0-9]{0,17}"
SCIENTIFIC = r"[0-9]([.,][0-9]+)?[eE]\+[0-9]{2}"
EITHER_WAY = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1.234: about one, or over a thousand
_SPACERS = " \u00a0\u202f\u2009'\u2019"
NARROW = {ord(letter) + 0xFEE0: letter for letter in "0123456789+-.,"}  # full-width characters to ASCII
_EXPONENT = r"([eE][-+]?[0-9]+)?"
_SPECIAL = r"(?i:[-+]?(inf|infinity|nan))"


def grouped(decimal: str, spacers: str = _SPACERS) -> str:
    """The pattern of a whole number with thousands separators, also in the Indian 12,34,567."""
    separator = f"[{_other(decimal)}{spacers}]"
    in_threes = rf"[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+"
    indian = rf"[1-9][0-9]?({separator}[0-9]{{2}})+{separator}[0-9]{{3}}"
    return f"{in_threes}|{indian}"


def written_with(decimal: str) -> str:
    """The pattern of any number with this decimal mark."""
    digits = rf"([0-9]+|{grouped(decimal)})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[-+\x{{2212}}]?({digits}){_EXPONENT}|{_SPECIAL}"


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Which cells are wholly of this pattern. Arrow's engine takes linear time on any text."""
    found = pc.match_substring_regex(pa.array(text), f"^(?:{pattern})$")
    return np.array(found.fill_null(False))


def plain(text: pd.Series) -> np.ndarray | None:
    """A column as floats if every cell is a plain number such as 1234.5, or else None. The fast path."""
    try:
        return _floats(text)
    except pa.ArrowInvalid:
        return None


def integers(text: pd.Series) -> pd.Series | None:
    """A column as integers if that loses nothing of its text, as it would for 007 or +7, or else None."""
    whole, start = np.empty(len(text), np.int64), 0
    for cells in _chunks(text):
        try:
            values = _cast(cells, pa.int64())
        except pa.ArrowInvalid:
            return None
        if pc.not_equal(values.cast(cells.type), cells).true_count:
            return None
        whole[start : start + len(cells)] = values.fill_null(0).to_numpy()
        start += len(cells)
    if text.hasnans:
        return pd.Series(pd.arrays.IntegerArray(whole, text.isna().to_numpy()))
    return pd.Series(whole, copy=False)


def holds(text: pd.Series, letter: str) -> bool:
    """A quick test for a character anywhere in a column. On a slice, it may also see the cells around it."""
    buffers = (cells.buffers()[2] for cells in _chunks(text))
    return any(ord(letter) in np.frombuffer(buffer, np.uint8) for buffer in buffers if buffer)


def parse(text: pd.Series, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """The nearest float to each cell (NaN if it is empty), and which cells hold no number."""
    if decimal == "." and (values := plain(text)) is not None:
        return values, np.zeros(len(text), bool)
    if any(pc.string_is_ascii(cells).false_count for cells in _chunks(text)):  # East Asian full-width digits
        text = text.map(lambda cell: cell.translate(NARROW), na_action="ignore").astype(TEXT)
    good = matches(text, written_with(decimal))
    digits = text.where(good).str.replace(f"[{_other(decimal)}{_SPACERS}]", "", regex=True)
    bare = digits.str.replace(decimal, ".").str.replace("\u2212", "-")
    return _floats(bare), ~good & text.notna().to_numpy()


def are_mostly_numbers(text: pd.Series) -> bool:
    """Whether a column is one of numbers, perhaps with a few faults, judged by its first cells."""
    sample = text.iloc[:1000].dropna()
    return 3 * matches(sample, f"{written_with('.')}|{written_with(',')}").sum() >= 2 * len(sample)


def decimal_mark(text: pd.Series) -> str | None:
    """The decimal mark, "." or ",", with which more cells can be read. None if it is a tie."""
    marked = text[text.str.contains("[.,]", na=False)]
    points, commas = (matches(marked, written_with(mark)).sum() for mark in ".,")
    return None if points == commas else "." if points > commas else ","


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."


def _chunks(text: pd.Series) -> list[pa.Array]:
    """A column's Arrow chunks. Converting them one by one needs less memory."""
    cells = pa.array(text.array)
    return cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]


def _cast(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    cells[:100].cast(kind)  # fail early: Arrow would try every cell, and failures are slow
    return cells.cast(kind)


def _floats(text: pd.Series) -> np.ndarray:
    parts = (_cast(cells, pa.float64()).to_numpy(zero_copy_only=False) for cells in _chunks(text))
    return np.concatenate([np.zeros(0), *parts])
