"""A table of zones: each one's id, and either where it lies or which nodes it owns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.network.parsing.nodes import allowing_gaps, whole_ids
from traffic_ca.options.advice import column_setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import NODES, recognise, simple
from traffic_ca.tables.crs import crs_name, reprojected
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.geometry import read_shapes
from traffic_ca.tables.limits import FARTHEST, MOST_ZONES, check_size
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

ZONES = {  # as in tables/columns.py
    "zone_id": "zone zoneno zonenr zonenum zonenumber taz tazid tazno | z | id no n",
    "x": NODES["x"] + " | centroidx",
    "y": NODES["y"] + " | centroidy",
    "geometry": NODES["geometry"] + " | boundary shape polygon",
    "activity_nodes": "accessnodevector accessnodes nodeids",
}


def zone_heading(table: Table, role: str) -> Any:
    """The heading that plays one of the roles in ZONES, if there is one and it has any value."""
    heading = recognise(table, {role: ZONES[role]}, {}).get(role)
    return None if heading is None or table.frame[heading].isna().all() else heading


def read_zone_ids(table: Table, column: str | None, faults: Faults) -> pd.Series:
    """Each row's zone id, from the `column` that the user named or else from one with a usual name."""
    found = recognise(table, {"zone_id": ZONES["zone_id"]}, {"zone_id": column} if column else {})
    if not found:
        raise InputError(
            f"{table.source.name} has no zone_id column. Name the one with the ids with "
            f"{column_setting('zone_id', 'NAME')}, or for with_connectors in zone_column."
        )
    if not len(table):
        raise InputError(f"{table.source.name} has no zones.")
    check_size(table.source.name, len(table), MOST_ZONES, "zones")
    zone_ids = whole_ids(table.ids(found["zone_id"], faults))
    table.refuse(ids.repeats(zone_ids), found["zone_id"], "Another zone has this id already.", faults)
    return zone_ids


def read_zone_shapes(table: Table, crs: str | None, faults: Faults) -> np.ndarray:
    """Each zone's polygon or point in the network's `crs`. A zone with no shape lies at its x and y."""
    import shapely

    shapes, own_crs = np.full(len(table), None), table.crs
    if (heading := zone_heading(table, "geometry")) is not None:
        drawn = replace(table, frame=table.frame[[heading]].set_axis(["geometry"], axis="columns"))
        polygons, points = (read_shapes(drawn, kind, Faults()) for kind in ("Polygon", "Point"))
        shapes = np.where(pd.isna(polygons), points, polygons)
    if pd.isna(shapes).any() and None not in (axes := [zone_heading(table, axis) for axis in "xy"]):
        xy = np.column_stack([table.numbers(axis, faults) for axis in axes])
        if heading is None and own_crs is None and _are_degrees(axes[0], xy, crs):
            own_crs = "EPSG:4326"
        shapes = np.where(pd.isna(shapes) & (np.abs(xy) < FARTHEST).all(axis=1), shapely.points(xy), shapes)
    elif heading is None:
        raise InputError(
            f"{table.source.name} does not say where its zones lie. Give it points or polygons, also as WKT "
            "in a column geometry, or the columns x and y. Or list each zone's nodes, as in 3;4, in a "
            "column activity_nodes."
        )
    faults.each(
        pd.isna(shapes), lambda row: f"{table.place(row)} has no location. Give it a point or a polygon."
    )
    if crs and own_crs and crs_name(own_crs) != crs:
        shapes = shapely.transform(
            shapes, lambda xy: np.column_stack(reprojected(xy[:, 0], xy[:, 1], own_crs, crs))
        )
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            faults.add(f"{table.source.name} has coordinates that do not fit its CRS. Correct that.")
    return shapes


def _are_degrees(x_heading: Any, xy: np.ndarray, crs: str | None) -> bool:
    """Whether these are longitudes and latitudes by name and by size, beside a network that has a CRS."""
    return bool(crs) and simple(x_heading).startswith(("lon", "lng")) and not (np.abs(xy) > 180).any()


def read_zone_members(table: Table, zone_ids: pd.Series, node_ids: pd.Series, faults: Faults) -> pd.Series:
    """Each node's zone, from the column that lists each zone's nodes, as in "3;4". Missing for the others."""
    cells = table.frame[zone_heading(table, "activity_nodes")].dropna().astype(TEXT)
    listed = cells.str.strip("[]() ").str.split(r"\s*[;,|]\s*", regex=True).explode()
    listed = listed[listed != ""]
    pairs = pd.DataFrame({"zone": listed.index, "node": ids.positions(listed, node_ids)})

    def refuse(faulty: Any, complaint: str) -> None:
        faults.each(
            faulty,
            lambda k: f"{table.place(listed.index[k])} lists node {shown(listed.iloc[k])}, {complaint}",
        )

    refuse(pairs["node"] < 0, "which the network lacks. Correct the id.")
    is_shared = pairs.duplicated("node") & ~pairs.duplicated() & (pairs["node"] >= 0)
    refuse(is_shared, "which an earlier zone has too. Give each node to one zone.")
    faults.stop_if_any()
    pairs = pairs.drop_duplicates()
    owners = allowing_gaps(zone_ids).iloc[pairs["zone"]]
    return owners.set_axis(pairs["node"]).reindex(range(len(node_ids)))
