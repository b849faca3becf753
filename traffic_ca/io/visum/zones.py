"""Visum's zones and connectors, as centroids and links.

Zones are numbered apart from nodes, and connectors have no number. So a centroid's node id is its zone's
number plus a power of ten above every node's, and connectors are numbered likewise above the links.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.io.visum.quantities import Units, measures
from traffic_ca.io.visum.systems import modes
from traffic_ca.io.visum.tables import Tables
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_OUT, _IN, _BOTH = ("o", "q"), ("d", "z"), ("od", "qz")


def whole_numbers(table: Table, column: str, faults: Faults) -> np.ndarray:
    """A column of the numbers by which Visum knows its objects."""
    values = table.numbers(column, faults)
    faulty = ~((values >= 0) & (values < 1e12) & (values == np.floor(values)))
    table.refuse(faulty, column, "Use a whole number, zero or more.", faults)
    return np.where(faulty, 0, values).astype(np.int64)


def above(*numbers: pd.Series) -> int:
    """The least power of ten that is above all these numbers."""
    return 10 ** len(str(max(each.to_numpy().max(initial=0) for each in numbers)))


def points(table: Table, faults: Faults) -> pd.DataFrame:
    """The table's x and y."""
    axes = {"x": "XCOORD", "y": "YCOORD"}
    return pd.DataFrame(
        {axis: table.numbers(name, faults) if name in table else np.nan for axis, name in axes.items()},
        range(len(table)),
    )


def centroids(table: Table, offset: int, faults: Faults) -> Table:
    """The zones as nodes."""
    zone = whole_numbers(table, "NO", faults)
    frame = points(table, faults).assign(node_id=offset + zone)
    return replace(table, frame=frame.assign(zone_id=pd.array(zone, "Int64")))


def connectors(
    tables: Tables, system: str, units: Units, offsets: tuple[int, int], faults: Faults
) -> Table | None:
    """The connectors as links that never congest. `offsets` are those of centroids' and connectors' ids."""
    table = tables.get("CONNECTOR", "ZONENO", "NODENO")
    if table is None:
        return None
    if not tables.rows["ZONE"]:
        faults.add(f"{table.source.name} has connectors, but no table of zones.")
    way = table.words("DIRECTION") if "DIRECTION" in table else pd.Series("od", range(len(table)))
    table.refuse(~way.isin(_OUT + _IN + _BOTH), "DIRECTION", "Use O or D, or in German Q or Z.", faults)
    zone, node = offsets[0] + whole_numbers(table, "ZONENO", faults), whole_numbers(table, "NODENO", faults)
    frame = pd.DataFrame({"from_node": zone, "to_node": node, "capacity": np.inf, "link_type": "connector"})
    frame["link_id"] = offsets[1] + 1 + frame.groupby(["from_node", "to_node"], sort=False).ngroup()
    frame["length"] = 0.0
    if "LENGTH" in table:
        frame["length"] = measures(table, "LENGTH", "length", units, faults)
    if column := next((name for name in (f"T0_TSYS({system.upper()})", "T0PRT") if name in table), None):
        frame["free_flow_time"] = measures(table, column, "time", units, faults)
    else:
        frame["free_flow_time"] = 0.0
        faults.warnings.append(
            f"{table.source.name} gives connectors no time for {system}, so they take none."
        )
    if "TSYSSET" in table:
        frame["modes"] = modes(table)

    rows = np.repeat(np.arange(len(table)), np.where(way.isin(_BOTH), 2, 1))
    inward = way.isin(_IN).to_numpy()[rows] | np.append(False, rows[1:] == rows[:-1])
    links = replace(table, frame=frame).take(rows)
    ends = ["from_node", "to_node"]
    links.frame.loc[inward, ends] = links.frame.loc[inward, ends[::-1]].to_numpy()
    return links
