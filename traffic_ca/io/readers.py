"""Reading a network or a demand from any source. The format is told by the content."""

import os
import re
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import catalogue, files, gis, gmns, omx
from traffic_ca.io.catalogue import Benchmark
from traffic_ca.io.excel import sheet_names
from traffic_ca.io.flows import read_flows
from traffic_ca.io.memory import release_memory
from traffic_ca.io.table import check_decimal, read_table
from traffic_ca.io.tntp import network as tntp_network
from traffic_ca.io.tntp import trips as tntp_trips
from traffic_ca.io.tntp.header import open_as
from traffic_ca.model.columns import DEMAND, LINKS, NODES, TURNS, Columns, check_mapping
from traffic_ca.model.demand import Demand
from traffic_ca.model.faults import Faults
from traffic_ca.model.network import FaultyNetwork, Network
from traffic_ca.model.table import Table

__all__ = ["read_demand", "read_flows", "read_inputs", "read_network"]

StrPath = str | PathLike[str]


def read_network(
    source: StrPath,
    *,
    nodes: StrPath | pd.DataFrame | None = None,
    turns: StrPath | pd.DataFrame | None = None,
    columns: Columns | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    movements: bool | None = None,
    **options: Any,
) -> Network:
    """Read TNTP, CSV, Excel, Parquet, a GIS layer, a GMNS folder, or a benchmark by its name.

    `columns` maps our column names to the files'. `layer` and `sheet` say where the links are.
    `encoding` and `decimal` settle what a text file leaves open. `movements=False` ignores a GMNS
    folder's turn rules. Further `options` are those of Network, and go before what the files say.
    """
    check_decimal(decimal)
    columns = check_mapping(columns, {**LINKS, **NODES, **TURNS})
    options = {name: value for name, value in options.items() if value is not None} | {"columns": columns}
    spelling = {"encoding": encoding, "decimal": decimal}
    benchmark = _benchmark(source)
    published = dict(benchmark.options) if benchmark else {}
    if benchmark and nodes is not None:
        published.pop("crs", None)  # it is that of the benchmark's own nodes
    elif benchmark:
        nodes = benchmark.nodes
    path = benchmark.network if benchmark else source

    faults = Faults()
    for kind, given in (("nodes", nodes), ("turns", turns)):
        if given is not None:
            with faults.gathering():
                options[kind] = _side_table(given, kind, columns, spelling)
    try:
        if folder := _folder(path):
            network = _from_folder(folder, movements=movements, **spelling, **options)
        else:
            network = _from_file(files.existing(path), layer or sheet, spelling, published, options)
    except InputError as error:
        raise _together(error, faults) from None
    finally:
        release_memory()
    if faults.found:
        raise FaultyNetwork.of(network, *faults.found)
    return network.replace(warnings=benchmark.warnings + network.warnings) if benchmark else network


def read_demand(
    source: StrPath,
    *,
    matrix: str | None = None,
    lookup: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Demand:
    """Read TNTP, OMX, or a table of pairs or a square one; or the demand of a GMNS folder or a benchmark.

    `matrix` chooses among an OMX file's matrices, a workbook's sheets or a table's columns of trips,
    and `lookup` among an OMX file's lists of zones. The other options are as in `read_network`.
    """
    check_decimal(decimal)
    columns = dict(check_mapping(columns, DEMAND))
    path = files.existing(_own_demand(source) if _is_folder(source) or _benchmark(source) else source)
    container = files.container(path)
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


def read_inputs(network: StrPath, demand: StrPath | None = None, **options: Any) -> tuple[Network, Demand]:
    """Both inputs, or the faults of both. Without `demand`, the network's folder or name supplies it."""
    columns = check_mapping(options.pop("columns", None), {**LINKS, **NODES, **TURNS, **DEMAND})
    own = {name: options.pop(name, None) for name in ("matrix", "lookup")}
    own |= {name: options.get(name) for name in ("encoding", "decimal")}
    faults, trips = Faults(), None
    with faults.gathering():
        source = _own_demand(network) if demand is None else demand
        trips = read_demand(
            source, columns={role: columns[role] for role in columns if role in DEMAND}, **own
        )
    try:
        roads = read_network(
            network, columns={role: columns[role] for role in columns if role not in DEMAND}, **options
        )
    except InputError as error:
        raise _together(error, faults) from None
    if trips is None:
        raise FaultyNetwork.of(roads, *faults.found)
    return roads, trips


def _together(error: InputError, others: Faults) -> InputError:
    found = dict.fromkeys((*error.faults, *others.found))
    return FaultyNetwork.of(error.draft, *found) if isinstance(error, FaultyNetwork) else InputError(*found)


def _is_folder(source: Any) -> bool:
    try:
        return Path(source).expanduser().is_dir()
    except (TypeError, OSError, RuntimeError):  # files.existing says what is wrong with it
        return False


def _folder(source: StrPath) -> Path | None:
    """The folder that a network's path names, or the GMNS folder whose link.csv it names."""
    return Path(source).expanduser() if _is_folder(source) else gmns.folder_of(files.existing(source))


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
    path = files.existing(source)
    text, is_tntp = open_as(path, spelling["encoding"], kind)
    if text and is_tntp:
        return tntp_network.read_rows(text, ["node_id", "x", "y"], spelling["decimal"])
    return read_table(text or path, kind=kind, names=columns.values(), **spelling)


def _from_folder(folder: Path, **options: Any) -> Network:
    if not gmns.is_gmns(folder):
        raise InputError(f"{folder} is a folder, but has no link.csv as GMNS folders do. Name a file in it.")
    return gmns.read_network(folder, **options)


def _from_file(
    path: Path, part: str | None, spelling: dict[str, Any], published: dict[str, Any], options: dict[str, Any]
) -> Network:
    text, is_tntp = open_as(path, spelling["encoding"], "network")
    if text and is_tntp and part is None:
        return tntp_network.read_network(text, spelling["decimal"], published, **options)
    table = read_table(text or path, kind="links", names=options["columns"].values(), sheet=part, **spelling)
    if gis.is_layer(path):
        options = gis.stored_options(path, part) | options
        if "nodes" not in options and (layer := gis.node_layer(path)):
            options["nodes"] = read_table(path, kind="nodes", sheet=layer)
    return Network(table, **published | options)
