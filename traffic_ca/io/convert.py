"""Writing a network and its demand in another format, and saying what that format cannot hold."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from traffic_ca.demand.classes import as_classes
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.zones import gather_zones
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files.manifest import replacing
from traffic_ca.io.gmns.writing import write_gmns
from traffic_ca.io.supplied import read_demand_alone, read_supplied
from traffic_ca.io.tabular.writing import Output, options_of, write_geopackage, write_omx, write_tables
from traffic_ca.io.tntp.export import write_tntp
from traffic_ca.network.network import Network

# A writer takes a network, a demand or None, and an Output.
WRITERS = {"csv": write_tables, "gmns": write_gmns, "gpkg": write_geopackage, "tntp": write_tntp}
FORMATS = (*WRITERS, "omx")


@dataclass(frozen=True)
class Converted:
    files: list[Path]
    warnings: list[str]
    """Those of the input, then what the format cannot hold."""
    command: str | None
    """The command that solves the new files."""


def convert(network: str, demand: str | None, to: str, out: Path, **options: Any) -> Converted:
    """Read with the options of `read_inputs`, and write to the folder `out`. OMX takes only the demand."""
    to = {"geopackage": "gpkg"}.get(to.lower(), to.lower())
    if to not in FORMATS:
        raise InputError(f"There is no format {to!r}. {did_you_mean(to, FORMATS)}")
    trips: Demand | None
    if to == "omx" and demand is None:
        roads, trips = None, read_demand_alone(network, **options)
    else:
        roads, trips = read_supplied(network, demand, **options)
    with replacing(out, kind=f"convert to {to}", editable=True) as staging:
        output = Output(staging, out, [w for part in (roads, trips) if part for w in part.warnings])
        if to == "omx" and trips is not None:
            write_omx(trips, output)
        elif roads is not None:
            roads = _settled(roads, trips, options)
            WRITERS[to](roads, trips, output)
            _note_options(roads, output)
        files = [out / file.name for file in sorted(staging.iterdir())]
    command = shlex.join(["traffic-ca", "assign", *output.arguments, "--out", "run"])
    return Converted(files, output.warnings, command if trips and to != "omx" else None)


def _settled(network: Network, demand: Demand | None, options: dict[str, Any]) -> Network:
    """The network with the weights and the blocked zones that `assign` would use."""
    zones = network.zone_nodes(network.zones)
    if demand is not None:
        zones = gather_zones(network, as_classes(demand)).node
        for name in ("toll_weight", "distance_weight"):
            if options.get(name) is None and getattr(demand, name) is not None:
                network = network.replace(**{name: getattr(demand, name)})
    if network.block_zones is None:
        return network
    blocked = np.isin(np.arange(len(network.nodes)), zones) & network.block_zones
    return network.replace(nodes=network.nodes.assign(is_centroid=blocked), block_zones=None)


def _note_options(network: Network, output: Output) -> None:
    lost = {name: value for name, value in options_of(network).items() if name not in output.held}
    flags = [part for name, value in lost.items() for part in ("--" + name.replace("_", "-"), str(value))]
    if flags:
        output.arguments += flags
        output.lose(f"these options, so give them when you read the files: {shlex.join(flags)}")
    if junctions := network.junctions:
        hours, capacity = junctions.period_hours, junctions.give_way_capacity
        output.lose(
            "junction costs, so the equilibrium differs unless a scenario file sets "
            f"junctions = {{ period_hours = {hours:g}, give_way_capacity = {capacity:g} }}"
        )
