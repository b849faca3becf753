"""A GMNS folder as a network."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.gmns import config
from traffic_ca.io.gmns.files import Folder, find_file, folder_of
from traffic_ca.io.gmns.movements import with_movements
from traffic_ca.io.gmns.shapes import with_shapes
from traffic_ca.io.options import TextOptions
from traffic_ca.io.parts import NetworkParts
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.gmns_links import has_gmns_ends, is_gmns
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import part_of
from traffic_ca.tables import ids
from traffic_ca.tables.columns import LINKS, candidates, column
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

ReadTable = Callable[[InputFile], Table]


def read_network(file: InputFile, faults: Faults, read_table: ReadTable) -> NetworkParts:
    """The folder's links, nodes, units and movements. `read_table` reads one of its files."""
    folder = Folder(folder_of(file.path) or file.path, read_table, part_of(TextOptions, file.options))
    table = folder.table("link")
    if table is None:
        raise InputError(f"{folder.path} has no links. A GMNS folder has them in link.csv.")
    return _completed(NetworkParts(replace(table, warnings=())), folder, file, faults)


def with_its_folder(
    file: InputFile, parts: NetworkParts, faults: Faults, read_table: ReadTable
) -> NetworkParts:
    """If a file of any name and format holds GMNS links, add what the tables beside it say.

    Links with no more of GMNS than the names of their ends count if node.csv lies beside them, as they
    would under the name link.csv.
    """
    if parts.links.is_gmns or not has_gmns_ends(parts.links):
        return parts
    if not is_gmns(parts.links):
        if (nodes := find_file(file.path.parent, "node")) is None:
            return parts
        parts = replace(parts, warnings=(*parts.warnings, *_doubt_lanes(parts.links, nodes.name, file)))
    stem = file.name.partition(".")[0]
    folder = Folder(file.path.parent, read_table, part_of(TextOptions, file.options), stem)
    folder.checksums |= parts.links.checksums
    return _completed(parts, folder, file, faults)


def _doubt_lanes(links: Table, nodes: str, file: InputFile) -> list[str]:
    """A warning if capacities are multiplied by lanes merely because the file `nodes` suggests GMNS."""
    lanes, capacity = (column(links, *candidates(role, LINKS, links.frame)) for role in ("lanes", "capacity"))
    named = file.options.get("columns") or {}
    is_settled = file.options.get("capacity_per") or "capacity" in named or "lanes" in named
    if is_settled or not (lanes and capacity and (links.numbers(lanes, Faults()) > 1).any()):
        return []
    return [
        f"{file.name} is read as GMNS, since {nodes} lies beside it, so {capacity} is multiplied by {lanes}. "
        f"Settle that with {setting('capacity_per', 'lane')} or {setting('capacity_per', 'link')}."
    ]


def _completed(parts: NetworkParts, folder: Folder, file: InputFile, faults: Faults) -> NetworkParts:
    """Add the folder's other tables to the links, except those that the user has given in their place."""
    given, link_id = file.options, column(parts.links, "link_id")
    links = replace(parts.links, label=("link", link_id) if link_id else None)
    options = config.stated_options(folder.table("config"), given, faults)
    if "geometry" not in (given.get("columns") or {}):
        links = with_shapes(links, folder, faults)
    nodes = None if "nodes" in given else parts.nodes or folder.table("node")
    if nodes is not None:
        _refuse_unknown_nodes(links, nodes, faults)
    zones = None if "zones" in given else parts.zones or _zones(folder)
    movements = None
    if given.get("movements") is not False:
        with faults.gathering():
            movements = folder.table("movement")
    groups = _use_groups(folder.table("use_group"))
    others = _passed_over(folder, file)

    def finish(network: Network) -> Network:
        if network.crs is None and config.looks_like_degrees(network.nodes["x"], network.nodes["y"]):
            network = network.replace(crs="EPSG:4326")
        return network if movements is None else with_movements(network, movements)

    return replace(
        parts,
        links=replace(links, label=None, is_gmns=True, mode_groups=groups, passed_over=others),
        nodes=nodes,
        options={**options, **parts.options},
        warnings=(*parts.warnings, *folder.warnings),
        checksums={**parts.checksums, **folder.checksums},
        finish=finish,
        zones=zones,
    )


def _zones(folder: Folder) -> Table | None:
    """zone.csv, or a warning if it is no table: most folders can do without it."""
    try:
        return folder.table("zone")
    except InputError as error:
        folder.warnings.append(f"The folder's table of zones is not used. {error.faults[0].message}")
        return None


def _use_groups(table: Table | None) -> dict[str, str]:
    """The uses that each group stands for. Some folders list letters here, each with its meaning."""
    for headings in ("use_group", "uses"), ("mode", "description"):
        if table is not None and all(names := [column(table, name) for name in headings]):
            pairs = pd.concat(map(table.words, names), axis=1).dropna().to_numpy()
            return {name: uses for name, uses in pairs if headings[1] == "uses" or " " not in uses}
    return {}


def _passed_over(folder: Folder, file: InputFile) -> tuple[str, ...]:
    """The names of the folder's other tables, with a warning for those that change what is open."""
    given = {name for part in file.options.values() if isinstance(part, Table) for name in part.checksums}
    others = [path for path in folder.passed_over() if path.name not in given]
    for path in others:
        stem = path.name.lower().partition(".")[0]
        if stem.endswith("_tod") or stem == "segment":
            with suppress(InputError):
                table = folder.read_table(InputFile(path, None, {**folder.text_options}))
                is_timed = stem.endswith("_tod") and len(table)
                if is_timed or column(table, "allowed_uses", "capacity", "toll"):
                    folder.warnings.append(
                        f"{path.name} is not read, so the lanes, uses, capacities and tolls that it gives "
                        f"for {'times of day' if is_timed else 'parts of links'} do not apply. Put those "
                        "that hold in the tables of links and movements, or in a scenario's edits."
                    )
    return tuple(path.name for path in others)


def _refuse_unknown_nodes(links: Table, nodes: Table, faults: Faults) -> None:
    known = column(nodes, "node_id")
    for name in (column(links, "from_node_id"), column(links, "to_node_id")):
        if known and name:
            ends = links.ids(name, Faults(), optional=True)
            unknown = (ids.positions(ends, nodes.ids(known, Faults())) < 0) & ends.notna()
            advice = f"{nodes.source.name} has no such node. Add it, or correct the id."
            links.refuse(unknown, name, advice, faults)
