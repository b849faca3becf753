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
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table

_QUANTITIES = {"free_flow_time": "time", "length": "length", "speed": "speed"}
_ENDS = {"from_node": "FROMNODENO", "to_node": "TONODENO"}
_COLUMNS = {"link_id": "NO", **_ENDS, "length": "LENGTH", "speed": "V0PRT", "capacity": "CAPPRT"}
_COLUMNS |= {"lanes": "NUMLANES", "link_type": "TYPENO", "name": "NAME", "modes": "TSYSSET"}


def with_type_values(table: Table, tables: Tables) -> Table:
    """The table of links. As in Visum, their type gives the values for which they have no column."""
    types = tables.get("LINKTYPE", "NO")
    if types is None or "TYPENO" not in table:
        return table
    names = [name for name in types.frame if name not in table]
    rows = ids.positions(table.frame["TYPENO"], types.frame["NO"])
    return replace(table, frame=table.frame.join(types.frame[names].reindex(rows).reset_index(drop=True)))


def roads(table: Table, headings: list[str], system: str, units: Units, faults: Faults) -> Table:
    """The links under our column names, with this system's speeds and tolls. `headings` are the file's."""
    names = _COLUMNS | {"toll": f"TOLL_PRTSYS({system.upper()})"}
    names = {role: name for role, name in names.items() if name in table}
    frame = pd.DataFrame({"speed": np.nan, "capacity": np.nan}, table.frame.index)
    for role, name in names.items():
        if role in ("link_id", *_ENDS):
            frame[role] = whole_numbers(table, name, faults)
        elif role in _QUANTITIES:
            frame[role] = measures(table, name, role, units, faults)
        elif role in ("capacity", "lanes", "toll"):
            frame[role] = table.numbers(name, faults)
        else:
            frame[role] = modes(table) if role == "modes" else table.frame[name]
    rules = {}
    if (column := f"VMAX_PRTSYS({system.upper()})") in table:
        top = measures(table, column, "speed", units, faults)
        if (is_held := (top > 0) & (top < frame["speed"])).any():
            frame["speed"] = frame["speed"].mask(is_held, top)
            rules["speed"] = f"held to the link type's top speed for {system} on {is_held.sum():,} links"
    spelled = {english(heading): heading for heading in headings}
    columns = {role: spelled.pop(name, f"its type's {name}") for role, name in names.items()}
    reading = TableReading(columns, tuple(spelled.values()), rules=rules)
    return replace(table, frame=frame, source=replace(table.source, reading=reading))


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
