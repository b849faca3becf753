"""The one tolerant reader of tables: CSV, Excel, Parquet and GIS layers, told apart by their content."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from traffic_ca.errors import InputError
from traffic_ca.io.files import opening
from traffic_ca.io.files.text import Text, open_text
from traffic_ca.io.gis import layers as gis
from traffic_ca.io.options import decimal_mark
from traffic_ca.io.tabular.delimited import read_delimited
from traffic_ca.io.tabular.excel import read_sheet
from traffic_ca.io.tabular.parquet import read_parquet
from traffic_ca.tables.columns import Kind, simple
from traffic_ca.tables.faults import Source
from traffic_ca.tables.table import Table


def read_table(
    source: str | PathLike[str] | Text,
    *,
    kind: Kind | None = None,
    names: Iterable[str | None] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """A file's table, with the place of each row.

    `sheet` chooses a sheet or a layer; without it, `kind` helps to. `names` are headings to expect
    besides the usual ones.
    """
    decimal_mark("decimal", decimal)
    path = source.path if isinstance(source, Text) else opening.existing(source)
    named = {simple(name) for name in names if name}
    if gis.is_layer(path):
        return replace(_layer(path, sheet, kind, encoding), decimal=decimal)
    container = opening.container(path)
    if container == "omx":
        raise InputError(
            f"{path.name} holds matrices, not {kind or 'a table'}. Give the network first, then the demand."
        )
    if container == "excel":
        table = read_sheet(path, sheet, kind, named, decimal)
    elif sheet is not None:
        raise InputError(f"{path.name} has no sheets or layers, so {sheet!r} cannot be chosen.")
    elif container == "parquet":
        table = read_parquet(path)
    else:
        text = source if isinstance(source, Text) else open_text(path, encoding)
        table = read_delimited(text, named)
        table = replace(table, warnings=text.warnings + table.warnings)
    return replace(table, decimal=decimal or table.decimal, checksums=opening.checksums(path))


def _layer(path: Path, layer: str | None, kind: Kind | None, encoding: str | None) -> Table:
    if layer is None and kind in ("turns", "demand"):
        with suppress(InputError):
            return _layer(path, kind, kind, encoding)
    frame = gis.read_layer(path, layer, kind=kind if kind in ("links", "nodes") else None, encoding=encoding)
    source = Source(path.name if layer is None else f"{path.name} layer {layer}", word="feature")
    warnings, checksums = tuple(frame.attrs.get("warnings", ())), opening.checksums(*gis.files_of(path))
    return replace(Table.of(frame, path.name), source=source, warnings=warnings, checksums=checksums)
