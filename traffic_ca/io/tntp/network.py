"""TNTP files of links, of nodes and of link flows."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.parts import NetworkParts
from traffic_ca.io.tabular.rows import Rows
from traffic_ca.io.tntp.header import Header, usual_width, whole_numbers
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.nodes import extended
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, candidates, simple, stated_unit
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import MOST_LINKS, MOST_ZONES, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import unit_name

COLUMNS = (
    *("from_node", "to_node", "capacity", "length", "free_flow_time"),
    *("alpha", "beta", "speed", "toll", "link_type"),
)
_FIRST_COLUMNS = {"nodes": ["node_id", "x", "y"], "flows": ["from_node", "to_node", "flow"]}
_LETTERS = {"b": "alpha", "type": "link_type"}
_TWO_WORDS = re.compile(r"(?i)(?<=free) (?=flow)|(?<=flow) (?=time)| (?=node|limit|\()|(?<=link) (?=type|id)")


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The links, with the weights, units and zones that the header states."""
    text, time_unit = file.text, file.options.get("time_unit")
    header = Header.of(text, faults)
    zones, nodes, first_thru, count = (
        header.number(tag, faults, whole=True)
        for tag in ("NUMBER OF ZONES", "NUMBER OF NODES", "FIRST THRU NODE", "NUMBER OF LINKS")
    )
    check_size(f"The header of {text.name}", zones or 0, MOST_ZONES, "zones")
    check_size(f"The header of {text.name}", count or 0, MOST_LINKS, "links")
    batches = header.rows()
    _compare_count(text.name, sum(map(len, batches)), count, faults)
    stated = _stated_options(header, file.options.get("capacity_per"), faults)
    if "time_unit" in stated and time_unit is not None:
        _compare_time_units(text.name, stated["time_unit"], unit_name("time", time_unit), faults)
    table = header.table(batches, _names(header, batches, nodes, faults), file.options.get("decimal"), faults)
    ends = {end: whole_numbers(table, end, faults) for end in COLUMNS[:2] if end in table}
    return NetworkParts(
        replace(table, frame=table.frame.assign(**ends)),
        options=stated,
        finish=partial(_with_zones, name=text.name, count=int(zones or 0), first_thru=first_thru),
    )


def _compare_count(name: str, found: int, stated: float | None, faults: Faults) -> None:
    if stated is None or found == stated:
        return
    both = f"{name} has {found:,} links, but its header says {stated:,.0f}."
    if found < stated:
        faults.add(f"{both} The file may be cut short. If links were removed on purpose, correct the header.")
    else:
        faults.warnings.append(f"{both} All {found:,} are used.")


def _compare_time_units(name: str, stated: str, asked: str, faults: Faults) -> None:
    if stated != asked:
        faults.warnings.append(
            f"{name} says that its times are {stated}. They are taken to be {asked}, as asked, and are not "
            "converted."
        )


def _headings(line: str) -> list[str]:
    """The names in a comment line: between tabs if it has several, or else between spaces."""
    line = line[:2000].strip().lstrip("~#").partition(";")[0].strip()
    cells = line.split("\t") if line.count("\t") > 3 else _TWO_WORDS.sub("\0", " ".join(line.split())).split()
    return [name for cell in cells if (name := cell.replace("\0", " ").strip())]


def _role(heading: str) -> str | None:
    fitting = (role for role in (*COLUMNS, "link_id") if candidates(role, LINKS, [heading]))
    return _LETTERS.get(simple(heading)) or next(fitting, None)


def _names(header: Header, batches: list[Rows], node_count: float | None, faults: Faults) -> list[str]:
    """The columns as the line above them names them, or else in TNTP's own order."""
    width = usual_width(header.text.name, batches, 5)
    headings = _headings(header.column_comment)
    roles = [_role(heading) for heading in headings]
    if roles[:2] == [None, "alpha"] or roles[:2] == ["from_node", "alpha"]:  # the nodes A and B
        roles[:2] = COLUMNS[:2]
    if not {"from_node", "capacity"} <= set(roles):
        headings, roles = list(COLUMNS), list(COLUMNS)
    names: list[str] = []
    for index, (heading, role) in enumerate(zip(headings, roles, strict=True)):
        usual = COLUMNS[index] if index < 7 and COLUMNS[index] not in roles else heading
        choices = (role, usual, f"{heading}_{index + 1}")
        names.append(next(name for name in choices if name and name not in names))
        if role is None and names[-1] in ("alpha", "beta") and index < width:
            faults.warnings.append(
                f"{header.text.name}: the column {heading!r} is read as BPR's {names[-1]}, by its place."
            )
    if width > len(names) and "link_id" not in names and _has_leading_id(batches, width, node_count):
        names.insert(0, "link_id")
    return [*names, *(f"column_{number + 1}" for number in range(len(names), width))][:width]


def _has_leading_id(batches: list[Rows], width: int, node_count: float | None) -> bool:
    """Whether rows start with an unnamed link id: the first values all differ, and the third are nodes."""
    rows = next(rows[rows.widths == width] for rows in batches if len(rows))
    first, second, third = (pd.to_numeric(cells.to_pandas(), errors="coerce") for cells in rows.columns(3))
    highest = node_count or 2 * max(len(rows), second.max())
    return bool(first.is_unique and ((third % 1 == 0) & (third <= highest)).mean() > 0.5)


def _stated_options(header: Header, capacity_per: str | None, faults: Faults) -> dict[str, Any]:
    options: dict[str, Any] = {
        "toll_weight": header.number("TOLL FACTOR", faults),
        "distance_weight": header.number("DISTANCE FACTOR", faults),
    }
    original = header.tags.get("ORIGINAL HEADER", ("", 0))[0]
    for heading in _headings(original) + _headings(header.column_comment):
        for role, option in (("length", "length_unit"), ("free_flow_time", "time_unit")):
            if _role(heading) == role:
                options[option] = stated_unit(role, heading)[1] or options.get(option)
        if simple(heading) == "capacityperlane" and capacity_per is None:
            faults.warnings.append(
                f"{header.text.name} gives capacity per lane. It is used as written, not times the lanes. "
                f"Settle it with {setting('capacity_per', 'lane')} or {setting('capacity_per', 'link')}."
            )
    return {name: value for name, value in options.items() if value is not None}


def _with_zones(network: Network, name: str, count: int, first_thru: float | None) -> Network:
    faults = Faults()
    nodes = _marked_nodes(network, name, count, first_thru, faults)
    return network.replace(nodes=nodes, warnings=(*network.warnings, *faults.warnings))


def _marked_nodes(
    network: Network, name: str, count: int, first_thru: float | None, faults: Faults
) -> pd.DataFrame:
    """The nodes, of which 1 to `count` are zones, and those before `first_thru` let no route through."""
    nodes, zones = network.nodes, pd.Series(np.arange(1, count + 1))
    absent = zones[network.node_rows(zones) < 0]
    if len(absent) == count > 0 or len(absent) > max(100, count - len(absent)):
        faults.warnings.append(
            f"The header of {name} says that nodes 1 to {count:,} are zones, but {len(absent):,} of them are "
            "on no link and are left out."
        )
    elif len(absent):
        nodes = extended(nodes, absent)
    numbered = nodes["node_id"] if nodes["node_id"].dtype.kind == "i" else ids.canonical(nodes["node_id"])
    number = pd.to_numeric(pd.Series(numbered), errors="coerce")
    if "zone_id" not in nodes:
        is_zone = number.between(1, count) & (number % 1 == 0)
        nodes = nodes.assign(zone_id=number.where(is_zone).astype("Int64"))
    if first_thru is None:
        return nodes
    blocked = (number >= 1) & (number < first_thru)
    if "is_centroid" in nodes and (nodes["is_centroid"] != blocked).any():
        faults.warnings.append(
            f"The nodes' is_centroid disagrees with <FIRST THRU NODE> in {name}, which is followed."
        )
    return nodes.assign(is_centroid=blocked)


def read_table(file: InputFile) -> Table:
    """The first columns of a file of nodes or of flows. Their headings are often wrong, or absent."""
    if file.wanted not in _FIRST_COLUMNS:
        raise InputError(f"{file.name} is a TNTP file, not a plain table. Give a table such as CSV.")
    text, names, decimal = file.text, _FIRST_COLUMNS[file.wanted], file.options.get("decimal")
    faults = Faults()
    header = Header.of(text, faults)
    batches = header.rows()
    further = range(len(names), usual_width(text.name, batches, len(names)))
    table = header.table(batches, [*names, *(f"column_{number + 1}" for number in further)], decimal, faults)
    faults.stop_if_any()
    return replace(table, frame=table.frame[names])
