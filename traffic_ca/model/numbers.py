"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

INTEGER = r"0|-?[1-9][0-9]{0,17}"  # text that an int64 gives back unchanged
EITHER_WAY = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1.234: about one, or over a thousand
_SPACERS = " \u00a0\u202f\u2009'\u2019"
_EXPONENT = r"([eE][-+]?[0-9]+)?"
_SPECIAL = r"(?i:[-+]?(inf|infinity|nan))"


def grouped(decimal: str, spacers: str = _SPACERS) -> str:
    """The pattern of a whole number with thousands separators, also in the Indian 12,34,567."""
    separator = f"[{_other(decimal)}{spacers}]"
    return (
        rf"[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+|[1-9][0-9]?({separator}[0-9]{{2}})+{separator}[0-9]{{3}}"
    )


def written_with(decimal: str) -> str:
    """The pattern of any number with this decimal mark."""
    digits = rf"([0-9]+|{grouped(decimal)})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[-+\x{{2212}}]?({digits}){_EXPONENT}|{_SPECIAL}"


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Which cells are wholly of this pattern. Arrow's engine takes linear time on any text."""
    found = pc.match_substring_regex(pa.array(text), f"^(?:{pattern})$")
    return np.array(found.fill_null(False))


def parse(text: pd.Series, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """The nearest float to each cell (NaN if it is empty), and which cells hold no number."""
    if decimal == ".":
        try:
            return _floats(text), np.zeros(len(text), bool)
        except pa.ArrowInvalid:
            pass
    good = matches(text, written_with(decimal))
    digits = text.where(good).str.replace(f"[{_other(decimal)}{_SPACERS}]", "", regex=True)
    plain = digits.str.replace(decimal, ".").str.replace("\u2212", "-")
    return _floats(plain), ~good & text.notna().to_numpy()


def decimal_mark(columns: Iterable[pd.Series]) -> str | None:
    """The mark that most cells can only be read with, or None if no cell tells."""
    lead = 0  # of the point over the comma
    for text in columns:
        marked = text[text.str.contains(".", regex=False) | text.str.contains(",", regex=False)]
        point, comma = matches(marked, written_with(".")), matches(marked, written_with(","))
        lead += int(point.sum()) - int(comma.sum())
        if (point & comma).any() and matches(text, "[0-9]{4,}").any():
            # Beside a plain 2500, the mark in 1.234 does not separate thousands.
            lead += int(np.where(marked[point & comma].str.contains(",", regex=False), -1, 1).sum())
    return None if lead == 0 else "." if lead > 0 else ","


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."


def _floats(text: pd.Series) -> np.ndarray:
    return np.require(pc.cast(pa.array(text), pa.float64()).to_numpy(zero_copy_only=False), requirements="W")
