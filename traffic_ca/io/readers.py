"""Reading a network or a demand from any source. The format is told by the content."""

import os
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import catalogue, gmns
from traffic_ca.io.catalogue import Benchmark
from traffic_ca.io.files import opening
from traffic_ca.io.files.memory import release_memory
from traffic_ca.io.files.opening import StrPath
from traffic_ca.io.flows import read_flows
from traffic_ca.io.gis import layers as gis
from traffic_ca.io.omx import matrices as omx
from traffic_ca.io.options import DemandFileOptions, NetworkFileOptions, ReadingOptions, TextOptions
from traffic_ca.io.table import read_table
from traffic_ca.io.tabular.excel import sheet_names
from traffic_ca.io.tntp import network as tntp_network
from traffic_ca.io.tntp import trips as tntp_trips
from traffic_ca.io.tntp.kinds import open_as
from traffic_ca.network.network import Network, accepted, attempt
from traffic_ca.network.options import NetworkOptions
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import checked, completed, part_of, without_none
from traffic_ca.options.keywords import takes_options
from traffic_ca.tables.columns import DEMAND, NETWORK, Columns, check_mapping, simple
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

__all__ = ["read_demand", "read_flows", "read_inputs", "read_network"]


@takes_options
def read_network(source: StrPath, **options: Unpack[NetworkFileOptions]) -> Network:
    """Read a road network. The format is told by the content.

    Parameters
    ----------
    source
        A TNTP, CSV, Excel or Parquet file, a GIS layer, a GMNS folder, or the name of a public benchmark.
    **options
        Where the nodes and turns are, column names and units: see `NetworkFileOptions`.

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
    columns = check_mapping(options.get("columns"), NETWORK)
    spelling, nodes = dict(part_of(TextOptions, options)), options.get("nodes")
    of_network: dict[str, Any] = {**part_of(NetworkOptions, options), "columns": columns}
    benchmark = _benchmark(source)
    published = dict(benchmark.options) if benchmark else {}
    if benchmark and nodes is not None:
        published.pop("crs", None)  # it is that of the benchmark's own nodes
    elif benchmark:
        nodes = benchmark.nodes
    path = benchmark.network if benchmark else source

    faults = Faults()
    for kind, given in (("nodes", nodes), ("turns", options.get("turns"))):
        if given is not None:
            with faults.gathering():
                of_network[kind] = _side_table(given, kind, columns, spelling)
    part = options.get("layer") or options.get("sheet")
    draft, own = attempt(_from_path, path, part, options.get("movements"), spelling, published, of_network)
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
    matrix, lookup, encoding, decimal = (
        options["matrix"],
        options["lookup"],
        options["encoding"],
        options["decimal"],
    )
    columns = dict(check_mapping(options["columns"], DEMAND))
    path = opening.existing(_own_demand(source) if _is_folder(source) or _benchmark(source) else source)
    container = opening.container(path)
    try:
        if container == "omx":
            return Demand(omx.read_pairs(path, matrix, lookup))
        text, is_tntp = open_as(path, encoding, "trips")
        if lookup is not None or (text and is_tntp and matrix is not None):
            raise InputError(f"{path.name} has no {'lookups' if lookup else 'matrices'} to choose from.")
        if text and is_tntp:
            return Demand(tntp_trips.read_trips(text, decimal))
        is_sheet = gis.is_layer(path) or (container == "excel" and matrix in sheet_names(path))
        if matrix is not None and not is_sheet:
            columns["trips"] = matrix
        sheet = matrix if is_sheet else None
        table = read_table(text or path, kind="demand", names=columns.values(), sheet=sheet, decimal=decimal)
        return Demand(table, columns=columns)
    finally:
        release_memory()


def read_inputs(
    network: StrPath, demand: StrPath | None = None, **options: Unpack[ReadingOptions]
) -> tuple[Network, Demand]:
    """Both inputs, or the faults of both. Without `demand`, the network's folder or name supplies it."""
    of_network, of_demand = divided_options(options)
    faults, trips = Faults(), None
    with faults.gathering():
        trips = read_demand(_own_demand(network) if demand is None else demand, **of_demand)
    draft, own = attempt(read_network, network, **of_network)
    roads = accepted(draft, *own, *faults.found)
    assert trips is not None
    return roads, trips


def divided_options(options: ReadingOptions) -> tuple[NetworkFileOptions, DemandFileOptions]:
    """The options of `read_inputs` as those of `read_network` and those of `read_demand`."""
    columns = check_mapping(options.get("columns"), [*NETWORK, *DEMAND])
    of_network, of_demand = part_of(NetworkFileOptions, options), part_of(DemandFileOptions, options)
    of_network["columns"] = {role: name for role, name in columns.items() if role not in DEMAND}
    of_demand["columns"] = {role: name for role, name in columns.items() if role in DEMAND}
    return of_network, of_demand


def _is_folder(source: Any) -> bool:
    try:
        return Path(source).expanduser().is_dir()
    except (TypeError, OSError, RuntimeError):  # opening.existing says what is wrong with it
        return False


def _folder(source: StrPath) -> Path | None:
    """The folder that a network's path names, or the GMNS folder whose link.csv it names."""
    return Path(source).expanduser() if _is_folder(source) else gmns.folder_of(opening.existing(source))


def _benchmark(source: Any) -> Benchmark | None:
    """The benchmark that a bare name stands for, unless a file or a GMNS folder has that name."""
    if not isinstance(source, str | PathLike) or not re.fullmatch(r"[\w -]{1,100}", os.fspath(source)):
        return None
    if Path(source).is_file() or (Path(source).is_dir() and gmns.is_gmns(source)):
        return None
    benchmark = catalogue.find(source)
    if benchmark is None and not Path(source).exists():
        nearest = did_you_mean(source, (entry.name for entry in catalogue.entries()))
        hint = nearest if nearest.endswith("?") else "`traffic-ca fetch` lists the benchmarks."
        raise InputError(f"{source} is no file, folder or benchmark. {hint}")
    return benchmark


def _own_demand(source: StrPath) -> Path:
    benchmark = _benchmark(source)
    if benchmark:
        path = benchmark.demand
    else:
        path = gmns.demand_file(folder) if (folder := _folder(source)) else None
    if path is None:
        raise InputError(f"{source} comes with no demand. Give a demand file after the network.")
    return path


def _side_table(source: Any, kind: Any, columns: Columns, spelling: dict[str, Any]) -> Table:
    """The nodes or the turns."""
    if isinstance(source, pd.DataFrame | Table):
        return Table.of(source, kind)
    path = opening.existing(source)
    text, is_tntp = open_as(path, spelling.get("encoding"), kind)
    if text and is_tntp:
        return tntp_network.read_rows(text, ["node_id", "x", "y"], spelling.get("decimal"))
    return read_table(text or path, kind=kind, names=columns.values(), **spelling)


def _from_path(
    path: StrPath,
    part: str | None,
    movements: bool | None,
    spelling: dict[str, Any],
    published: dict[str, Any],
    options: dict[str, Any],
) -> Network:
    """`part` is a sheet or a layer, and `published` are a benchmark's options."""
    folder = _folder(path)
    if folder is None:
        return _from_file(opening.existing(path), part, spelling, published, options)
    if not gmns.is_gmns(folder):
        raise InputError(f"{folder} is a folder, but has no link.csv as GMNS folders do. Name a file in it.")
    if part is not None:
        raise InputError(f"{folder} has no sheets or layers, so {part!r} cannot be chosen.")
    return gmns.read_network(folder, movements=movements, **spelling, **options)


def _from_file(
    path: Path, part: str | None, spelling: dict[str, Any], published: dict[str, Any], options: dict[str, Any]
) -> Network:
    text, is_tntp = open_as(path, spelling.get("encoding"), "network")
    if text and is_tntp and part is None:
        return tntp_network.read_network(text, spelling.get("decimal"), published, **options)
    table = read_table(text or path, kind="links", names=options["columns"].values(), sheet=part, **spelling)
    if gis.is_layer(path):
        options = gis.stored_options(path, part) | options
        if "nodes" not in options and (layer := gis.node_layer(path)):
            options["nodes"] = read_table(path, kind="nodes", sheet=layer)
    unread = _unread_parts(path, [kind for kind in ("nodes", "turns") if kind not in options])
    return Network(replace(table, warnings=table.warnings + unread), **published | options)


def _unread_parts(path: Path, kinds: list[str]) -> tuple[str, ...]:
    """Warnings of sheets or layers that are named for one of these kinds of table."""
    if gis.is_layer(path):
        parts = gis.layer_names(path)
    else:
        parts = sheet_names(path) if opening.container(path) == "excel" else []
    return tuple(
        f"{path.name} also holds {part!r}, which is not read unless you add {setting(kind, path.name)}"
        for kind in kinds
        for part in parts
        if simple(part) in (kind, kind.removesuffix("s"))
    )
