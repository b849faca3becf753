"""Recognising CSV, Excel and Parquet files, and reading each as a table."""

from dataclasses import replace

from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.files.text import open_text
from traffic_ca.io.parts import DemandParts, NetworkParts, demand_table, unused_sheets
from traffic_ca.io.tabular.delimited import read_delimited
from traffic_ca.io.tabular.excel import read_sheet, sheet_names
from traffic_ca.io.tabular.parquet import parquet_table
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


def is_csv(file: InputFile) -> bool:
    """CSV has no signature, so any file may be one."""
    return file.path.is_file()


def is_excel(file: InputFile) -> bool:
    return "[Content_Types].xml" in file.members


def is_parquet(file: InputFile) -> bool:
    return file.start.startswith(b"PAR1\x15")


def read_csv(file: InputFile) -> Table:
    beside = (file.path.with_suffix(suffix) for suffix in (".dcc", ".DCC"))
    dictionary = next((open_text(path) for path in beside if path.is_file()), None)
    table = read_delimited(file.text, file.headings, dictionary)
    return _completed(replace(table, warnings=file.text.warnings + table.warnings), file)


def read_parquet(file: InputFile) -> Table:
    return _completed(parquet_table(file.path), file)


def read_excel(file: InputFile) -> Table:
    return _completed(read_sheet(file), file)


def read_excel_network(file: InputFile, faults: Faults) -> NetworkParts:
    """The sheet of links. Sheets of nodes or turns are read only if the user asks for them."""
    links = read_excel(file)
    return NetworkParts(links, unused=unused_sheets(file, sheet_names(file.path), ["nodes", "turns"]))


def read_excel_demand(file: InputFile) -> DemandParts:
    """The option `matrix` names a sheet, or else the column of trips."""
    matrix = file.options.get("matrix")
    if matrix in sheet_names(file.path):
        return DemandParts(read_excel(file.with_options(sheet=matrix)))
    return demand_table(file, read_excel)


def _completed(table: Table, file: InputFile) -> Table:
    """The table with the user's decimal mark and the file's checksum."""
    decimal = file.options.get("decimal") or table.decimal
    return replace(table, decimal=decimal, checksums=checksums(file.path))
