"""A table of defaults, which fills the links' empty or zero values by road class or any other column."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, candidates, column, recognise, simple, stated_unit
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table

VALUES = ("capacity", "lane_capacity", "lanes", "speed", "alpha", "beta")
MOST_CLASSES = 40
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description", "source")
_CLASS_HEADINGS = (  # as `simple` writes them, the likeliest first
    *("facilitytype", "factype", "linktypename", "linktype", "roadclass", "roadtype", "highway"),
    *("funcclass", "functionalclass", "fclass", "ftype", "ft", "typeno", "type", "class"),
)


@dataclass(frozen=True, eq=False)
class LinkDefaults:
    """The table as it was read. With no table, nothing is filled."""

    table: Table | None = None
    found: Mapping[str, Any] = field(default_factory=dict)  # the heading of each of VALUES that it has

    @classmethod
    def of(cls, table: Table | None) -> Self:
        if table is None:
            return cls()
        found = recognise(table, {role: LINKS[role] for role in VALUES}, {})
        if not found or not len(table):
            raise InputError(
                f"{table.source.name} gives no defaults. It needs rows, and a column for one of "
                f"{', '.join(VALUES)}."
            )
        defaults = cls(table, found)
        if defaults._goes_by_lanes():
            return cls(table, {role: name for role, name in found.items() if role != "lanes"})
        return defaults

    def _goes_by_lanes(self) -> bool:
        """Whether rows for the same links give other values for other lanes, which are then a key."""
        if self.table is None or "lanes" not in self.found:
            return False
        key = _joined([_key_text(self.table, name) for name in self.keys], len(self.table))
        values = {role: self.table.numbers(name, Faults()) for role, name in self.found.items()}
        differs = pd.DataFrame(values).groupby(key).nunique() > 1
        return bool((differs.pop("lanes") & differs.any(axis=1)).any())

    @property
    def keys(self) -> list[Any]:
        """The columns that choose links."""
        return [name for name in self._others if simple(name) not in _REMARKS]

    @property
    def _others(self) -> list[Any]:
        return [] if self.table is None else [n for n in self.table.frame if n not in self.found.values()]

    def chooses_by(self, heading: Any) -> bool:
        return simple(heading) in map(simple, self.keys)

    @property
    def speed_unit(self) -> str | None:
        return stated_unit("speed", self.found.get("speed", ""))[1]

    @property
    def reading(self) -> TableReading:
        columns = {role: str(name) for role, name in self.found.items()}
        rules = {"where": f"links are chosen by {', '.join(map(str, self.keys))}"} if self.keys else {}
        remarks = tuple(str(name) for name in self._others if name not in self.keys)
        return TableReading(columns, remarks, units={"speed": self.speed_unit}, rules=rules)

    def for_links(self, links: Table, headings: Mapping[str, Any], faults: Faults) -> dict[str, np.ndarray]:
        """Each link's default for each value, or NaN. `headings` are the user's, for the renamed columns.

        An empty key matches any link. Of the rows that match and give the value, that with most keys holds.
        """
        if self.table is None:
            return {}
        table = self.table
        values = pd.DataFrame({role: self._numbers(table, role, faults) for role in self.found})
        ours = pd.DataFrame({key: _key_text(table, key) for key in self.keys}, values.index)
        theirs = {key: _key_text(links, self._link_column(key, links, headings)) for key in self.keys}
        self._refuse_contradictions(table, ours, values, faults)

        filled = {role: np.full(len(links), np.nan) for role in values}
        patterns = [tuple(ours.columns[row]) for row in (ours != "").to_numpy(bool)]
        for keys in sorted(dict.fromkeys(patterns), key=len, reverse=True):
            rows = np.flatnonzero([pattern == keys for pattern in patterns])
            listed = _joined([ours[key].to_numpy()[rows] for key in keys], len(rows))
            wanted = _joined([theirs[key] for key in keys], len(links))
            by_key = values.iloc[rows].groupby(listed).first().reindex(wanted)
            filled = {role: np.where(np.isnan(old), by_key[role], old) for role, old in filled.items()}
        if all(np.isnan(each).all() for each in filled.values()):
            faults.warnings.append(f"{table.source.name} fills nothing, as none of its rows matches a link.")
        return filled

    def _numbers(self, table: Table, role: str, faults: Faults) -> np.ndarray:
        values = table.numbers(self.found[role], faults)
        is_unfit = (values < 0) | (np.isinf(values) & ("capacity" not in role))
        table.refuse(is_unfit, self.found[role], "Use a number, zero or more, or leave it empty.", faults)
        return np.where(is_unfit, 1.0, values)

    def _link_column(self, key: Any, links: Table, headings: Mapping[str, Any]) -> Any:
        """The links' column that a key names, by the user's heading or by ours."""
        assert self.table is not None
        known = {simple(heading): role for role, heading in headings.items() if role in links}
        known |= {simple(name): name for name in links.frame}
        if key in links or simple(key) in known:
            return key if key in links else known[simple(key)]
        if "lanes" in headings and candidates("lanes", LINKS, [key]):
            return headings["lanes"]
        raise InputError(
            f"{self.table.source.name} has the column {shown(key)}, which the links lack, so it cannot "
            f"choose among them. {did_you_mean(key, dict.fromkeys([*VALUES, *links.frame]))}"
        )

    def _refuse_contradictions(
        self, table: Table, keys: pd.DataFrame, values: pd.DataFrame, faults: Faults
    ) -> None:
        key = _joined([keys[name].to_numpy() for name in keys], len(keys))
        differs = (values.notna() & (values != values.groupby(key).transform("first"))).any(axis=1)
        chosen_by = " and ".join(map(str, self.keys)) or "none of its columns"
        faults.each(
            differs,
            lambda row: (
                f"{table.place(row)} gives other values than an earlier row for the same links, which are "
                f"chosen by {chosen_by}. Keep one."
            ),
        )


def class_column(links: Table) -> Any:
    """The column that most likely holds the road class, if there is one."""
    return column(links, *_CLASS_HEADINGS)


def how_to_write(links: Table, lacking: np.ndarray, value: str) -> str:
    """Advice that shows a table of defaults for the `lacking` links, with the classes that they have."""
    heading = class_column(links)
    start = (
        f"Give {setting('link_defaults', 'FILE')} a table like this, with a number at the end of each row:"
    )
    if heading is None:
        return f"{start}\n  {value}\n  ..."
    classes = pd.Series(ids.canonical(links.frame[heading][lacking])).value_counts(sort=False).index
    cells = [
        f'"{name}"' if "," in name else name
        for name in sorted(classes, key=lambda n: (len(n) * n.isdecimal(), n))
    ]
    rows = [f"{cell[:60]}," for cell in cells[:MOST_CLASSES]] + ["..."] * (len(cells) > MOST_CLASSES)
    return "\n  ".join([start, f"{heading},{value}", *rows])


def _key_text(table: Table, key: Any) -> np.ndarray:
    """Cells as they are compared: 7 is 7.0, and letter case does not count. An empty cell is ""."""
    return ids.canonical(table.words(key))


def _joined(columns: list[np.ndarray], count: int) -> np.ndarray:
    """One text for each row of these columns of text."""
    return sum((cells + "\x1f" for cells in columns), np.full(count, "", object))
