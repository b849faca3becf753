"""Edits: closing, changing and adding links, and changing turns. The old links keep their rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.network.parsing.links import NUMBERS
from traffic_ca.network.turn_edits import changed_rules, chosen_rules
from traffic_ca.options.values import amount, is_number
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.text import infer_types

Cells = Mapping[str, Any]

IDENTITY = ("link_id", "direction", "from_node", "to_node")
NEEDED = ("from_node", "to_node", "free_flow_time", "capacity")


class Undo(NamedTuple):
    """What an edit overwrote. Elastic demand needs the network as it was before, for its reference costs."""

    cells: pd.DataFrame  # of the links, indexed by row. An added link was closed.
    turns: pd.DataFrame | None = None  # rules


class Edited(NamedTuple):
    """The outcome of an edit, from which `Network.edit` makes the new network."""

    links: pd.DataFrame
    columns: list[str]  # those whose values the edit changed
    undo: Undo
    warnings: tuple[str, ...] = ()
    turns: pd.DataFrame | None = None  # the new rules of the turns that it changed


def edit(
    network: NetworkTables,
    u_turns: str | float,
    *,
    where: Cells | None = None,
    turn: Cells | None = None,
    close: bool | None = None,
    set: Cells | None = None,
    scale: Cells | None = None,
    add: Cells | Iterable[Cells] | pd.DataFrame | None = None,
) -> Edited:
    """Add links, or else close, set and scale those that match `where`, or the turns that match `turn`."""
    changes = close is not None or set or scale
    if add is not None:
        if changes or where is not None or turn is not None:
            others = ("where" if turn is None else "turn") + ", close, set or scale"
            raise InputError(f"`add` cannot share an edit with {others}. Make two edits.")
        return _with_added(network, _added_rows(add))
    if not changes:
        raise InputError("The edit changes nothing. Give it close, set, scale or add.")
    set, scale = _checked_cells("set", set or {}), _checked_cells("scale", scale or {})
    if close not in (None, True, False):
        raise InputError(f"close is {shown(close)}. Use true or false.")
    if turn is not None:
        if where is not None:
            raise InputError("`where` chooses links, and `turn` chooses turns. Make two edits.")
        before = chosen_rules(network, turn, u_turns)
        rules, warnings = changed_rules(before, close, set, scale)
        return Edited(network.links, [], Undo(pd.DataFrame(), before), warnings, rules)
    if where is None:
        raise InputError("The edit does not say which links. Give it `where`; an empty one means all.")
    faults = Faults()
    with faults.gathering():
        chosen = network.select(where)
    with faults.gathering():
        _check_changes(network, set, scale)
    faults.stop_if_any()

    links = network.links.copy()
    for column, value in set.items():
        links[column] = _with_cells(links[column], chosen, value)
    for column, factor in scale.items():
        links[column] = links[column].astype(float) * np.where(chosen, factor, 1)
    if close is not None:
        links["closed"] = np.where(chosen, bool(close), ~network.is_open)
    before = network.links[[*set, *scale]]
    before = before if close is None else before.assign(closed=~network.is_open)
    return Edited(links, [*set, *scale], Undo(before[chosen]))


def undone(links: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The links with an Undo's `cells` put back. A number that the edit first supplied stays."""
    links = links.assign(closed=links.get("closed", False))
    for name in cells.columns.intersection(links.columns):
        old = cells[name].dropna() if name in NUMBERS else cells[name]
        kept = links[name].drop(old.index)
        links[name] = _joined(kept, old).set_axis(kept.index.append(old.index))
    return links


def with_edited_columns(notes: Mapping[str, Any], columns: list[str]) -> dict[str, Any]:
    """A network's notes with these columns named too, since the files' checksums no longer cover them."""
    edited = list(dict.fromkeys([*notes.get("edited_columns", []), *columns]))
    return {**notes, "edited_columns": edited} if columns else dict(notes)


def length_warnings(added: Sequence[Cells], link_ids: Iterable[Any]) -> tuple[str, ...]:
    """A warning if some of one edit's new links have no length. It is for networks whose links have one."""
    names = ", ".join(str(name) for row, name in zip(added, link_ids, strict=True) if "length" not in row)
    warning = f"The added link {names} has no length, so it adds no distance. Give it a `length`."
    return (warning,) if any("length" not in row for row in added) else ()


def require_columns(links: pd.DataFrame, names: Iterable[str]) -> None:
    """Refuse names that are not columns of the links."""
    known = links.columns
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"The links have no column {n!r}. {did_you_mean(n, known)}" for n in unknown))


def _checked_cells(what: str, cells: Any) -> Cells:
    if not isinstance(cells, Mapping) or any(map(pd.api.types.is_list_like, cells.values())):
        raise InputError(f"`{what}` is {shown(cells)}. Give one value a column, as in {{capacity = 900}}.")
    return cells


def _added_rows(add: Any) -> list[Cells]:
    """Each new link's cells, without the empty ones."""
    if isinstance(add, pd.DataFrame):
        add = add.to_dict("records")
    is_several = pd.api.types.is_list_like(add) and not isinstance(add, Mapping)
    rows = (_checked_cells("add", row) for row in (add if is_several else [add]))
    return [{name: cell for name, cell in row.items() if not pd.isna(cell)} for row in rows]


def _check_changes(network: NetworkTables, values: Cells, factors: Cells) -> None:
    require_columns(network.links, [*values, *factors])
    faults = Faults()
    for column in {**values, **factors}:
        if column in IDENTITY:
            faults.add(f"{column} cannot be edited. Close the link, and add another.")
        elif column not in factors:
            _check_cell(network, column, values[column], faults)
        elif column in values:
            faults.add(f"The edit both sets and scales {column}. Keep one.")
        elif network.links[column].dtype.kind not in "iuf":
            faults.add(f"{column} does not hold numbers, so it cannot be scaled. Use `set`.")
        else:
            with faults.gathering():
                amount(f"The factor on {column}", factors[column])
    faults.stop_if_any()


def _check_cell(network: NetworkTables, column: str, value: Any, faults: Faults) -> None:
    """Refuse text and NaN in a column of numbers. The network would parse the one, and default the other."""
    holds_numbers = column in NUMBERS or (column in network.links and network.links[column].dtype.kind == "f")
    if holds_numbers and (not is_number(value) or pd.isna(value)):
        faults.add(f"{column} is {shown(value)}. Use a number.")


def _with_cells(column: pd.Series, chosen: np.ndarray, value: Any) -> pd.Series:
    """The column with `value` in the chosen rows."""
    cells = _joined(column, infer_types(pd.Series([value])))
    return cells.iloc[np.where(chosen, len(column), np.arange(len(column)))].reset_index(drop=True)


def _with_added(network: NetworkTables, rows: list[Cells]) -> Edited:
    _check_added(network, rows)
    old = network.links
    added = pd.DataFrame(rows, dtype=object)  # so that a large id beside an empty cell stays exact
    added["link_id"] = _new_ids(old["link_id"], [row.get("link_id") for row in rows])
    if "direction" in old:
        added["direction"] = [row.get("direction", 1) for row in rows]
    if "closed" in old or "closed" in added:
        old = old.assign(closed=~network.is_open)
        added["closed"] = [row.get("closed", False) for row in rows]
    if "geometry" in added and "geometry" not in old:
        old = old.assign(geometry=None)
    added = added.reindex(columns=old.columns)
    links = pd.DataFrame({name: _appended(old[name], added[name]) for name in old})
    warnings = length_warnings(rows, added["link_id"]) if old["length"].any() else ()
    priced = ["toll"] if any(row.get("toll") for row in rows) else []
    return Edited(links, priced, Undo(pd.DataFrame({"closed": True}, links.index[len(old) :])), warnings)


def _check_added(network: NetworkTables, rows: list[Cells]) -> None:
    if not rows:
        raise InputError("`add` has no links. Give at least one.")
    require_columns(
        network.links, dict.fromkeys(n for row in rows for n in row if n not in ("geometry", "closed"))
    )
    faults = Faults()
    for row in rows:
        if lacking := [name for name in NEEDED if name not in row]:
            faults.add(f"An added link lacks {', '.join(lacking)}. It needs {', '.join(NEEDED)}.")
        if row.get("direction", 1) not in (1, -1):
            faults.add(f"direction is {shown(row['direction'])}. Add each direction as a link, with 1 or -1.")
        for column in row.keys() - IDENTITY:
            _check_cell(network, column, row[column], faults)
    faults.stop_if_any()


def _new_ids(old: pd.Series, given: list[Any]) -> list[Any]:
    """The added links' ids. Those that have none are numbered on from the highest id."""
    if None not in given:
        return given
    taken = [
        *(old.nlargest(1) if old.dtype == np.int64 else old),
        *(name for name in given if name is not None),
    ]
    if not all(map(is_number, taken)):
        raise InputError("An added link lacks link_id. The network's ids are not numbers, so give it one.")
    free = iter(range(int(max(taken)) + 1, int(max(taken)) + 1 + len(given)))
    return [next(free) if name is None else name for name in given]


def _appended(old: pd.Series, new: pd.Series) -> pd.Series:
    """The old column followed by the new cells. Integers and flags keep their type if some are empty."""
    cells = _joined(old, infer_types(new.dropna()))
    if new.hasnans and cells.dtype.kind in "iub":
        cells = cells.convert_dtypes()
    if not new.hasnans:
        return cells
    return cells.set_axis(old.index.append(new.dropna().index + len(old))).reindex(range(len(old) + len(new)))


def _joined(old: pd.Series, new: pd.Series) -> pd.Series:
    """Two columns end to end, in a type that holds both: integers may become floats, and numbers text."""
    if new.empty:
        return old
    if old.dtype == object or new.dtype == object:
        return pd.concat([old.astype(object), new.astype(object)], ignore_index=True)
    if {old.dtype.kind, new.dtype.kind} == {"i", "f"} and old.name not in IDENTITY:
        old, new = old.astype(float), new.astype(float)
    return ids.joined(old, new)
