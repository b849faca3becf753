"""Emme's matrices: batch files of lines such as ` 1 2:100 3:50`, and binary files."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from traffic_ca.demand.matrix import TripList
from traffic_ca.errors import InputError, shown
from traffic_ca.io.emme.batch import fields_of, first_section
from traffic_ca.io.files import opening
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.text import filled_lines
from traffic_ca.io.matrices import NumberReader, cells_by_origin, chosen_matrix, listed_trips, square_trips
from traffic_ca.io.parts import DemandParts

_MAGIC = struct.pack("<I", 0xC4D4F1B2)
_HEADER = struct.Struct("<4s5I")  # the magic number, version, type, dimensions, rows and columns
_TYPES = {1: "<f4", 2: "<f8", 3: "<i4", 4: "<u4"}
_NOT_CELLS = re.compile(r"^[ \t]*([^-+.0-9\s].*)\n?", re.MULTILINE)
_MATRIX = re.compile(r"[am]\s+(?:mat\w*\s*=\s*)?(m[fods][0-9]+)\b(.*)", re.IGNORECASE)
_ALL_ZERO = re.compile(r"all\s++all[\s:]*+0*+[.,]?0*+", re.IGNORECASE)


def is_binary_matrix(file: InputFile) -> bool:
    if file.start.startswith(b"\x1f\x8b"):
        with opening.unpacked(file.path) as unpacked:
            return unpacked.read(len(_MAGIC)) == _MAGIC
    return file.start.startswith(_MAGIC)


def read_binary_matrix(file: InputFile) -> DemandParts:
    """A header, the zones of the rows and of the columns, and the cells."""
    data = bytearray()
    for block in opening.blocks(file.path):
        data += block
    _, version, kind, dimensions, rows, columns = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size))
    if dimensions == 1:
        raise InputError(f"{file.name} is an Emme matrix with one value per zone. Give a full matrix (mf).")
    start = _HEADER.size + 4 * (rows + columns)
    size = start + rows * columns * np.dtype(_TYPES.get(kind, "f4")).itemsize
    if (version, dimensions) != (1, 2) or kind not in _TYPES or len(data) != size:
        raise InputError(f"{file.name} is an Emme matrix that is damaged or cut short. Export it again.")
    zones = np.frombuffer(data, "<i4", rows + columns, _HEADER.size)
    values = np.frombuffer(data, _TYPES[kind], rows * columns, start).reshape(rows, columns)
    with np.errstate(invalid="ignore"):
        return DemandParts(square_trips(file, zones[:rows], zones[rows:], values))


@dataclass
class _Matrix:
    name: str = ""
    default: str = "0"  # the value of cells that are not listed; or "incr", with which repeats add up
    cells: list[tuple[np.ndarray, ...]] = field(default_factory=list)


def read_text_matrix(file: InputFile) -> DemandParts:
    """The full matrix that the option `matrix` names by its number or name, or else the only one."""
    matrices: dict[str, _Matrix] = {}
    key, read = "", NumberReader(file)
    for line, record, cells in _blocks(file):
        if header := _MATRIX.fullmatch(record):
            key = f"{header[1][:2].lower()}{header[1][2:].lstrip('0').zfill(2)}"
            if key not in matrices or record[0] in "aA":
                matrices[key] = _declared(header[2])
        elif record.lower().startswith(("t ", "t\t")):
            key = ""
        elif key.startswith("mf") and record[:1] not in "cCdD/#" and not _ALL_ZERO.fullmatch(record):
            raise InputError(
                f"{file.name} line {line - 1} is {shown(record)}. Only cells with zone numbers are read, "
                "as in 1 2:100. Export the matrix from Emme zone by zone."
            )
        if key.startswith("mf") and cells.strip():
            lines, places = filled_lines(line, cells.replace(":", " "))
            matrices[key].cells.append(cells_by_origin(file.name, *read(lines, places), places))
        elif not key and cells.strip() and first_section(file.text) == "matrices":
            raise InputError(f"{file.name} line {line} has cells before a line such as `a matrix=mf01`.")
    if not matrices and first_section(file.text) in ("nodes", "links"):
        raise InputError(f"{file.name} holds a network, not demand. Give the network first, then the demand.")
    full = {key: [each.name, f"mf{key[2:].lstrip('0')}"] for key, each in matrices.items() if key[1] == "f"}
    return DemandParts(_trips(file, matrices[chosen_matrix(file, full)]))


def _blocks(file: InputFile) -> Iterator[tuple[int, str, str]]:
    """Each run of lines with cells: its first line's number, the line before it if any, and its text."""
    for line, piece in file.text.pieces():
        parts = _NOT_CELLS.split(piece)
        for record, cells in zip(["", *parts[1::2]], parts[::2], strict=True):
            line += bool(record)
            yield line, record.strip(), cells
            line += cells.count("\n")


def _declared(text: str) -> _Matrix:
    """From what follows a matrix's number: its name and default, in this order or by keyword."""
    words = fields_of(text)
    named = {word[:3].lower(): word.partition("=")[2] for word in words if "=" in word}
    name, default, *_ = (*(word for word in words if "=" not in word), "", "")
    return _Matrix(named.get("nam", name), named.get("def", "" if "nam" in named else default).lower())


def _trips(file: InputFile, matrix: _Matrix) -> TripList:
    """As in Emme, a cell that is listed again takes its last value."""
    if re.fullmatch(r"[-+]?[0.]*[1-9][0-9.]*(e[-+]?[0-9]+)?", matrix.default[:50]):
        zones = np.unique(np.concatenate([[], *(end for cells in matrix.cells for end in cells[:2])]))
        if not len(zones) or sum(len(cells[0]) for cells in matrix.cells) < len(zones) ** 2:
            raise InputError(
                f"{file.name} gives {matrix.default[:50]} trips to each pair that it does not list, but does "
                "not say which zones there are. Export the matrix from Emme with all its cells, or as OMX."
            )
    trips = listed_trips(file, matrix.cells)
    pair = trips.origin.astype(np.int64) * len(trips.zones) + trips.destination
    if matrix.default.startswith("inc") or (np.diff(pair) > 0).all():
        return trips
    last = ~pd.Index(pair).duplicated(keep="last")
    warning = f"{file.name} lists pairs again ({(~last).sum():,}). As in Emme, the last value counts."
    return replace(
        trips,
        origin=trips.origin[last],
        destination=trips.destination[last],
        volume=trips.volume[last],
        warnings=() if last.all() else (warning,),
    )
