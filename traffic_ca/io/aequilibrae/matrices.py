"""A project's matrices, which are OMX and .aem files in its folder `matrices`."""

import struct
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import omx
from traffic_ca.io.aequilibrae.project import database_path, zipped_database
from traffic_ca.io.files.archive import extracted, member_names
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import existing
from traffic_ca.io.matrices import chosen_matrix, square_trips
from traffic_ca.io.parts import DemandParts, Unused
from traffic_ca.options.advice import Notation, setting, written_as

# Version, whether packed, cells, zones, cores, indices, integers (0) or floats, and bytes per cell.
# Then come the matrix's name and description, the names of its cores and indices, the indices and the cells.
_HEADER = struct.Struct("<BBQIBBBB164x")
_CORE_NAME, _INDEX_NAME = 50, 20  # bytes
_TYPES = {
    (0, 1): "<i1",
    (0, 2): "<i2",
    (0, 4): "<i4",
    (0, 8): "<i8",
    (1, 2): "<f2",
    (1, 4): "<f4",
    (1, 8): "<f8",
}
_USUAL = ("demand.omx", "demand.aem")


def own_demand(file: InputFile) -> Path | None:
    """The project itself, if it has matrices."""
    return database_path(file) if _matrix_files(file) else None


def _matrix_files(file: InputFile) -> dict[str, str]:
    """The path or archive member of each matrix file, by its name."""
    if member := zipped_database(file):
        folder = PurePosixPath(member).parent / "matrices"
        found = [name for name in member_names(file) if PurePosixPath(name).parent == folder]
    else:
        found = list(map(str, database_path(file).parent.glob("matrices/*")))
    return {Path(name).name: name for name in sorted(found) if name.lower().endswith((".omx", ".aem"))}


def read_demand(file: InputFile) -> DemandParts:
    """The option `matrix` names a file, and after a slash one of its matrices. By default, demand.omx."""
    files, unused = _matrix_files(file), []
    name, _, core = (file.options.get("matrix") or "").partition("/")
    if not name and len(files) > 1 and (name := next((each for each in _USUAL if each in files), "")):
        others = [each for each in files if each != name]
        unused = [Unused(f"{', '.join(others)} beside {name}", setting("matrix", others[0]))]
    stems = {each: ["", Path(each).stem, each.replace(".", "_")] for each in files}
    name = chosen_matrix(file.with_options(matrix=name or None), stems)
    with extracted(file, [files[name]]) if file.members else nullcontext([existing(files[name])]) as paths:
        inner = InputFile(paths[0], "demand", {**file.options, "matrix": core or None})
        with written_as(_within(name)):
            parts = omx.read_demand(inner) if omx.recognises(inner) else read_matrix(inner)
    return replace(parts, unused=(*parts.unused, *unused))


def _within(name: str) -> Notation:
    """A notation for messages about the project's file `name`, which writes `matrix` as name/matrix."""
    outer = copy_context()
    return lambda option, value: outer.run(
        setting, option, f"{name}/{value or 'NAME'}" if option == "matrix" else value
    )


def is_matrix(file: InputFile) -> bool:
    """An .aem file has no signature, but its header gives its exact size."""
    if len(file.start) < _HEADER.size:
        return False
    version, is_packed, _, zones, cores, indices, kind, width = _HEADER.unpack_from(file.start)
    size = _HEADER.size + cores * _CORE_NAME + indices * (_INDEX_NAME + 8 * zones) + zones**2 * cores * width
    is_plain = (version, is_packed) == (1, 0) and (kind, width) in _TYPES and zones * cores * indices > 0
    return is_plain and size == file.path.stat().st_size


def read_matrix(file: InputFile) -> DemandParts:
    """The core that the option `matrix` names, with the zones of the first index or of `lookup`."""
    if not is_matrix(file):
        raise InputError(f"{file.name} is no whole AequilibraE matrix. Export it again, as OMX.")
    _, _, _, zones, cores, indices, kind, width = _HEADER.unpack_from(file.start)
    with file.path.open("rb") as data:
        data.seek(_HEADER.size)
        core_names, index_names = (
            [name.decode(errors="replace") for name in np.fromfile(data, f"S{length}", count)]
            for length, count in ((_CORE_NAME, cores), (_INDEX_NAME, indices))
        )
        numbers = np.fromfile(data, "<u8", zones * indices).reshape(zones, indices)
        cells = np.memmap(data, _TYPES[kind, width], "r", data.tell(), (zones, zones, cores))
    lookup = file.options.get("lookup") or index_names[0]
    if lookup not in index_names:
        raise InputError(f"{file.name} has no lookup {lookup!r}. {did_you_mean(lookup, index_names)}")
    core = core_names.index(chosen_matrix(file, dict.fromkeys(core_names, ())))
    index = numbers[:, index_names.index(lookup)]
    values = np.array(cells[:, :, core], float)
    values[np.isnan(values)] = 0  # AequilibraE leaves NaN in the cells that were never set
    return DemandParts(square_trips(file, index, index, values))
