"""Visum lists every turn. Those with a ban or a time become turn rules."""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.io.visum.quantities import Units, measures
from traffic_ca.io.visum.systems import NO_MODE, modes
from traffic_ca.io.visum.tables import Tables
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

UNLIMITED = 99_999  # the capacity that Visum gives a turn by default

_BY_NODES = {"from_node": "FROMNODENO", "via_node": "VIANODENO", "to_node": "TONODENO"}
_BY_LINKS = {"from_link": "FROMLINKNO", "via_node": "VIANODENO", "to_link": "TOLINKNO"}


def turn_rules(tables: Tables, systems: set[str], units: Units, faults: Faults) -> Table | None:
    """The turns that take time, or that one of these `systems` may not make."""
    listed = tables.get("TURN")
    keys = _BY_LINKS if listed is not None and "FROMLINKNO" in listed else _BY_NODES
    table = tables.get("TURN", *keys.values())
    if table is None:
        return None
    rules = pd.DataFrame({role: table.frame[column] for role, column in keys.items()})
    rules = rules.assign(penalty=0.0, banned=False)
    is_limited = np.zeros(len(table), bool)
    if "T0PRT" in table:
        rules["penalty"] = np.nan_to_num(measures(table, "T0PRT", "time", units, faults))
    if "TSYSSET" in table:
        allowed = modes(table)
        rules = rules.assign(banned=allowed == NO_MODE, modes=allowed)
        is_limited = allowed.isin([each for each in allowed.unique() if systems - set(each.split(";"))])
    if "CAPPRT" in table:
        _add_capacities(rules, table, faults)
    rows = np.flatnonzero(is_limited | rules["banned"] | (rules["penalty"] > 0))
    return replace(table, frame=rules).take(rows) if len(rows) else None


def _add_capacities(rules: pd.DataFrame, table: Table, faults: Faults) -> None:
    """Add the turns' capacities. A capacity scales the turn's time, so it has no effect without a time."""
    capacity = table.numbers("CAPPRT", faults)
    is_stated = (capacity < UNLIMITED) & ~rules["banned"].to_numpy()
    counts = is_stated & (capacity > 0) & (rules["penalty"].to_numpy() > 0)
    if counts.any():
        rules["capacity"] = np.where(counts, capacity, np.nan)
    if (idle := is_stated & ~counts).any():
        faults.warnings.append(
            f"{table.place(int(idle.argmax()))}: the turn's capacity has no effect, as it or the turn's time "
            f"is zero. Turns like this: {idle.sum():,}."
        )
