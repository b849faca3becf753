"""A GIS file as a table, a network or a demand."""

from contextlib import suppress
from dataclasses import replace

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.gis.dbase import is_dbase
from traffic_ca.io.gis.layers import files_of, is_layer, layer_names, node_layer, read_layer, stored_options
from traffic_ca.io.parts import (
    SHEET_NAMES,
    DemandParts,
    NetworkParts,
    demand_table,
    named_sheet,
    unused_sheets,
)
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.table import Table


def recognises(file: InputFile) -> bool:
    return is_layer(file.path)


def read_table(file: InputFile) -> Table:
    """The layer that the user chose, or else the one that suits what is wanted by its name or its shapes."""
    layer, encoding = file.sheet, file.options.get("encoding")
    if layer is None and file.kind in ("turns", "demand"):
        with suppress(InputError):
            return read_table(file.with_options(sheet=file.kind))
    if layer is None and file.wanted in SHEET_NAMES:
        layer = named_sheet(file, layer_names(file.path))
    kind = file.wanted if file.wanted in ("links", "nodes", "zones") else None
    frame = read_layer(file.path, layer, kind=kind, encoding=encoding)
    name = file.name if layer is None else f"{file.name} layer {layer}"
    return replace(
        Table.of(frame, file.name),
        source=Source(name, word="record" if is_dbase(file.start) else "feature"),
        decimal=file.options.get("decimal"),
        warnings=tuple(frame.attrs.get("warnings", ())),
        checksums=checksums(*files_of(file.path)),
    )


def read_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The links, and from a GeoPackage also its layer of nodes and the options that `convert` stored."""
    links, options, nodes = read_table(file), stored_options(file.path, file.sheet), None
    if "nodes" not in file.options and (layer := node_layer(file.path)):
        nodes = read_table(InputFile(file.path, "nodes", {"sheet": layer}))
    unused = unused_sheets(file, layer_names(file.path), ["nodes", "turns"] if nodes is None else ["turns"])
    return NetworkParts(links, nodes, options=options, unused=unused)


def read_demand(file: InputFile) -> DemandParts:
    """The option `matrix` names the layer of a GeoPackage or an archive, or else the column of trips."""
    if not layer_names(file.path) and not file.members:
        return demand_table(file, read_table)
    return DemandParts(read_table(file.with_options(sheet=file.options.get("matrix"))))
