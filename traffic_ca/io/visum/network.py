"""A Visum network file (.net) as links, nodes and turns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.parts import NetworkParts, Unused
from traffic_ca.io.places import known_crs
from traffic_ca.io.visum.german import english
from traffic_ca.io.visum.links import directions, roads, shapes, with_chosen_columns, with_type_values
from traffic_ca.io.visum.quantities import Units, measures
from traffic_ca.io.visum.systems import chosen_system, private_systems, with_other_values
from traffic_ca.io.visum.tables import Tables, read_tables
from traffic_ca.io.visum.turns import turn_rules
from traffic_ca.io.visum.zones import above, centroids, connectors, points, whole_numbers
from traffic_ca.network.network import Network
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.stacking import stacked
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import unit_name

_COLUMNS = {  # those that are read, without a system in brackets
    "NETWORK": "PROJECTIONDEFINITION",
    "TSYS": "CODE NAME TYPE",
    "NODE": "NO XCOORD YCOORD T0PRT",
    "ZONE": "NO XCOORD YCOORD SHAREPRTORIG SHAREPRTDEST",
    "LINKTYPE": "NO TSYSSET NUMLANES CAPPRT V0PRT VMAX_PRTSYS",
    "LINK": "NO FROMNODENO TONODENO NAME TYPENO TSYSSET LENGTH NUMLANES CAPPRT V0PRT TOLL_PRTSYS",
    "LINKPOLY": "FROMNODENO TONODENO INDEX XCOORD YCOORD",
    "TURN": "FROMNODENO VIANODENO TONODENO FROMLINKNO TOLINKNO TSYSSET CAPPRT T0PRT",
    "CONNECTOR": "ZONENO NODENO DIRECTION TSYSSET LENGTH T0_TSYS T0PRT",
}
_NOT_READ = {
    "MAINTURN": "a table of main turns, with their bans and times",
    "SIGNALCONTROL": "a table of signal controls",
    "TOLLSYSTEM": "a table of area or matrix tolls",
    "RESTRICTEDTRAFFICAREA": "a table of restricted traffic areas",
    "LINKTIMEVARYINGATT": "a table of link values by time of day",
    "TURNTIMEVARYINGATT": "a table of turn values by time of day",
    "LINE": "a table of public transport lines",
}


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The network of one private transport system: the option `mode`, or else the car."""
    chosen = {role: name for role, name in (file.options.get("columns") or {}).items() if name}
    tables = read_tables(file, partial(_is_wanted, {english(name) for name in chosen.values()}))
    table = tables.get("LINK", "NO", "FROMNODENO", "TONODENO", "LENGTH")
    if table is None:
        raise InputError(f"{file.name} is a Visum file with no links. Give the .net first, then the demand.")
    table = with_type_values(table, tables)
    systems, units = private_systems(tables, table), _units(file, tables)
    system = chosen_system(file, systems) if systems or "TSYSSET" in table else ""

    links = roads(table, tables.headings["LINK"], system, units, faults)
    links = with_chosen_columns(links, table, chosen, units, faults)
    nodes = _junctions(file.name, tables, faults)
    offset = above(links.frame["from_node"], links.frame["to_node"], nodes.frame["node_id"])
    if (zones := tables.get("ZONE", "NO")) is not None:
        nodes = _stacked(nodes, centroids(zones, offset, faults))
        nodes.frame["is_centroid"] = nodes.frame["zone_id"].notna()
    if ties := connectors(tables, system, units, (offset, above(links.frame["link_id"])), faults):
        # The user's choice of a column is for links, so connectors keep their values.
        kept = {name: ties.frame[role] for role, name in chosen.items() if role in ties and name in links}
        links = _stacked(links, replace(ties, frame=ties.frame.assign(**kept)))
    links.frame["direction"] = directions(links.frame)
    if (lines := shapes(links.frame, nodes.frame, tables, faults)) is not None:
        links.frame["geometry"] = lines

    others = with_other_values([table, tables.get("CONNECTOR")], system)

    def finish(network: Network) -> Network:
        network._set(_modes=replace(network._modes, unread_values=others))
        return network

    options = {"length_unit": units.length, "speed_unit": units.speed, "capacity_per": "link"}
    return NetworkParts(
        replace(links, checksums=checksums(file.path)),
        nodes if len(nodes) else None,
        turn_rules(tables, {*systems, system} - {""}, units, faults),
        options | {"mode": system or None, "crs": known_crs(tables.cell("NETWORK", "PROJECTIONDEFINITION"))},
        warnings=file.text.warnings if _has_foreign_names(table) else (),
        unused=_unused(tables, units),
        finish=finish,
    )


def _is_wanted(chosen: set[str], table: str, column: str) -> bool:
    """Whether a column is a usual one, or one of the links' that the user has `chosen`."""
    return column.partition("(")[0] in _COLUMNS.get(table, "").split() or (
        table == "LINK" and column in chosen
    )


def _units(file: InputFile, tables: Tables) -> Units:
    """Values are converted to the user's units, since the file states its own."""
    metric = tables.cell("VERSION", "UNIT").upper() != "MI"
    usual = {"time": "minutes", "length": "km" if metric else "mi", "speed": "km/h" if metric else "mph"}
    given: Mapping[str, Any] = file.options
    time, length, speed = (unit_name(each, given.get(f"{each}_unit") or usual[each]) for each in usual)
    return Units(time, length, speed, metric)


def _junctions(name: str, tables: Tables, faults: Faults) -> Table:
    """The nodes. There may be none."""
    table = tables.get("NODE", "NO") or Table(
        pd.DataFrame({"NO": np.zeros(0)}), Source(name, np.zeros(0, int), "line")
    )
    return replace(table, frame=points(table, faults).assign(node_id=whole_numbers(table, "NO", faults)))


def _stacked(upper: Table, lower: Table) -> Table:
    """Two tables of one file as one."""
    lines = np.concatenate([np.asarray(table.source.lines) for table in (upper, lower)])
    frame = stacked(upper.frame, lower.frame)
    return replace(upper, frame=frame, source=replace(upper.source, lines=lines))


def _has_foreign_names(links: Table) -> bool:
    """Whether a doubt about the file's code page concerns anything that is read."""
    return "NAME" in links and not "".join(links.frame["NAME"].dropna().unique()).isascii()


def _unused(tables: Tables, units: Units) -> tuple[Unused, ...]:
    things = [what for name, what in _NOT_READ.items() if tables.rows[name]]
    nodes, zones = tables.get("NODE"), tables.get("ZONE")
    if nodes is not None and "T0PRT" in nodes:
        times = measures(nodes, "T0PRT", "time", units, Faults())
        if count := (times > 0).sum():
            things.append(f"a time for passing {count:,} of its nodes")
    if zones is not None:
        shares = [zones.numbers(name, Faults()) > 0 for name in zones.frame if name.startswith("SHAREPRT")]
        if count := np.any(shares, axis=0).sum():
            things.append(f"a fixed split of trips among the connectors of {count:,} zones")
    return tuple(map(Unused, things))
