"""Open Matrix files: square matrices in HDF5, with a lookup that names the zones."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from traffic_ca.demand.matrix import TripList, filled_cells, with_rules
from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.io.files import opening
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.columns import simple
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_PAIRS, MOST_ZONES, check_size
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.text import TEXT

_USUAL_LOOKUPS = ("zone", "zones", "zoneid", "zonenumber", "taz", "no", "mainindex")
_CELLS_AT_ONCE = 1 << 21


def is_omx(path: Path) -> bool:
    """Whether a file starts as HDF5 files do."""
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def read_matrices(path: str | PathLike[str]) -> dict[str, pd.DataFrame]:
    """Every matrix as a frame, labelled by zone."""
    path = opening.existing(path)
    with _opened(path) as file:
        frames = {}
        for name, data in _members(file, "data").items():
            size = _size(path, name, data)
            zones = _zones(path, file, size, _lookup(path, file, size, None, Faults()), Faults())
            frames[name] = pd.DataFrame(data[()], zones.rename("origin"), zones.rename("destination"))
        return frames


def read_pairs(path: Path, matrix: str | None, lookup: str | None) -> TripList:
    """One matrix as a demand, read some rows at a time."""
    faults, parts = Faults(), []
    with _opened(path) as file:
        matrices = _members(file, "data")
        name = _chosen(path, matrices, matrix, "matrix", "matrices")
        size = _size(path, name, matrices[name])
        lookup = _lookup(path, file, size, lookup, faults)
        zones, unlabelled = _zones(path, file, size, lookup, faults), None if lookup else faults.warnings[-1]
        reading = TableReading.of({"trips": name, **({"zones": lookup} if lookup else {})}, matrices)
        for block in _blocks(matrices[name], f"{path.name} matrix {name}", zones, faults):
            parts.append(block)
            check_size(path.name, sum(len(part[2]) for part in parts), MOST_PAIRS, "pairs or more")
            faults.stop_if_any()
    origin, destination, volume = map(np.concatenate, zip(*parts, strict=True))
    warnings, checksums = tuple(faults.warnings), opening.checksums(path)
    source = Source(path.name, reading=reading)
    source = source if lookup else with_rules(source, zones="no lookup, so numbered from 1")
    return TripList(zones, origin, destination, volume, source, warnings, checksums, unlabelled=unlabelled)


def _blocks(data: Any, title: str, zones: pd.Index, faults: Faults) -> Iterator[tuple[np.ndarray, ...]]:
    """The origin, destination and trips of a matrix's filled cells, for whole chunks of rows at a time."""

    def place(start: int, row: int, column: int) -> str:
        return f"{title} ({zones[start + row]} → {zones[column]})"

    chunk = (data.chunks or (1,))[0]
    step = chunk * max(1, _CELLS_AT_ONCE // (chunk * len(zones)))
    missing = np.ravel(data.attrs.get("NA", 0))  # the code that the file uses for "no value"
    for start in range(0, len(zones), step):
        values = data[start : start + step]
        if missing.dtype.kind in "iuf" and (missing > 0).any():
            values = np.where(np.isin(values, missing.astype(values.dtype)), np.nan, values)
        origin, destination, volume = filled_cells(values, partial(place, start), faults)
        yield origin + np.int32(start), destination, volume


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(
            f"{path.name} cannot be read as OMX ({error}). Export it again, with zlib or no compression."
        ) from None


def _members(file: Any, group: str) -> dict[str, Any]:
    """A group's arrays by name, leaving out any that lead to other files."""
    import h5py

    def is_own(parent: Any, name: str) -> bool:
        return isinstance(parent.get(name, getlink=True), h5py.HardLink)

    if not is_own(file, group) or not isinstance(file[group], h5py.Group):
        return {}
    members = {name: file[group][name] for name in file[group] if is_own(file[group], name)}
    return {
        unquote(name): data
        for name, data in members.items()
        if isinstance(data, h5py.Dataset) and not data.external and not data.is_virtual
    }


def _chosen(path: Path, members: Mapping[str, Any], wanted: str | None, what: str, plural: str) -> str:
    if not members:
        raise InputError(f"{path.name} has no {plural}. An OMX file keeps them under /data and /lookup.")
    if wanted is None and len(members) > 1:
        raise InputError(
            f"{path.name} has the {plural} {', '.join(members)}. Choose one with {setting(what)}."
        )
    if wanted is not None and wanted not in members:
        raise InputError(f"{path.name} has no {what} {wanted!r}. {did_you_mean(wanted, members)}")
    return next(iter(members)) if wanted is None else wanted


def _size(path: Path, name: str, data: Any) -> int:
    if data.ndim != 2 or data.shape[0] != data.shape[1] or not data.size or data.dtype.kind not in "iuf":
        raise InputError(f"{path.name}: {name} is not a square matrix of numbers. Its shape is {data.shape}.")
    check_size(path.name, data.shape[0], MOST_ZONES, "zones")
    opening.check_unpacked(path, data.nbytes, opening.BEST_PACKING)
    return int(data.shape[0])


def _lookup(path: Path, file: Any, size: int, wanted: str | None, faults: Faults) -> str | None:
    """The name of the lookup that holds the zone ids, if the file has any."""
    lookups = _members(file, "lookup")
    if not lookups and wanted is None:
        faults.warnings.append(f"{path.name} has no lookup, so its rows are taken to be zones 1 to {size:,}.")
        return None
    usual = [name for name in lookups if simple(name) in _USUAL_LOOKUPS]
    if wanted is None and len(lookups) > 1 and len(usual) == 1:
        wanted = usual[0]
        faults.warnings.append(
            f"{path.name} has several lookups. Zones follow {wanted}; {setting('lookup')} chooses another."
        )
    return _chosen(path, lookups, wanted, "lookup", "lookups")


def _zones(path: Path, file: Any, size: int, name: str | None, faults: Faults) -> pd.Index:
    if name is None:
        return pd.Index(np.arange(1, size + 1))
    data = _members(file, "lookup")[name]
    if data.shape != (size,) or data.dtype.kind not in "iufSO" or data.dtype.itemsize > 1000:
        raise InputError(f"{path.name}: the lookup {name} does not name the {size:,} zones of the matrix.")
    if data.dtype.kind in "SO":
        zones = pd.Index(data.asstr("utf-8", "replace")[()], dtype=TEXT)
    else:
        zones = pd.Index(data[()].astype(float if data.dtype.kind == "f" else np.int64))
    faults.each(
        ids.repeats(zones) | (ids.canonical(zones) == ""),
        lambda row: (
            f"{path.name} row {row + 1}: the lookup {name} has {shown(zones[row])}. "
            "Give each zone its own id."
        ),
    )
    return zones
