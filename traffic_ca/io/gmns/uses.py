"""Which links and movements are open to cars, by their allowed_uses."""

import re

import numpy as np

from traffic_ca.io.gmns.files import column
from traffic_ca.tables.table import Table

# Single letters are Path4GMNS's codes. A use in neither set, such as truck, opens a link to some vehicles.
_ANY_CAR = {"all", "auto", "car", "sov", "drive", "a", "c", "p"}
_NO_ROAD_TRAFFIC = {
    *("walk", "w", "ped", "pedestrian", "foot", "bike", "b", "bicycle"),
    *("bus", "transit", "tram", "rail", "railway", "aeroway", "parking", "shoulder", "none"),
}


class Uses:
    """Reads allowed_uses, with the groups that a use_group table defines."""

    def __init__(self, table: Table | None = None) -> None:
        names = [column(table, name) for name in ("use_group", "uses")] if table else [None]
        self._groups = dict(zip(*map(table.words, names), strict=True)) if table and all(names) else {}

    def _members(self, cell: object) -> set[str]:
        """The uses in a cell, with those of the groups that it names."""
        found: set[str] = set()
        waiting = [cell]
        for text in waiting:
            new = set(re.findall(r"[^,;|\s]+", text)) - found if isinstance(text, str) else set()
            found |= new
            waiting += [self._groups.get(name) for name in new]
        return found - (self._groups.keys() - _ANY_CAR)

    def classify(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are closed to road traffic, and those that are open to only some of it."""
        name = column(table, "allowed_uses", "allowed_use")
        if name is None:
            return np.zeros(len(table), bool), np.zeros(len(table), bool)
        cells = table.words(name)
        uses = {cell: members for cell in cells.dropna().unique() if (members := self._members(cell))}
        closed = cells.isin([cell for cell in uses if uses[cell] <= _NO_ROAD_TRAFFIC]).to_numpy()
        not_for_all = cells.isin([cell for cell in uses if not uses[cell] & _ANY_CAR]).to_numpy()
        return closed, not_for_all & ~closed
