"""The record of how a table of nodes was read."""

import pandas as pd

from traffic_ca.tables.columns import NODES, Columns, candidates, simple
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table


def nodes_reading(table: Table, nodes: pd.DataFrame, columns: Columns) -> TableReading:
    """Which of the table's columns gave the standard columns of the `nodes` that were read from it."""
    spelled = {simple(name): name for name in table.frame}
    carried = [name for name in table.frame if name in nodes and name not in NODES]
    taken = [name for name in table.frame if name not in carried]
    found = {}
    for role in NODES:
        if role in columns and role != "geometry":
            found[role] = spelled.get(simple(columns[role] or ""))
        elif role in nodes or role == "geometry":
            found[role] = next(iter(candidates(role, NODES, taken)), None)
    others = [name for name in taken if name not in found.values() and f"input_{name}" not in nodes]
    if "zone_id" in nodes and found.get("zone_id") is None and len(others) == 1:
        found["zone_id"] = others[0]
    return TableReading.of(
        {role: name for role, name in found.items() if name is not None}, table.frame.columns
    )
