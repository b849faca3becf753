"""What the GMNS specification demands of the columns that a network may carry under its names."""

from collections.abc import Collection
from math import inf

import pandas as pd

from traffic_ca.tables.text import TEXT

_RANGES = {
    "length": (0, inf),
    "capacity": (0, inf),
    "grade": (-100, 100),
    "row_width": (0, inf),
    "z_coord": (-inf, inf),
}
_CHOICES: dict[str, Collection[str]] = {
    "bike_facility": (
        *("unseparated bike lane", "buffered bike lane", "separated bike lane", "counter-flow bike lane"),
        *("paved shoulder", "shared lane", "shared use path", "off-road unpaved trail", "other", "none"),
    ),
    "ped_facility": ("unknown", "none", "shoulder", "sidewalk", "offstreet_path"),
    "parking": ("unknown", "none", "parallel", "angle", "other"),
    "ctrl_type": ("none", "yield", "stop", "4_stop", "signal"),
}
_REFERENCES = {"parent_link_id": "link_id", "parent_node_id": "node_id"}
FASTEST = 200  # the highest free_speed


def invalid_columns(table: pd.DataFrame) -> list[str]:
    """The columns of link.csv or node.csv that hold a value which the specification forbids."""
    return [name for name in table if not _is_valid(name, table)]


def _is_valid(name: str, table: pd.DataFrame) -> bool:
    if name not in {*_RANGES, *_CHOICES, *_REFERENCES}:
        return True
    cells = table[name].dropna()
    cells = cells[cells.astype(object) != ""]
    if name in _RANGES:
        return bool(pd.to_numeric(cells, errors="coerce").astype(float).between(*_RANGES[name]).all())
    allowed = _CHOICES.get(name) or table.get(_REFERENCES[name], pd.Series()).astype(TEXT)
    return bool(cells.astype(TEXT).isin(allowed).all())
