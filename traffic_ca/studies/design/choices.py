"""A scenario's [[design]] tables, checked and matched to the network's links."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.errors import InputError, shown
from traffic_ca.network.edits import require_columns
from traffic_ca.network.network import Network
from traffic_ca.options.values import amount, one_of, positive
from traffic_ca.studies.design.variables import CAPACITY, Variables, numbers, toll_weights
from traffic_ca.tables.faults import Faults


class Choice(NamedTuple):
    """One [[design]] table, and where each of its keys was written."""

    table: Mapping[str, Any]
    place: Callable[[str], str]


def variables_of(
    choices: Sequence[Choice], network: Network, classes: Sequence[UserClass], model: ModelOptions
) -> Variables:
    """The variables of these tables. An InputError lists the faults of them all."""
    faults, tables = Faults(), list[pd.DataFrame]()
    for number, choice in enumerate(choices):
        with faults.gathering():
            tables.append(_cells(choice, network, classes, model).assign(table=number))
    faults.stop_if_any()
    cells = pd.concat(tables, ignore_index=True)
    for cell in cells[cells.duplicated(["row", "column"])].drop_duplicates("table").to_dict("records"):
        faults.add(
            f"{choices[cell['table']].place('where')}: an earlier [[design]] changes the {cell['column']} of "
            f"{network.place(cell['row'])} too. Choose each link once."
        )
    faults.stop_if_any()
    return Variables(cells.assign(variable=cells.groupby(["table", "variable"]).ngroup()))


def _cells(
    choice: Choice, network: Network, classes: Sequence[UserClass], model: ModelOptions
) -> pd.DataFrame:
    """One table's part of `Variables.cells`, with its variables numbered from zero."""
    table, faults = choice.table, Faults()

    @contextmanager
    def checking(key: str) -> Iterator[None]:
        with faults.gathering():
            try:
                yield
            except InputError as error:
                place = choice.place(key)
                raise InputError(
                    *(replace(f, message=f"{place}: {f.message}") for f in error.faults)
                ) from None

    low, high, column = table.get("min", 0.0), table["max"], table["change"]
    with checking("where"):
        rows = np.flatnonzero(network.select(table.get("where", {})) & network.is_open)
        if not len(rows):
            raise InputError("the links of this [[design]] are all closed. Open them with an edit.")
    with checking("change"):
        _check_column(column, network, classes, model)
    with checking("max"):
        if high < low:
            raise InputError(f"max is {shown(high)}, which is below the min of {shown(low)}. Raise it.")
    with checking("cost_power"):
        power = positive("cost_power", table.get("cost_power", 1))
    faults.stop_if_any()
    with checking("where"):
        before = _values_before(network, rows, column)
    with checking("cost"):
        cost = _costs(network, rows, table.get("cost", 0))
    with checking("by"):
        group = _groups(network, rows, table.get("by"))
    faults.stop_if_any()
    with checking("min"):
        _check_min(network, rows, column, before + low, toll_weights(network, classes, model, column))
    with checking("max"), np.errstate(over="ignore", invalid="ignore"):
        if not (cost * np.float64(max(-low, high)) ** power).sum() < 1e100:
            raise InputError(
                "the investment at this bound is too large to work with. Lower it, or cost_power."
            )
    faults.stop_if_any()
    variable = pd.factorize(group)[0] if "by" in table else np.arange(len(rows))
    bounds = {"min": float(low), "max": float(high), "cost": cost, "cost_power": power}
    return pd.DataFrame(
        {"row": rows, "column": column, "before": before, "group": group, **bounds, "variable": variable}
    )


def _check_column(column: str, network: Network, classes: Sequence[UserClass], model: ModelOptions) -> None:
    one_of("change", column, dict.fromkeys([CAPACITY, "toll", *(each.toll_column for each in classes)]))
    if column == CAPACITY:
        return
    if model["objective"] == "system":
        raise InputError("a design of tolls is not supported with the system optimum. Leave one out.")
    if not toll_weights(network, classes, model, column).any():
        raise InputError(
            f"no class weighs {column!r}, so it would change nothing. Give a class that pays it a "
            "toll_weight or a value_of_time."
        )


def _refuse(network: Network, rows: np.ndarray, is_bad: np.ndarray, fault: Callable[[int], str]) -> None:
    """Name the first of these links that is bad, and count the others."""
    if is_bad.any():
        first, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
        more = f" The same holds for {others:,} more." if others else ""
        raise InputError(f"{network.place(rows[first])} {fault(first)}{more}")


def _values_before(network: Network, rows: np.ndarray, column: str) -> np.ndarray:
    values = numbers(network, column)[rows]
    if column != CAPACITY:
        return np.nan_to_num(values)  # an empty cell is no toll
    lacks = ~(np.isfinite(values) & (values > 0))
    _refuse(network, rows, lacks, lambda _: "has no finite capacity to add to. Narrow `where`.")
    return values


def _costs(network: Network, rows: np.ndarray, cost: float | str) -> np.ndarray:
    if not isinstance(cost, str):
        return np.full(len(rows), amount("cost", cost))
    require_columns(network.links, [cost])
    cells, values = network.links[cost].iloc[rows], numbers(network, cost)[rows]

    def fault(k: int) -> str:
        value = f"no {cost}" if pd.isna(cells.iloc[k]) else f"a {cost} of {shown(cells.iloc[k])}"
        return f"has {value}. Give it a number, zero or more, or narrow `where`."

    _refuse(network, rows, ~(np.isfinite(values) & (values >= 0)) | (cells.dtype.kind == "b"), fault)
    return values


def _groups(network: Network, rows: np.ndarray, by: str | None) -> np.ndarray:
    """Per link, the name of its group, which is empty without `by`."""
    if by is None:
        return np.full(len(rows), "", object)
    require_columns(network.links, [by])
    cells = network.links[by].iloc[rows]
    names = np.array([str(cell) for cell in cells], object)
    is_blank = cells.isna().to_numpy() | (names == "")
    _refuse(network, rows, is_blank, lambda _: f"has no {by}. Narrow `where`, or choose another `by`.")
    return names


def _check_min(
    network: Network, rows: np.ndarray, column: str, least: np.ndarray, weight: np.ndarray
) -> None:
    if column == CAPACITY:
        is_bad, limit = least <= 0, "which must stay above zero"
    else:
        is_bad = numbers(network, "free_flow_time")[rows] + weight.max() * least < 0
        limit = "a credit that outweighs its time"
    _refuse(
        network, rows, is_bad, lambda k: f"could get a {column} of {shown(least[k])}, {limit}. Raise min."
    )
