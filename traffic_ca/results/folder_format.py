"""Results on disk: a summary, tables, matrices and arrays that come back just as they were.

The files are ordinary CSV, GeoPackage, OMX and NumPy ones. contents.json lists them, and records
what they cannot: each column's type, and a checksum that reveals an edited or damaged table.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import FORMAT_VERSION
from traffic_ca.errors import InputError
from traffic_ca.io.files.atomic import recover
from traffic_ca.io.files.memory import release_memory
from traffic_ca.io.files.system import expanded
from traffic_ca.io.gis.geopackage import write_layer
from traffic_ca.io.gis.layers import read_layer
from traffic_ca.io.omx.matrices import read_matrices
from traffic_ca.io.omx.writing import write_matrices
from traffic_ca.io.tabular.own_csv import read_own_csv, write_csv
from traffic_ca.results.column_types import describe, is_read_as_text, plain, restore
from traffic_ca.results.saved_summary import read_summary

SUMMARY = "summary.json"
CONTENTS = "contents.json"
MISSING = "missing_outputs"  # the summary's key for the files that could not be made, with the reasons
_SIGNS_OF_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Saved:
    """What a folder holds. The keys are the names of its files, without their extensions."""

    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame]
    """Each is a CSV file. One with geometry is a GeoPackage too."""
    matrices: Mapping[str, dict[str, pd.DataFrame]] = field(default_factory=dict)
    arrays: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    """These keys have their extensions. The user may edit or delete such a file."""


def write_saved(
    saved: Saved, staging: Path, kind: str, *, needed: Collection[str] | None = None
) -> dict[str, str]:
    """Write into an empty folder, as `manifest.replacing` gives.

    If only some files are `needed`, any other that fails is left out. These are returned with the reasons.
    """
    missing: dict[str, str] = {}

    def written(file: str, write: Callable[[Path], dict[str, Any]]) -> dict[str, Any]:
        """A file's entry in contents.json, which is empty if the file was left out."""
        release_memory()
        try:
            return write(staging / file)
        except Exception as error:
            if needed is None or file in needed:
                raise
            missing[file] = reason_for(error)
            for part in staging.glob(f"{file}*"):
                part.unlink()
            return {}

    tables = {name: written(f"{name}.csv", partial(_write_table, t)) for name, t in saved.tables.items()}
    arrays = [name for name, a in saved.arrays.items() if written(f"{name}.npz", partial(_write_arrays, a))]
    for name, frame in saved.tables.items():
        if tables[name] and _has_shapes(frame):
            tables[name] |= written(f"{name}.gpkg", partial(_write_shapes, frame))
    matrices = {name: written(f"{name}.omx", partial(_write_omx, m)) for name, m in saved.matrices.items()}
    texts = [name for name, text in saved.texts.items() if written(name, partial(_write_text, text))]
    contents = {
        "kind": kind,
        "tables": {name: entry for name, entry in tables.items() if entry},
        "matrices": {name: entry for name, entry in matrices.items() if entry},
        "arrays": arrays,
        **({"texts": texts} if texts else {}),
    }
    summary = plain({"format_version": FORMAT_VERSION} | saved.summary)
    if missing:
        summary[MISSING] = summary.get(MISSING, {}) | missing
    for name, text in (
        (CONTENTS, json.dumps(contents)),
        (SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False)),
    ):
        (staging / name).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
    return missing


def reason_for(error: Exception) -> str:
    """Why a file could not be made, in a few words."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")


def kind_of(path: str | Path) -> str:
    """What a folder of results holds: "run", "diff", ..."""
    return str(_read_summary_and_contents(expanded(path), "run")[1]["kind"])


def read_saved(path: str | Path, kind: str, *, arrays: bool = True) -> Saved:
    """Read a folder of this kind. Its arrays may be large, so they may be skipped, or have been deleted."""
    folder = expanded(path)
    summary, contents = _read_summary_and_contents(folder, kind)
    if contents["kind"] != kind:
        raise InputError(f"{folder} holds a {contents['kind']}, not a {kind}. Name the folder of a {kind}.")
    with _damage(folder / CONTENTS):
        files = (folder / f"{name}.npz" for name in contents["arrays"] if arrays)
        texts = (file for file in folder.iterdir() if file.name in contents["texts"])
        return Saved(
            summary,
            {name: _read_table(folder, name, entry) for name, entry in contents["tables"].items()},
            {name: _read_omx(folder / f"{name}.omx", entry) for name, entry in contents["matrices"].items()},
            {file.stem: _read_arrays(file) for file in files if file.exists()},
            {file.name: file.read_text(encoding="utf-8", errors="replace") for file in texts},
        )


def _read_summary_and_contents(folder: Path, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    if not folder.is_dir():
        problem = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {problem}. Name the folder of a {kind}.")
    if not (folder / SUMMARY).exists():
        recover(folder.resolve())
    if not (folder / SUMMARY).exists():
        inside = sorted(file.parent.name for file in folder.glob(f"*/{SUMMARY}"))
        way_out = "Name one that traffic-ca wrote"
        if inside:
            way_out = f"Name one of the folders in it: {', '.join(inside[:10])}"
        raise InputError(f"{folder} is not the folder of a {kind}: it has no {SUMMARY}. {way_out}.")
    with _damage(folder / SUMMARY):
        summary = read_summary(folder / SUMMARY)
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {summary['format_version']}, and this traffic-ca reads up to "
                f"{FORMAT_VERSION}. Upgrade to a newer traffic-ca."
            )
    with _damage(folder / CONTENTS):
        contents = {"texts": [], **json.loads((folder / CONTENTS).read_bytes())}
        return summary, {key: contents[key] for key in ("kind", "tables", "matrices", "arrays", "texts")}


@contextmanager
def _damage(file: Path) -> Iterator[None]:
    """Turn any failure to read one of our own files into an InputError that names the file."""
    try:
        yield
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None)
        problem = f"is damaged: {str(cause or error).rstrip('.')}" if file.exists() else "is missing"
        raise InputError(f"{file} {problem}. Restore it, or run the command that wrote it again.") from None


def _checksum(file: Path) -> int:
    """The file's CRC-32. It ignores line endings, which version control may change."""
    return zlib.crc32(file.read_bytes().replace(b"\r", b""))


def _has_shapes(frame: pd.DataFrame) -> bool:
    return "geometry" in frame and frame["geometry"].dtype.name == "geometry"


def _write_table(frame: pd.DataFrame, file: Path) -> dict[str, Any]:
    if _has_shapes(frame):
        frame = pd.DataFrame(frame.drop(columns="geometry"))
    write_csv(frame, file)
    columns = [{"name": plain(label)} | describe(column) for label, column in frame.items()]
    return {"columns": columns, "crc32": _checksum(file)}


def _write_shapes(frame: pd.DataFrame, file: Path) -> dict[str, Any]:
    write_layer(frame, file, file.stem)
    shapes = frame["geometry"].array
    return {
        "geometry": {
            "position": frame.columns.get_loc("geometry"),
            "crs": shapes.crs and shapes.crs.srs,
            "multipart_rows": np.flatnonzero(shapes.geom_type == "MultiLineString").tolist(),
        }
    }


def _read_table(folder: Path, name: str, entry: dict[str, Any]) -> pd.DataFrame:
    file, columns = folder / f"{name}.csv", entry["columns"]
    with _damage(file):
        if _checksum(file) != entry["crc32"]:
            raise ValueError("it has been changed or cut short since it was written")
        raw = read_own_csv(file, [str(column["name"]) for column in columns if is_read_as_text(column)])
        frame = pd.DataFrame(
            {column["name"]: restore(raw.iloc[:, i], column) for i, column in enumerate(columns)}
        )
    return _with_shapes(frame, folder / f"{name}.gpkg", entry["geometry"]) if "geometry" in entry else frame


def _with_shapes(frame: pd.DataFrame, file: Path, entry: dict[str, Any]) -> pd.DataFrame:
    import shapely
    from geopandas import GeoDataFrame

    with _damage(file):
        stored = read_layer(file, file.stem).geometry.to_numpy()
        if len(stored) != len(frame):
            raise ValueError(f"it has {len(stored):,} features instead of {len(frame):,}")
        shapes = shapely.get_geometry(stored, 0)  # one multipart line in a layer makes them all so
        shapes[entry["multipart_rows"]] = stored[entry["multipart_rows"]]
        frame.insert(entry["position"], "geometry", shapes)
        return GeoDataFrame(frame, crs=entry["crs"])


def _write_omx(frames: dict[str, pd.DataFrame], file: Path) -> dict[str, Any]:
    write_matrices(file, frames)
    first = next(iter(frames.values()))
    axes = [first.index.name, first.columns.name]
    return {
        "names": list(frames),
        "zones": plain(list(first.index)),
        "dtype": str(first.index.dtype),
        "axes": axes,
    }


def _read_omx(file: Path, entry: dict[str, Any]) -> dict[str, pd.DataFrame]:
    origins, destinations = (
        pd.Index(entry["zones"], dtype=entry["dtype"], name=name) for name in entry["axes"]
    )
    with _damage(file):
        found = read_matrices(file)
        return {name: pd.DataFrame(found[name].to_numpy(), origins, destinations) for name in entry["names"]}


def _write_text(text: str, file: Path) -> dict[str, Any]:
    return {"characters": file.write_text(text, encoding="utf-8")}


def _write_arrays(arrays: Mapping[str, np.ndarray], file: Path) -> dict[str, Any]:
    """As `numpy.savez`, which can refuse pickles only from NumPy 2.2. It streams, and copies no array."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)
    return {"names": list(arrays)}


def _read_arrays(file: Path) -> dict[str, np.ndarray]:
    with (
        _damage(file),
        file.open("rb") as stream,
        np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive,
    ):
        return dict(archive)
