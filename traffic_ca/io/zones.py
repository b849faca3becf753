"""Giving a network the zones of a table: the user's `zones`, or those that come with the network's files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.network.distances import node_points
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.nodes import allowing_gaps
from traffic_ca.network.parsing.zones import (
    ZONES,
    read_zone_ids,
    read_zone_members,
    read_zone_shapes,
    zone_heading,
)
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import Columns, recognise, renamed, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table


def named_for_zones(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """Apply the user's `columns` to the table of zones. Returns it, and the `columns` left for the network.

    Coordinates may have the same heading in both tables, but the zone ids are then the zones' alone.
    """
    headings = set(map(simple, table.frame))
    own = {
        role: name for role, name in columns.items() if role in ZONES and name and simple(name) in headings
    }
    table = renamed(table, recognise(table, {role: ZONES[role] for role in own}, own), own)
    return table, {role: name for role, name in columns.items() if role != "zone_id" or role not in own}


def with_zones(network: Network, own: Table | None, options: Mapping[str, Any]) -> Network:
    """The network with the zones in the user's `options`, or else with those of its files' `own` table."""
    count, table, zoned = options.get("connectors", 2), options.get("zones"), network
    if table is not None:
        is_listed = _lists_nodes(table)
        zoned = _on_listed_nodes(network, table) if is_listed else network.with_connectors(table, count=count)
        zoned._record_file(table)
        zoned._record_reading("zones", table, _reading(table, count))
    elif own is not None:
        zoned = network if network._zones_from else _with_own_zones(network, own, count)
        if len(zoned.zones) > len(network.zones):
            zoned._record_reading("zones", own, _reading(own, count))
            zoned._set(_zones_from=None if "zone_id" in network.nodes else "table")
        else:
            zoned._set(_passed_over=(*zoned._passed_over, f"the zones in {own.source.name}"))
    if "connectors" in options and len(zoned.links) == len(network.links):
        raise InputError(
            f"{setting('connectors')} has no zones to tie in. Give them with {setting('zones')}."
        )
    return zoned


def _reading(table: Table, count: int) -> TableReading:
    """The record of how a table of zones was read, under the user's own headings."""
    roles, rules = ["activity_nodes"], {"activity_nodes": "each trip starts and ends at the best of these"}
    if not _lists_nodes(table):
        roles = ["geometry"] if zone_heading(table, "geometry") is not None else ["x", "y"]
        rules = {"connectors": f"generated to the nearest nodes, {count} for each zone"}
    reading = TableReading.of({role: zone_heading(table, role) for role in ["zone_id", *roles]}, table.frame)
    mapped = table.source.reading.columns if table.source.reading else {}
    headings = {role: mapped.get(role, name) for role, name in reading.columns.items()}
    return replace(reading, columns=headings, rules=rules)


def _with_own_zones(network: Network, table: Table, count: int) -> Network:
    """Add the zones that the nodes do not declare. Shapes serve only if they declare none at all."""
    if _lists_nodes(table):
        rows = np.flatnonzero(ids.positions(read_zone_ids(table, None, Faults()), network.zones) < 0)
        new = table.take(rows)
        return _on_listed_nodes(network, new) if _lists_nodes(new) else network
    names_zones = len(network.zones) or "input_zone_id" in network.nodes
    return network if names_zones else _tied_in(network, table, count)


def _tied_in(network: Network, table: Table, count: int) -> Network:
    """Connectors for zones that no node stands for. If none can be made, the demand may still name nodes."""
    name = table.source.name
    try:
        if _are_at_their_nodes(network, table):
            return network
        zoned = network.with_connectors(table, count=count)
    except InputError as error:
        why = f"{name} is not used, so the demand is taken to name node ids. {error.faults[0].message}"
        return network.replace(warnings=(*network.warnings, why))
    warning = (
        f"No node has a zone_id, so the zones of {name} are tied in by generated connectors. To confirm "
        f"that, give the file with {setting('zones')}. If the demand names node ids, use "
        f"{column_setting('zone_id')}."
    )
    return zoned.replace(warnings=(*zoned.warnings, warning))


def _are_at_their_nodes(network: Network, table: Table) -> bool:
    """Whether each zone has the id of a node that lies in it, or of the node that is nearest to it."""
    import shapely

    faults = Faults()
    rows = network.node_rows(read_zone_ids(table, None, faults))
    if (rows < 0).any():
        return False
    shapes, points = read_zone_shapes(table, network.crs, faults), node_points(network)
    faults.stop_if_any()
    nodes = np.where(np.isfinite(points).all(axis=1), shapely.points(points), None)
    nearest = shapely.STRtree(nodes).query_nearest(shapes, return_distance=True, all_matches=False)[1]
    return len(nearest) == len(rows) and bool(
        (shapely.distance(shapes, nodes[rows]) <= nearest * (1 + 1e-9)).all()
    )


def _lists_nodes(table: Table) -> bool:
    return zone_heading(table, "activity_nodes") is not None


def _on_listed_nodes(network: Network, table: Table) -> Network:
    """The network in which each zone of the table owns the nodes that it lists. Other zones stay."""
    faults, nodes = Faults(), network.nodes
    owner = read_zone_members(table, read_zone_ids(table, None, faults), nodes["node_id"], faults).dropna()
    old = pd.Series(network.zones, network.zone_nodes(network.zones))
    old = old[~old.index.isin(owner.index) & (ids.positions(old, owner) < 0)]
    both = allowing_gaps(ids.joined(owner, old)).set_axis([*owner.index, *old.index])
    return network.replace(nodes=nodes.assign(zone_id=both))
