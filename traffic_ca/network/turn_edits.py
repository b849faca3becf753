"""Banning turns, and changing their penalties and capacities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.network.selection import select
from traffic_ca.network.turn_rules import PAIR, UNCONGESTED, has_idle_capacity, with_all_columns
from traffic_ca.options.values import amount
from traffic_ca.tables.faults import Faults

_NUMBERS = ["penalty", *UNCONGESTED]


def chosen_rules(network: NetworkTables, turn: Mapping[str, Any], u_turns: str | float) -> pd.DataFrame:
    """The rules that now hold for the turns that `turn` chooses. One without a rule follows `u_turns`."""
    if not isinstance(turn, Mapping) or not turn:
        example = "{from_node = 1, via_node = 2, to_node = 3}"
        raise InputError(f"Turns are chosen as in {example}, not by {shown(turn)}.")
    rows = np.arange(len(network.links))
    entering = pd.DataFrame({"from_row": rows, "node": network.head})
    turns = entering.merge(pd.DataFrame({"to_row": rows, "node": network.tail}))[PAIR]
    turns = turns[select(_names(network, turns), turn, "turn")]

    is_u_turn = network.tail[turns["from_row"]] == network.head[turns["to_row"]]
    penalty = 0.0 if isinstance(u_turns, str) else u_turns
    unruled = turns.assign(penalty=is_u_turn * float(penalty), banned=is_u_turn & (u_turns == "ban"))
    ruled = None if network.turns is None else network.turns.merge(turns)
    return with_all_columns(pd.concat([unruled, ruled]).drop_duplicates(PAIR, keep="last", ignore_index=True))


def changed_rules(
    rules: pd.DataFrame, close: bool | None, values: Mapping[str, Any], factors: Mapping[str, Any]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rules after an edit, and warnings if it can have no effect. `close` bans the turns."""
    rules, faults = rules.copy(), Faults()
    for name in {**values, **factors}:
        with faults.gathering():
            rules[name] = _changed(rules, name, values, factors)
    faults.stop_if_any()
    if close is not None:
        rules["banned"] = bool(close)

    warnings = []
    if (values or factors) and rules["banned"].all():
        warnings.append("An edit changes only turns that are banned. Allow them with `close` set to false.")
    elif has_idle_capacity(rules).any():
        warnings.append("An edited turn has a capacity but no penalty, so it takes no time. Set its penalty.")
    elif {"alpha", "beta"} & {*values, *factors} and (rules["capacity"] == np.inf).all():
        warnings.append("An edit changes alpha or beta of turns that have no capacity. Set that too.")
    return rules, tuple(warnings)


def _changed(rules: pd.DataFrame, name: str, values: Mapping[str, Any], factors: Mapping[str, Any]) -> Any:
    """The new values of one column."""
    if name not in _NUMBERS:
        hint = "Ban it with `close`." if name == "banned" else did_you_mean(name, _NUMBERS)
        raise InputError(f"A turn has no {name!r} to edit. {hint}")
    is_capacity = name == "capacity"
    if name not in factors:
        is_unlimited = is_capacity and values[name] == np.inf
        return np.inf if is_unlimited else amount(f"The turn's {name}", values[name], positive=is_capacity)
    if name in values:
        raise InputError(f"The edit both sets and scales {name}. Keep one.")
    if rules[name].isin([0, np.inf]).all():
        raise InputError(f"These turns have no {name} to scale. Use `set`.")
    return rules[name] * amount(f"The factor on {name}", factors[name], positive=is_capacity)


def _names(network: NetworkTables, turns: pd.DataFrame) -> pd.DataFrame:
    """The columns by which a turns table names a turn, for each of these."""
    before, after = (network.links[[*network.key, "from_node", "to_node"]].iloc[turns[row]] for row in PAIR)
    names = {"from_node": before["from_node"], "via_node": before["to_node"], "to_node": after["to_node"]}
    for key in network.key:
        names |= {f"from_{key.removesuffix('_id')}": before[key], f"to_{key.removesuffix('_id')}": after[key]}
    return pd.DataFrame({name: column.array for name, column in names.items()})
