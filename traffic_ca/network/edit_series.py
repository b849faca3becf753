"""Many edits in a row, with the outcome of `Network.edit` on each in turn, at the cost of about two.

`Network.edit` copies and checks the whole table of links. So edits that are plainly sound are made on
arrays, and the table is checked once after them. Any other goes to `Network.edit`, which has the messages.
"""

import copy
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.edit_columns import Labels, NotPlain, Numbers, column_of, require
from traffic_ca.network.edits import IDENTITY, NEEDED, Cells, Undo, length_warnings, with_edited_columns
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.capacity import capacities_to_come, lacking_capacity
from traffic_ca.network.parsing.links import DEFAULTS, NUMBERS
from traffic_ca.network.parsing.nodes import extended

_NO_ROWS = np.empty(0, np.int64)
_PLAIN_ID = re.compile(r"[\w-]+", re.ASCII)


class EditSeries:
    """Makes these `edits`, one for each call of `apply`. Links may still lack capacities after them."""

    def __init__(self, network: Network, edits: Sequence[Cells]) -> None:
        self._room = sum(len(_listed(edit.get("add") or [])) for edit in edits)
        self._draft = _Draft(network, self._room)

    def apply(self, edit: Cells) -> np.ndarray:
        """Make one edit, and return the rows that its `where` chose. A faulty edit changes nothing."""
        with suppress(NotPlain):
            return self._draft.apply(edit)
        before = self.network()
        with capacities_to_come(bool(lacking_capacity(before.links).any())):
            self._draft = _Draft(before.edit(**edit), self._room)
        return np.flatnonzero(before.select(edit["where"])) if "where" in edit else _NO_ROWS

    def network(self) -> Network:
        """The network after the edits so far."""
        with capacities_to_come():
            self._draft = _Draft(self._draft.finished(), self._room)
        return self._draft.before


class _Draft:
    """A network's links while plain edits change them. An edit that raises NotPlain has changed nothing."""

    def __init__(self, before: Network, room: int) -> None:
        self.before = before
        self._count, self._size = len(before.links), len(before.links) + room
        self._columns: dict[str, Numbers | Labels] = {}  # those that an edit has used so far
        self._closed = np.zeros(self._size, bool)  # by these edits
        self._added: list[dict[str, Any]] = []
        self._nodes: dict[Any, None] = {}  # the ids in their order, once a link is added
        self._edited: list[str] = []
        self._given = set(before.given)
        self._warnings: list[str] = []

    def apply(self, edit: Cells) -> np.ndarray:
        if edit.keys() == {"add"}:
            self._add([dict(link) for link in _listed(edit["add"])])
            return _NO_ROWS
        values, factors, closes = edit.get("set", {}), edit.get("scale", {}), edit.get("close", False)
        require("where" in edit and edit.keys() <= {"where", "set", "scale", "close"})
        require((values or factors or closes) and edit.get("close", True) is True)
        rows = self._chosen(edit["where"])
        self._change(rows, values, factors)
        self._closed[rows] |= closes
        return rows

    def _column(self, name: str) -> Any:
        if name not in self._columns:
            require(name in self.before.links and name != "geometry")
            column = self._columns[name] = column_of(self.before.links[name], self._size)
            for row, link in enumerate(self._added, len(self.before.links)):
                column.add(row, link.get(name, DEFAULTS.get(name)))
        return self._columns[name]

    def _chosen(self, where: Cells) -> np.ndarray:
        chosen = np.ones(self._count, bool)
        for name, wanted in where.items():
            require(isinstance(column := self._column(name), Labels))
            chosen &= column.holding(_listed(wanted))[: self._count]
        require(len(rows := chosen.nonzero()[0]))
        return rows

    def _change(self, rows: np.ndarray, values: Cells, factors: Cells) -> None:
        names = [*values, *factors]
        require(len({*names} - {*IDENTITY, self.before._modes.column}) == len(names))
        new = {name: self._column(name).checked(value) for name, value in values.items()}
        for name, factor in factors.items():
            require(isinstance(column := self._column(name), Numbers) and column.checked(factor) >= 0)
            with np.errstate(over="ignore", invalid="ignore"):
                new[name] = column.cells[rows] * factor
        require(all(self._column(name).can_change(rows) for name in names))
        if new:
            _require_sound({"capacity": self._column("capacity").cells[rows]} | new)
        for name, cells in new.items():
            self._column(name).change(rows, cells)
        self._record(new, names)

    def _add(self, links: list[dict[str, Any]]) -> None:
        require(links)
        for link in links:
            require(link.keys() >= {*NEEDED} and self.before._modes.column not in link)
            link |= {name: self._column(name).checked(value) for name, value in link.items()}
            _require_sound(link)
            if "direction" in self.before.links:
                require(link.setdefault("direction", 1) in (1, -1))
        self._name(links)
        self._add_nodes({link[end] for link in links for end in ("from_node", "to_node")})
        if any("length" not in link for link in links) and self._column("length").cells[: self._count].any():
            self._warnings += length_warnings(links, [link["link_id"] for link in links])
        for link in links:
            for name, column in self._columns.items():
                column.add(self._count, link.get(name, DEFAULTS.get(name)))
            self._count += 1
            self._added.append(link)
            self._record(link, ["toll"] if link.get("toll") else [])

    def _name(self, links: list[dict[str, Any]]) -> None:
        """Number the new links that have no id, and require that each link's key is its own."""
        require(isinstance(column := self._column("link_id"), Labels))
        if unnamed := [link for link in links if "link_id" not in link]:
            highest = max([column.highest, *(link["link_id"] for link in links if "link_id" in link)])
            for number, link in enumerate(unnamed, highest + 1):
                link["link_id"] = column.checked(number)
        keys = {(link["link_id"], link.get("direction", 1)) for link in links}
        require(len(keys) == len(links))
        for link_id, direction in keys:
            require(_PLAIN_ID.fullmatch(str(link_id)))
            if link_id in column:
                require(direction not in self._column("direction").cells[column.holding([link_id])])

    def _add_nodes(self, ends: set[Any]) -> None:
        """Each edit's new nodes follow those of the edits before it, in rising order."""
        self._nodes = self._nodes or dict.fromkeys(self.before.nodes["node_id"].tolist())
        if new := [end for end in ends if end not in self._nodes]:
            require(self.before.nodes["node_id"].dtype == np.int64 and all(type(end) is int for end in new))
            self._nodes |= dict.fromkeys(sorted(new))

    def _record(self, cells: Cells, edited: list[str]) -> None:
        self._given |= {name for name in DEFAULTS.keys() & cells if np.any(cells[name] != DEFAULTS[name])}
        self._edited += edited

    def finished(self) -> Network:
        """The network with these edits."""
        changed = {name: column for name, column in self._columns.items() if column.changed.any()}
        if not (self._added or changed or self._closed.any()):
            return self.before
        network = copy.copy(self.before)
        if new_nodes := list(self._nodes)[len(network.nodes) :]:
            network._set(nodes=extended(network.nodes, pd.Series(new_nodes)))
        if self._added:
            network = network.edit(add=self._added)
        old, closed = network.links, self._closed[: self._count]
        new = {name: pd.array(each.cells[: self._count], old[name].dtype) for name, each in changed.items()}
        undo = [Undo(old[[name]][each.changed[: self._count]]) for name, each in changed.items()]
        if closed.any():
            new["closed"] = closed | ~network.is_open
            undo.append(Undo(pd.DataFrame({"closed": ~network.is_open})[closed]))
        network._set(
            _modes=network._modes.overruling(closed),
            _undo=(*network._undo, *undo),
            given=network.given | self._given,
        )
        return network.replace(
            links=old.assign(**new) if new else None,
            warnings=dict.fromkeys([*self.before.warnings, *self._warnings]),
            notes=with_edited_columns(self.before.notes, self._edited),
        )


def _require_sound(cells: Mapping[str, Any]) -> None:
    """Require numbers that any link may have, whether it is open or not."""
    require(np.all(cells["capacity"] > 0))
    for name in (cells.keys() & NUMBERS) - {"capacity"}:
        require(np.all(np.isfinite(cells[name]) & (name == "toll" or cells[name] >= 0)))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
