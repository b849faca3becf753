"""The optional columns of a counts table: `station`, `screenline`, `class`, `weight` and `held_out`.

A table may use one of these headings for something else, such as `class` for the class of road. Such a
column is passed over with a warning, and every row is then a count of all the vehicles on its own link.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from traffic_ca.errors import shown
from traffic_ca.tables import ids
from traffic_ca.tables.columns import simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

ALL_CLASSES = -1


def heading(table: Table, role: str) -> str | None:
    """The table's column of this name, in any case and spacing."""
    return next((name for name in table.frame if simple(name) == simple(role)), None)


def counted_classes(table: Table, names: Sequence[str | None], faults: Faults, unread: Faults) -> np.ndarray:
    """Each row's class, as its position in `names`, or ALL_CLASSES where the cell is empty or "all"."""
    if (column := heading(table, "class")) is None:
        return np.full(len(table), ALL_CLASSES)
    named = [name for name in names if name]
    cells = pd.Series(ids.canonical(table.frame[column]))
    known = {"": ALL_CLASSES, "all": ALL_CLASSES}
    known |= {name.lower(): k for k, name in enumerate(names) if name}
    exact = cells.map({name: k for k, name in enumerate(names) if name})
    position = exact.fillna(cells.str.lower().map(known))
    choices = f"Use {', '.join(map(shown, named))}, or leave" if named else "This run has no classes. Leave"
    advice = f"{choices} it empty for all vehicles. Rename the column if it means something else."
    if (position >= 0).any():
        table.refuse(position.isna(), column, advice, faults)
    else:
        table.refuse(position.isna(), column, advice, unread, most=1)
    return position.fillna(ALL_CLASSES).to_numpy(int)


def weights(table: Table, unread: Faults) -> np.ndarray:
    """Each row's weight in matrix estimation, and NaN where it states none."""
    if (column := heading(table, "weight")) is None:
        return np.full(len(table), np.nan)
    weight = table.numbers(column, unread)
    table.refuse(np.isinf(weight) | (weight < 0), column, "Use zero or more, or leave it empty.", unread)
    return weight


def held_out(table: Table, unread: Faults) -> np.ndarray:
    """Whether each row is kept out of matrix estimation."""
    column = heading(table, "held_out")
    return np.zeros(len(table), bool) if column is None else table.flags(column, unread)


def stations(table: Table, count: np.ndarray, user_class: np.ndarray, faults: Faults) -> np.ndarray:
    """The count that each row belongs to, numbered from 0. A station's rows of one class share one."""
    apart = np.arange(len(table))
    if (column := heading(table, "station")) is None:
        return apart
    name = ids.canonical(table.frame[column])
    keys = pd.DataFrame({"name": name, "class": user_class, "row": np.where(name == "", apart, -1)})
    station = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    counts = pd.Series(count).groupby(station)
    if (differs := counts.transform("nunique") > 1).any():
        row = int(differs.argmax())
        faults.warnings.append(
            f"{table.place(row)}: the rows of station {shown(name[row])} have different counts, so each "
            "row of the table is a count of its own. To add up a station's links, give it one count."
        )
        return apart
    if (repeats := counts.transform("count") > 1).any():
        row = int(repeats.argmax())
        faults.warnings.append(
            f"{table.place(row)}: the rows of station {shown(name[row])} repeat {count[row]:g}, which is "
            "taken as the total of their links. If so, state it on one row and leave the others empty. "
            f"If each link has that count, rename the column {shown(column)}."
        )
    return station
