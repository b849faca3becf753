"""Reading a network or a demand from a file, a folder or a benchmark's name. See `formats.py`."""

import os
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import catalogue
from traffic_ca.io.building import build_demand, build_network
from traffic_ca.io.catalogue import Benchmark
from traffic_ca.io.files.input_file import InputFile, Wanted
from traffic_ca.io.files.memory import release_memory
from traffic_ca.io.files.opening import StrPath, existing
from traffic_ca.io.files.system import expanded
from traffic_ca.io.formats import demand_in, is_network_folder, network_in, own_demand_of
from traffic_ca.io.options import DemandFileOptions, NetworkFileOptions, ReadingOptions, TextOptions
from traffic_ca.io.table import read_table
from traffic_ca.io.zones import named_for_zones
from traffic_ca.network.drafts import accepted, attempt
from traffic_ca.network.network import Network
from traffic_ca.options.declaration import checked, completed, part_of, without_none
from traffic_ca.options.keywords import takes_options
from traffic_ca.tables.columns import DEMAND, NETWORK, Columns, check_mapping
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


@takes_options
def read_network(source: StrPath, **options: Unpack[NetworkFileOptions]) -> Network:
    """Read a road network. The format is told by the content.

    Parameters
    ----------
    source
        A TNTP, CSV, Excel or Parquet file, a GIS layer, a GMNS folder, or the name of a public benchmark.
        Also a network of Visum, Emme, AequilibraE or MATSim, or an OpenStreetMap extract.
    **options
        Where the nodes, turns and zones are, column names and units: see `NetworkFileOptions`.

    Returns
    -------
    Network
        The checked network. Options go before what the files say.

    Examples
    --------
    >>> tca.read_network("networks/town/links.csv", nodes="networks/town/nodes.csv")
    <Network of 496 links, 164 nodes and 25 zones>
    """
    options = checked(NetworkFileOptions, without_none(options), "read_network()")
    given: dict[str, Any] = {**options, "columns": check_mapping(options.get("columns"), NETWORK)}
    benchmark = _benchmark(source)
    published = dict(benchmark.options) if benchmark else {}
    if benchmark and "nodes" in given:
        published.pop("crs", None)  # it is that of the benchmark's own nodes
    elif benchmark and benchmark.nodes:
        given["nodes"] = benchmark.nodes

    faults = Faults()
    for kind in ("nodes", "turns", "zones"):
        if kind in given:
            with faults.gathering():  # a faulty table is left out, so that the links are still checked
                given[kind] = _side_table(
                    given.pop(kind), kind, given["columns"], part_of(TextOptions, given)
                )
    if "link_defaults" in given:
        given["link_defaults"] = _side_table(
            given["link_defaults"], "link defaults", {}, part_of(TextOptions, given)
        )
    if "zones" in given:
        given["zones"], given["columns"] = named_for_zones(given["zones"], given["columns"])
    draft, own = attempt(_network, benchmark.network if benchmark else source, given, published)
    release_memory()
    network = accepted(draft, *own, *faults.found)
    return network.replace(warnings=benchmark.warnings + network.warnings) if benchmark else network


@takes_options
def read_demand(source: StrPath, **options: Unpack[DemandFileOptions]) -> Demand:
    """Read the trips between zones. The format is told by the content.

    Parameters
    ----------
    source
        A TNTP or OMX file, a list of pairs or a square table, or a GMNS folder or a benchmark that has trips.
        Also the matrices of Visum, Emme and AequilibraE.
    **options
        Which matrix to read, and column names: see `DemandFileOptions`.

    Returns
    -------
    Demand

    Examples
    --------
    >>> len(tca.read_demand("networks/town/demand.csv").zones)
    25
    """
    options = completed(DemandFileOptions, options, "read_demand()")
    options["columns"] = check_mapping(options["columns"], DEMAND)
    path = existing(own_demand(source) if _is_folder(source) or _benchmark(source) else source)
    file = InputFile(path, "demand", {**options})
    try:
        return build_demand(file, demand_in(file))
    finally:
        release_memory()


def read_inputs(
    network: StrPath, demand: StrPath | None = None, **options: Unpack[ReadingOptions]
) -> tuple[Network, Demand]:
    """A network and its demand, or the faults of both. Without `demand`, the network's own is read."""
    of_network, of_demand = divided_options(options)
    return network_and_trips(
        network,
        of_network,
        lambda: read_demand(own_demand(network) if demand is None else demand, **of_demand),
    )


def network_and_trips(
    network: StrPath, options: NetworkFileOptions, read_trips: Callable[[], Demand]
) -> tuple[Network, Demand]:
    """Read the trips and the network. If either fails, the InputError lists the faults of both."""
    faults, trips = Faults(), None
    with faults.gathering():
        trips = read_trips()
    draft, own = attempt(read_network, network, **options)
    roads = accepted(draft, *own, *faults.found)
    assert trips is not None
    return roads, trips


def divided_options(options: ReadingOptions) -> tuple[NetworkFileOptions, DemandFileOptions]:
    """The options of `read_inputs`, divided into those of `read_network` and those of `read_demand`."""
    columns = check_mapping(options.get("columns"), [*NETWORK, *DEMAND])
    of_network, of_demand = part_of(NetworkFileOptions, options), part_of(DemandFileOptions, options)
    of_network["columns"] = {role: name for role, name in columns.items() if role not in DEMAND}
    of_demand["columns"] = {role: name for role, name in columns.items() if role in DEMAND}
    return of_network, of_demand


def _is_folder(source: Any) -> bool:
    try:
        return expanded(source).is_dir()
    except (TypeError, OSError, RuntimeError):  # `existing` says what is wrong with it
        return False


def _benchmark(source: Any) -> Benchmark | None:
    """The benchmark that a bare name stands for, unless a file or a network's folder has that name."""
    if not isinstance(source, str | PathLike) or not re.fullmatch(r"[\w -]{1,100}", os.fspath(source)):
        return None
    if Path(source).is_file() or is_network_folder(Path(source)):
        return None
    benchmark = catalogue.find(source)
    if benchmark is None and not Path(source).exists():
        nearest = did_you_mean(source, (entry.name for entry in catalogue.entries()))
        hint = nearest if nearest.endswith("?") else "`traffic-ca fetch` lists the benchmarks."
        raise InputError(f"{source} is no file, folder or benchmark. {hint}")
    return benchmark


def _network_file(source: StrPath, options: Any) -> InputFile:
    return InputFile(expanded(source) if _is_folder(source) else existing(source), "links", options)


def _network(source: StrPath, options: dict[str, Any], published: dict[str, Any]) -> Network:
    """The network, or an error with its reader's faults and its own."""
    file, faults = _network_file(source, options), Faults()
    try:
        parts = network_in(file, faults)
    except InputError as error:
        raise InputError(*faults.found, *error.faults) from None
    return build_network(file, parts, faults, published)


def own_demand(source: StrPath) -> Path:
    """The demand that comes with a benchmark or with a network's files."""
    benchmark = _benchmark(source)
    path = benchmark.demand if benchmark else own_demand_of(_network_file(source, {}))
    if path is None:
        raise InputError(f"{source} comes with no demand. Give a demand file after the network.")
    return path


def _side_table(source: Any, kind: Wanted, columns: Columns, text: TextOptions) -> Table:
    """The user's nodes, turns, zones or link defaults, from a frame or a file."""
    if isinstance(source, pd.DataFrame | Table):
        return Table.of(source, str(kind))
    return read_table(source, kind=kind, columns=columns, **text)
