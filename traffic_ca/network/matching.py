"""Finding the links that the rows of another table refer to, by their end nodes or their ids.

Both sides are given as key columns that can be compared as they are, such as [tail, head] in rows of
the network's nodes. `match_one_to_one` and `match_all` differ in what they do about parallel links.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from traffic_ca.tables import ids

Keys = Sequence[np.ndarray]


def match_one_to_one(listed: Keys, links: Keys) -> np.ndarray:
    """The link of each listed row, or -1. The n-th row with some key gets the n-th link with that key."""
    listed_codes, link_codes = _codes(listed, links)
    size = len(listed_codes) + len(link_codes)

    def numbered(codes: np.ndarray) -> pd.Index:
        return pd.Index(codes + size * pd.Series(codes).groupby(codes).cumcount().to_numpy())

    return numbered(link_codes).get_indexer(numbered(listed_codes))


def match_all(listed: Keys, links: Keys) -> tuple[np.ndarray, np.ndarray]:
    """Every listed row and link that have the same key, as two arrays in the order of the listed rows."""
    left, right = (pd.DataFrame({"key": codes}).reset_index() for codes in _codes(listed, links))
    matches = left.merge(right, on="key", suffixes=("_listed", "_link"))
    return matches["index_listed"].to_numpy(), matches["index_link"].to_numpy()


def moved_rows(old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray | None:
    """The row in `new` of each `old` link, or -1, if the links were reordered or some were left out.

    None if they have stayed in their rows, though perhaps with other ids or end nodes.
    """
    names = [name for name in ("link_id", "direction", "from_node", "to_node") if name in old and name in new]
    if all(old[name].equals(new[name].iloc[: len(old)]) for name in names):
        return None
    rows = match_one_to_one(*([ids.canonical(links[name]) for name in names] for links in (old, new)))
    stayed = (rows == np.arange(len(old))) | (rows < 0)
    return None if stayed.all() and len(new) >= len(old) else rows


def _codes(listed: Keys, links: Keys) -> tuple[np.ndarray, np.ndarray]:
    """One integer for each row of either side, equal where all the key columns are equal."""
    count = len(listed[0])
    codes = np.zeros(count + len(links[0]), np.int64)
    for columns in zip(listed, links, strict=True):
        column_codes, values = pd.factorize(np.concatenate(columns), use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + column_codes)[0]
    return codes[:count], codes[count:]
