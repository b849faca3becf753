"""The record of how a table of nodes was read."""

import pandas as pd

from traffic_ca.tables.columns import NODES, Columns, recognise
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table


def nodes_reading(table: Table, nodes: pd.DataFrame, columns: Columns) -> TableReading:
    """Which of the table's columns gave the standard columns of the `nodes` that were read from it."""
    found = recognise(table, NODES, {role: name for role, name in columns.items() if role != "geometry"})
    if "zone_id" not in nodes:
        found.pop("zone_id", None)
    if "is_centroid" in found or "is_centroid" not in nodes:
        found.pop("node_type", None)
    return TableReading.of(found, table.frame.columns)
