"""A GMNS folder as a network."""

from collections.abc import Callable
from typing import Any

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.gmns import config
from traffic_ca.io.gmns.files import Folder, column, folder_of, is_filled
from traffic_ca.io.gmns.links import plain_links
from traffic_ca.io.gmns.movements import with_movements
from traffic_ca.io.gmns.uses import Uses
from traffic_ca.io.options import TextOptions
from traffic_ca.io.parts import NetworkParts
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import part_of
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import unit_name


def read_network(file: InputFile, faults: Faults, read_table: Callable[[InputFile], Table]) -> NetworkParts:
    """The folder's links, nodes, units and movements. `read_table` reads one of its files."""
    given = file.options
    folder = Folder(folder_of(file.path) or file.path, read_table, part_of(TextOptions, given))
    table = folder.table("link")
    if table is None:
        raise InputError(f"{folder.path} has no links. A GMNS folder has them in link.csv.")
    uses = Uses(folder.table("use_group"))
    options = config.stated_options(folder.table("config"), given, faults)
    options |= {name: value for name, value in given.items() if name in ("length_unit", "speed_unit")}
    links, columns = plain_links(table, folder, uses, given.get("columns") or {}, faults)
    is_length_unit_known = _settle_units(links, columns, options, faults)
    nodes = None if "nodes" in given else folder.table("node")
    if nodes is not None:
        _refuse_unknown_nodes(links, nodes, faults)
    zones = None if "zones" in given else folder.table("zone")
    movements = None
    if given.get("movements") is not False:
        with faults.gathering():
            movements = folder.table("movement")

    def finish(network: Network) -> Network:
        if not is_length_unit_known:
            network = network.replace(length_unit=None)
        if network.crs is None and config.looks_like_degrees(network.nodes["x"], network.nodes["y"]):
            network = network.replace(crs="EPSG:4326")
        return network if movements is None else with_movements(network, movements, uses)

    return NetworkParts(
        links,
        nodes,
        options=options | {"columns": columns},
        warnings=tuple(folder.warnings),
        checksums=folder.checksums,
        finish=finish,
        zones=zones,
    )


def _settle_units(links: Table, columns: dict[str, Any], options: dict[str, Any], faults: Faults) -> bool:
    """Fill in the units of length and speed in `options`, if times must be worked out from those columns.

    Returns False if the unit of length is a mere guess: miles and mph give the same times as km and km/h.
    """
    stated = {q: unit_name(q, options[f"{q}_unit"]) for q in ("length", "speed") if f"{q}_unit" in options}
    length_unit = stated.get("length") or config.plus_length_unit(links)
    options["length_unit"] = length_unit
    time = columns["free_flow_time"] and column(links, columns["free_flow_time"])
    is_timed = is_filled(links, time) | (links.flags("closed", Faults()) if "closed" in links else False)
    has_speeds = column(links, "length") and column(links, "free_speed")
    can_time = has_speeds and "length" not in columns and "speed" not in columns
    if is_timed.all() or len(stated) == 2 or not can_time:
        return True
    length, speed, words = config.assumed_units(links, length_unit, stated.get("speed"))
    options |= {"length_unit": length, "speed_unit": speed}
    faults.warnings.append(
        f"Times come from length and free_speed, whose units no config.csv states. They are taken to be "
        f"{words}. To state them, use {setting('length_unit')} and {setting('speed_unit')}."
    )
    return bool(stated) or length_unit is not None or length != "mi"


def _refuse_unknown_nodes(links: Table, nodes: Table, faults: Faults) -> None:
    known = column(nodes, "node_id")
    for name in (column(links, "from_node_id"), column(links, "to_node_id")):
        if known and name:
            ends = links.ids(name, Faults(), optional=True)
            unknown = (ids.positions(ends, nodes.ids(known, Faults())) < 0) & ends.notna()
            advice = f"{nodes.source.name} has no such node. Add it, or correct the id."
            links.refuse(unknown, name, advice, faults)
