"""Visum's links: two rows with one number, one for each direction."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.io.places import lines_through
from traffic_ca.io.visum.german import english
from traffic_ca.io.visum.quantities import Units, measures
from traffic_ca.io.visum.systems import modes
from traffic_ca.io.visum.tables import Tables
from traffic_ca.io.visum.zones import points, whole_numbers
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_QUANTITIES = {"free_flow_time": "time", "length": "length", "speed": "speed"}
_ENDS = {"from_node": "FROMNODENO", "to_node": "TONODENO"}


def roads(table: Table, tables: Tables, system: str, units: Units, faults: Faults) -> Table:
    """The links under our column names, with this system's speeds and tolls."""
    keys = {"link_id": "NO", **_ENDS}
    frame = pd.DataFrame({role: whole_numbers(table, name, faults) for role, name in keys.items()})
    frame["length"] = measures(table, "LENGTH", "length", units, faults)
    frame["speed"] = measures(table, "V0PRT", "speed", units, faults)
    frame["capacity"] = table.numbers("CAPPRT", faults) if "CAPPRT" in table else np.nan
    for role, name in {"lanes": "NUMLANES", "toll": f"TOLL_PRTSYS({system.upper()})"}.items():
        if name in table and np.nan_to_num(values := table.numbers(name, faults)).any():
            frame[role] = values
    for role, name in {"link_type": "TYPENO", "name": "NAME"}.items():
        if name in table:
            frame[role] = table.frame[name]
    if "TSYSSET" in table:
        frame["modes"] = modes(table)
    frame["speed"] = np.minimum(frame["speed"], _top_speeds(table, tables, system, units, faults))
    return replace(table, frame=frame)


def with_chosen_columns(
    links: Table, table: Table, chosen: Mapping[str, str], units: Units, faults: Faults
) -> Table:
    """The links with those of the file's columns that the user has `chosen` for a role, without units."""
    added = {}
    for role, heading in chosen.items():
        if (column := english(heading)) in table and heading not in links:
            quantity = _QUANTITIES.get(role)
            added[heading] = (
                measures(table, column, quantity, units, faults) if quantity else table.frame[column]
            )
    return replace(links, frame=links.frame.assign(**added))


def _top_speeds(
    links: Table, tables: Tables, system: str, units: Units, faults: Faults
) -> np.ndarray | float:
    """The speed to which each link's type holds this system."""
    types, column = tables.get("LINKTYPE", "NO"), f"VMAX_PRTSYS({system.upper()})"
    if types is None or column not in types or "TYPENO" not in links:
        return np.inf
    top = np.append(measures(types, column, "speed", units, faults), np.inf)
    return np.where(top > 0, top, np.inf)[ids.positions(links.frame["TYPENO"], types.frame["NO"])]


def directions(links: pd.DataFrame) -> np.ndarray:
    """1 for each link's first row, and -1 for a later one that runs the other way."""
    first = ids.positions(links["link_id"], links["link_id"])
    tail, head = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    is_back = (first != np.arange(len(links))) & (tail == head[first]) & (head == tail[first])
    return np.where(is_back, -1, 1)


def shapes(links: pd.DataFrame, nodes: pd.DataFrame, tables: Tables, faults: Faults) -> np.ndarray | None:
    """Each link's line. LINKPOLY lists the vertices for one of its directions."""
    table = tables.get("LINKPOLY", *_ENDS.values(), "XCOORD", "YCOORD")
    if table is None:
        return None
    vertices = points(table, faults).assign(
        **{role: whole_numbers(table, name, faults) for role, name in _ENDS.items()},
        order=table.numbers("INDEX", faults) if "INDEX" in table else np.arange(len(table)),
    )
    keys = links[list(_ENDS)].drop_duplicates().reset_index(names="row")  # of parallel links, the first
    along = vertices.merge(keys)
    swapped = vertices.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    against = swapped.assign(order=-swapped["order"]).merge(keys[~keys["row"].isin(along["row"])])
    both = pd.concat([along, against]).sort_values("order", kind="stable")
    known = np.vstack([nodes[["x", "y"]].to_numpy(float), [np.nan, np.nan]])
    starts, ends = (known[ids.positions(links[end], nodes["node_id"])] for end in _ENDS)
    return lines_through(starts, ends, both["row"].to_numpy(), both[["x", "y"]].to_numpy())
