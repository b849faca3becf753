"""Comparing and looking up ids, which may be integers, floats or text."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.tables.numbers import NARROW
from traffic_ca.tables.text import TEXT

_WHOLE_WITH_POINT = re.compile(r"(-?[0-9]+)\.0+")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]{1,30})?[eE]\+[0-9]{2}")  # as NumPy saves ids
_PADDED_OR_SPACED = re.compile(r"0[0-9]+|[0-9]{1,3}( [0-9]{3})+")
_FEW = 2000  # ids that a dict matches sooner than pandas builds an index


def canonical(ids: Any) -> np.ndarray:
    """One text for each id, equal for ids that match: 7, 7.0 and "7" give "7", but "007" stays."""
    codes, distinct = pd.factorize(_as_series(ids))
    return np.array([*map(_canonical_text, distinct.tolist()), ""], dtype=object)[codes]


def positions(ids: Any, known: Any) -> np.ndarray:
    """Where each id first occurs in `known`, or -1.

    Spreadsheets drop leading zeros, so 7 also finds "007" unless that could confuse two ids.
    """
    ids, known = _as_series(ids), _as_series(known)
    if _are_integers(ids) and known.dtype.kind == "i":
        rows = np.flatnonzero(~known.array.isna())
        return np.append(rows, -1)[_look_up(ids.to_numpy(), known.array[rows].to_numpy(np.int64))]
    codes, wanted = pd.factorize(canonical(ids))
    names = canonical(known)
    found = _look_up(wanted, names)
    if (found < 0).any():
        bare_wanted, bare_names = _without_padding(wanted), _without_padding(names)
        found = np.where((found < 0) & (bare_wanted != ""), _look_up(bare_wanted, bare_names), found)
    return np.where(wanted == "", -1, found)[codes]


def groups(ids: Any) -> np.ndarray:
    """A number for each id, equal for ids that match, counted from 0 in order of appearance."""
    ids = _as_series(ids)
    if _are_integers(ids):
        return pd.factorize(ids)[0]
    codes, distinct = pd.factorize(ids, use_na_sentinel=False)
    return pd.factorize(canonical(distinct))[0][codes]


def repeats(ids: Any) -> np.ndarray:
    """Whether each id has occurred before."""
    return pd.Index(groups(ids)).duplicated()


def joined(*columns: pd.Series) -> pd.Series:
    """Concatenate columns of ids. Numbers become text if others are text. Integers never become floats."""
    parts = [column for column in columns if len(column)] or [columns[0]]
    if len({part.dtype for part in parts}) > 1:
        if all(part.dtype.kind in "iu" and str(part.dtype).lower() != "uint64" for part in parts):
            kind = "Int64" if any(part.hasnans for part in parts) else "int64"
            parts = [part.astype(kind) for part in parts]
        else:
            has_text = any(part.dtype == TEXT for part in parts)
            parts = [part.astype(TEXT if has_text else object) for part in parts]
    return pd.concat(parts, ignore_index=True)


def _as_series(ids: Any) -> pd.Series:
    if isinstance(ids, pd.Series | pd.Index | np.ndarray | pd.api.extensions.ExtensionArray):
        return pd.Series(ids, copy=False)
    cells = pd.Series(list(ids), dtype=object)
    return cells.infer_objects() if pd.api.types.infer_dtype(cells, skipna=False) == "integer" else cells


def _are_integers(ids: pd.Series) -> bool:
    return ids.dtype.kind == "i" and not ids.hasnans


def _canonical_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value).strip().translate(NARROW))
    if _SCIENTIFIC.fullmatch(text) and (number := Decimal(text)) == int(number):
        return str(int(number))
    whole = _WHOLE_WITH_POINT.fullmatch(text)
    return whole[1] if whole else text


def _without_padding(names: np.ndarray) -> np.ndarray:
    """The ids without leading zeros or spaces between digits, and "" where two would become the same."""
    bare = {name: name for name in names}
    bare |= {
        name: name.replace(" ", "").lstrip("0") or "0" for name in bare if _PADDED_OR_SPACED.fullmatch(name)
    }
    spellings = pd.Series(bare, dtype=object)
    return spellings.mask(spellings.duplicated(keep=False), "").loc[names].to_numpy()


def _look_up(wanted: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The first place of each wanted value among the known ones, or -1."""
    if len(wanted) + len(known) < _FEW:
        place = {value: row for row, value in reversed(list(enumerate(known.tolist())))}
        return np.array([place.get(value, -1) for value in wanted.tolist()], np.int64)
    index = pd.Index(known, dtype=known.dtype)
    first = np.flatnonzero(~index.duplicated())
    return np.append(first, -1)[index[first].get_indexer(wanted)]
