"""A MATSim network: XML in metres and seconds, with capacities for all lanes over `capperiod`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, shown
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.files.xml import root_element, walk
from traffic_ca.io.matsim import bans
from traffic_ca.io.parts import NetworkParts, Unused
from traffic_ca.io.places import known_crs
from traffic_ca.options.advice import setting
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_FIELDS, MOST_LINKS, check_size
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

_NODE = {"id": "node_id", "x": "x", "y": "y"}
_LINK = {"id": "link_id", "from": "from_node", "to": "to_node", "length": "length", "freespeed": "speed"}
_LINK |= {"capacity": "capacity", "permlanes": "lanes", "modes": "modes", "type": "link_type"}
_TYPES = ("type", "osm:way:highway")  # the further attributes that give a link's road class
_PERIOD = re.compile(r"([0-9]{1,9}):([0-9]{1,2})(?::([0-9]{1,2}(?:\.[0-9]*)?))?|([0-9]{1,9}(?:\.[0-9]*)?)")


def recognises(file: InputFile) -> bool:
    return file.path.is_file() and root_element(file.text.head)[0] == "network"


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The nodes and links, with capacities per hour, and the bans on a link's next link."""
    found = _Contents(file)
    walk(file.text, found.start, found.end)
    if not found.links.rows:
        raise InputError(f"{file.name} has no links. A MATSim network has them in <links>.")
    links, hours = found.links.table(file), _hours(file, found.period)
    links.frame["modes"] = links.frame["modes"].fillna("car") if "modes" in links else "car"
    if "capacity" in links and hours != 1:
        links.frame["capacity"] = links.numbers("capacity", faults) / hours
        if not file.options.get("period_hours"):
            faults.warnings.append(
                f"{file.name} gives capacities for {hours:g} hours, which are converted to one hour's. "
                f"If the demand is for as long, use {setting('period_hours', float(f'{hours:g}'))}."
            )
    if "speed" in links:  # an infinite speed is allowed, and means that the link takes no time
        links.frame["speed"] = np.minimum(links.numbers("speed", faults), np.finfo(np.float32).max)
    reading = TableReading({ours: name for name, ours in _LINK.items()}, tuple(found.other_attributes))
    if hours != 1:
        reading = replace(reading, rules={"capacity": f"divided by the {hours:g} hours of capperiod"})
    links = replace(links, source=replace(links.source, reading=reading))
    turns, longer = bans.turn_rules(links, found.bans)
    return NetworkParts(
        replace(links, checksums=checksums(file.path)),
        found.nodes.table(file) if found.nodes.rows else None,
        turns,
        {"length_unit": "m", "speed_unit": "m/s", "capacity_per": "link", "crs": known_crs(found.crs)},
        unused=(Unused(f"a set of {longer:,} bans on sequences of links"),) if longer else (),
    )


class _Rows:
    """A growing table. `names` gives our name for each XML attribute that is kept."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names, self.position = names, {name: at for at, name in enumerate(names)}
        self.rows: list[list[str | None]] = []
        self.lines: list[int] = []

    def add(self, attributes: dict[str, str], line: int) -> None:
        self.rows.append(list(map(attributes.get, self.names)))
        self.lines.append(line)

    def table(self, file: InputFile) -> Table:
        columns = zip(self.names.values(), zip(*self.rows, strict=True), strict=True)
        frame = pd.DataFrame({name: pd.Series(cells, dtype=TEXT) for name, cells in columns if any(cells)})
        source = Source(file.name, np.array(self.lines), "line")
        return Table(frame, source, file.options.get("decimal"), from_text=True)


class _Contents:
    """What has been read so far. Of the links' further attributes, those that the user names are kept."""

    def __init__(self, file: InputFile) -> None:
        named = [name for name in (file.options.get("columns") or {}).values() if name]
        self.name = file.name
        self.nodes = _Rows(_NODE)
        self.links = _Rows(_LINK | {name: name for name in ("origid", *named) if name not in _LINK.values()})
        self.bans: dict[int, str] = {}  # by the link's row
        self.other_attributes: dict[str, None] = {}  # the names of those that are not kept
        self.period, self.crs, self.attribute = "01:00:00", "", ""

    def start(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        if path[-1] in ("link", "node"):
            table = self.links if path[-1] == "link" else self.nodes
            table.add(attributes, line)
            check_size(self.name, len(table.rows), MOST_LINKS, "links or nodes, or more")
        elif path[-1] == "attribute":
            self.attribute = attributes.get("name", "")
        elif path[-1] == "links":
            self.period = attributes.get("capperiod", self.period)

    def end(self, path: list[str], content: str) -> None:
        if path[-1] != "attribute":
            return
        name = "type" if self.attribute in _TYPES else self.attribute
        if len(path) == 3 and name == "coordinateReferenceSystem":
            self.crs = content.strip()
        elif "link" in path and name == bans.ATTRIBUTE:
            self.bans[len(self.links.rows) - 1] = content
        elif "link" in path and (at := self.links.position.get(name)) is not None:
            self.links.rows[-1][at] = self.links.rows[-1][at] or content.strip()
        elif "link" in path and len(self.other_attributes) < MOST_FIELDS:
            self.other_attributes[name] = None


def _hours(file: InputFile, period: str) -> float:
    """A period in hours, from hh:mm:ss, hh:mm, or seconds."""
    parts = match.groups("0") if (match := _PERIOD.fullmatch(period.strip())) else ()
    hours = sum(float(part) / per_hour for part, per_hour in zip(parts, (1, 60, 3600, 3600), strict=False))
    if not hours:
        raise InputError(f"{file.name}: capperiod is {shown(period)}. Use a time such as 01:00:00.")
    return hours
