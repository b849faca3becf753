"""Writing a network and its demand in another format, and saying what that format cannot hold."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from traffic_ca.demand.classes import as_classes
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.numbering import agreed
from traffic_ca.demand.zones import gather_zones
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files.manifest import replacing
from traffic_ca.io.files.system import command_line
from traffic_ca.io.formats import FORMATS
from traffic_ca.io.output import Output, options_of
from traffic_ca.io.supplied import read_demand_alone, read_supplied
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import blocked_nodes
from traffic_ca.options.advice import as_flag, setting

WRITABLE = {each.written_as: each for each in FORMATS if each.written_as}


@dataclass(frozen=True)
class Converted:
    """What `convert` wrote, and what it has to say."""

    files: list[Path]
    warnings: list[str]
    """Those of the input, then what the format cannot hold."""
    command: str | None
    """The command that solves the new files."""


def convert(network: str, demand: str | None, to: str, out: Path, **options: Any) -> Converted:
    """Read with the options of `read_inputs`, and write to the folder `out`. OMX takes only the demand."""
    to = {"geopackage": "gpkg"}.get(to.lower(), to.lower())
    if to not in WRITABLE:
        raise InputError(f"There is no format {to!r}. {did_you_mean(to, sorted(WRITABLE))}")
    target = WRITABLE[to]
    trips: Demand | None
    if target.write is None and demand is None:
        roads, trips = None, read_demand_alone(network, **options)
    else:
        roads, trips = read_supplied(network, demand, **options)
    if roads is not None and trips is not None:
        roads, trips = agreed(roads, trips)
    with replacing(out, kind=f"convert to {to}", editable=True) as staging:
        output = Output(staging, out, [w for part in (roads, trips) if part for w in part.warnings])
        if target.write_demand is not None and trips is not None:
            target.write_demand(trips, output)
        elif target.write is not None and roads is not None:
            roads = _settled(roads, trips, options)
            target.write(roads, trips, output)
            _note_options(roads, output)
        files = [out / file.name for file in sorted(staging.iterdir())]
    command = command_line(["traffic-ca", "assign", *output.arguments, as_flag("out"), "run"])
    return Converted(files, output.warnings, command if trips and target.write else None)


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
    blocked = blocked_nodes(network, network.block_zones, zones)
    return network.replace(nodes=network.nodes.assign(is_centroid=blocked), block_zones=None)


def _note_options(network: Network, output: Output) -> None:
    """Warn of the network's options that the files do not state, and add them to the command."""
    lost = {name: value for name, value in options_of(network).items() if name not in output.held}
    if lost:
        output.arguments += [word for name, value in lost.items() for word in (as_flag(name), str(value))]
        settings = " ".join(setting(name, value) for name, value in lost.items())
        output.lose(f"these options, so give them when you read the files: {settings}")
    if junctions := network.junctions:
        hours, capacity = junctions.period_hours, junctions.give_way_capacity
        output.lose(
            "junction costs, so the equilibrium differs unless a scenario file sets "
            f"junctions = {{ period_hours = {hours:g}, give_way_capacity = {capacity:g} }}"
        )
