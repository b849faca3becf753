"""What we take from an extract: the ways that cars may use, turn restrictions, and barriers."""

from array import array
from dataclasses import dataclass, field
from math import nan
from typing import Any

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.osm.packing import readable
from traffic_ca.network import osm
from traffic_ca.tables.limits import MOST_LINKS, check_size

WAY_TAGS = (*osm.TAGS, "name", "ref", "junction")
_BARRIERS = ("block", "bollard", "bus_trap", "chain", "cycle_barrier", "jersey_barrier", "stile")


@dataclass(frozen=True)
class Restriction:
    tags: dict[str, str]
    members: list[tuple[str, str, int]]  # role, "n" for a node or "w" for a way, and id


@dataclass
class Extract:
    ways: list[tuple[Any, ...]] = field(default_factory=list)  # the id, the number of nodes, and WAY_TAGS
    nodes: "array[int]" = field(default_factory=lambda: array("q"))  # those of all ways, one after another
    points: "array[float]" = field(default_factory=lambda: array("d"))  # their x and y, or NaN
    restrictions: list[Restriction] = field(default_factory=list)
    barriers: list[int] = field(default_factory=list)  # the nodes that cars cannot pass
    conditional: int = 0  # ways with rules that hold only at some times


def read_extract(file: InputFile) -> Extract:
    try:
        import osmium
    except ImportError:
        raise InputError(
            f"{file.name} is an OpenStreetMap file, which needs the package osmium. Run `pip install osmium`."
        ) from None
    with readable(file) as (path, kind):
        try:
            return _read(osmium, osmium.io.File(str(path.resolve()), kind), file.name)
        except InputError:
            raise
        except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{file.name} cannot be read as OpenStreetMap data ({str(error)[:200]}). Export it again."
            ) from None


def _read(osmium: Any, source: Any, name: str) -> Extract:
    """Nodes are read first, since they may come after their ways in the file."""
    found, kinds, having = Extract(), osmium.osm, osmium.filter.KeyFilter
    index = osmium.index.create_map("flex_mem")
    locator = osmium.NodeLocationsForWays(index)
    locator.ignore_errors()
    for node in osmium.FileProcessor(source, kinds.NODE).with_filter(locator).with_filter(having("barrier")):
        if osm.bars_cars(*map(node.tags.get, osm.ACCESS), by_default=node.tags["barrier"] in _BARRIERS):
            found.barriers.append(node.id)
    others = osmium.FileProcessor(source, kinds.WAY | kinds.RELATION).with_filter(having("highway", "type"))
    for each in others.with_filter(locator):
        if each.is_way():
            _add_way(found, each)
            check_size(name, len(found.nodes), 10 * MOST_LINKS, "points on its roads, or more")
        elif each.tags.get("type", "").startswith("restriction"):
            members = [(member.role, member.type, member.ref) for member in each.members]
            found.restrictions.append(Restriction(dict(iter(each.tags)), members))
    if min(found.nodes, default=0) < 0:
        _locate_new_nodes(found, osmium.FileProcessor(source, kinds.NODE))
    return found


def _add_way(found: Extract, way: Any) -> None:
    if way.tags.get("highway", "no") in osm.NOT_FOR_CARS or way.deleted:
        return
    tags = dict(iter(way.tags))
    if tags.get("area") == "yes" or osm.bars_cars(*map(tags.get, osm.ACCESS)):
        return
    before = len(found.nodes)
    for node in way.nodes:
        if len(found.nodes) == before or node.ref != found.nodes[-1]:
            place = node.location
            found.nodes.append(node.ref)
            found.points.extend((place.lon, place.lat) if place.valid() else (nan, nan))
    found.ways.append((way.id, len(found.nodes) - before, *map(tags.get, WAY_TAGS)))
    is_timed = any(f"{key}:conditional" in tags for key in (*osm.ACCESS, "oneway"))
    found.conditional += is_timed or tags.get("oneway") == "reversible"


def _locate_new_nodes(found: Extract, nodes: Any) -> None:
    """Editors give new nodes ids below zero, which Osmium's index does not hold."""
    new = {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}
    for at, node in enumerate(found.nodes):
        if node in new:
            found.points[2 * at], found.points[2 * at + 1] = new[node]
