"""A project's links and nodes. They have the usual names, with _ab and _ba for the two directions."""

from dataclasses import replace
from typing import Any

import pandas as pd

from traffic_ca.io.aequilibrae.project import database_path, opened, read_table, table_names
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.parts import NetworkParts, Unused
from traffic_ca.io.places import known_crs
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import LINKS, roles_among
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

_SIDES = ("_ab", "_ba")
_TURNS = "turn_restrictions"


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    with opened(file) as database:
        links = read_table(database, "links", "link_id", "a_node", "b_node", "direction")
        nodes = read_table(database, "nodes", "node_id")
        has_turns = _TURNS in table_names(database) and len(read_table(database, _TURNS))
    blobs = links.frame["geometry"] if "geometry" in links else ()
    options: dict[str, Any] = {
        "length_unit": "m",
        "capacity_per": "link",
        "crs": _crs(next(iter(blobs), None)),
    }
    links = _plain(links)
    nodes = _plain(replace(nodes, frame=nodes.frame.drop(columns=["modes", "link_types"], errors="ignore")))
    if not _has_times(file, links) and not file.options.get("speed_unit"):
        options["speed_unit"] = "km/h"
        faults.warnings.append(
            f"{file.name} does not state the unit of its speeds, so they are taken to be in km/h. "
            f"If they are not, use {setting('speed_unit', 'mph')}."
        )
    is_centroid = nodes.flags("is_centroid", Faults()) if "is_centroid" in nodes else [False]
    if len(nodes) > 2 and all(is_centroid) and file.options.get("block_zones") is None:
        options["block_zones"] = False
        faults.warnings.append(
            f"Every node of {file.name} is a centroid, so routes may pass through centroids."
        )
    return NetworkParts(
        links,
        nodes,
        options=options,
        checksums=checksums(database_path(file)),
        unused=(Unused("a table of turn restrictions"),) if has_turns else (),
    )


def _plain(table: Table) -> Table:
    """The table with its shapes as WKB, and without the empty columns that every project has."""
    frame = table.frame
    stems = pd.Series([name[:-3] if name.endswith(_SIDES) else name for name in frame], frame.columns)
    kept = (
        frame.notna().any().groupby(stems).transform("any") | stems.isin(["capacity", "speed"]) | frame.empty
    )
    frame = frame.loc[:, kept]
    frame = frame.astype({name: float for name in frame if frame[name].isna().all()})
    if "geometry" in frame:
        frame["geometry"] = pd.Series([_well_known(blob) for blob in frame["geometry"]], dtype=object)
    return replace(table, frame=frame)


def _is_spatialite(blob: Any) -> bool:
    """SpatiaLite stores a zero, the byte order, the CRS's number, a box, "|", WKB's body and an end mark."""
    return isinstance(blob, bytes) and len(blob) > 43 and blob[0] == 0 and blob[38:39] == b"|"


def _well_known(blob: Any) -> Any:
    return blob[1:2] + blob[39:-1] if _is_spatialite(blob) else blob


def _crs(blob: Any) -> str | None:
    if not _is_spatialite(blob):
        return None
    return known_crs(f"EPSG:{int.from_bytes(blob[2:6], 'little' if blob[1] else 'big')}")


def _has_times(file: InputFile, links: Table) -> bool:
    """Whether a column gives every link its free-flow time, so that speeds do not count."""
    columns = file.options.get("columns") or {}
    if "free_flow_time" in columns:
        return bool(columns["free_flow_time"])
    filled = [name.removesuffix("_ab") for name in links.frame if links.frame[name].notna().all()]
    return "free_flow_time" in roles_among(filled, LINKS)
