"""Reading GIS layers: GeoPackage, Shapefile (also zipped), a bare .dbf, and GeoJSON."""

import json
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files.opening import archive_members
from traffic_ca.io.gis.dbase import is_dbase, require_whole_dbase
from traffic_ca.io.gis.gdal_paths import SHAPEFILE_PARTS, is_plain, linked, unzipped
from traffic_ca.io.gis.geojson import is_geojson, read_geojson
from traffic_ca.io.gis.geopackage import OPTIONS_KEY
from traffic_ca.io.gis.sqlite_text import with_text_restored
from traffic_ca.io.options import OPTIONS_IN_FILES
from traffic_ca.options.advice import setting

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

LayerKind = Literal["links", "nodes", "zones"]

_SHAPES = {"links": "LineString", "nodes": "Point", "zones": "Polygon"}


def is_layer(path: str | PathLike[str]) -> bool:
    """Whether the content is that of a GIS file.

    No other file is passed to GDAL, since some of its formats make it open further files.
    """
    return _driver(Path(path)) is not None


def _driver(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(1024)
    if start.startswith(b"SQLite format 3\0"):
        return "GPKG"
    if start.startswith(b"\0\0\x27\x0a"):
        return "ESRI Shapefile"
    if start.startswith(b"PK\x03\x04") and any(
        name.lower().endswith(".shp") for name in archive_members(path)
    ):
        return "zip"
    if is_dbase(start):
        return "dBASE"
    return "GeoJSON" if is_geojson(start) else None


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    """The path to give GDAL. Refuses what is no whole GIS file, and makes GDAL's complaints InputErrors."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import GEOSException

    if not is_layer(path):
        problem = "is not a GeoPackage, Shapefile or GeoJSON file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}.")
    try:
        with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
            yield _for_gdal(path.absolute(), stack)
    except (DataSourceError, DataLayerError, GEOSException, UnicodeError, LookupError) as error:
        cause = str(error).split(";")[0].rstrip(". ")
        raise InputError(f"{path.name} cannot be read: {cause}. Export it again from your GIS.") from None


def _for_gdal(path: Path, stack: ExitStack) -> Path:
    """The file itself, or a stand-in for it that lasts as long as the `stack`."""
    driver = _driver(path)
    if driver == "zip":
        folder = stack.enter_context(unzipped(path))
        for file in folder.glob("*.shp"):
            _require_whole_shapefile(file)
        return folder
    if driver == "dBASE":  # GDAL knows it only by its suffix
        require_whole_dbase(path, path.name)
        files = {f"table{'.dbf' if file == path else '.cpg'}": file for file in files_of(path)}
        return stack.enter_context(linked(files)) / "table.dbf"
    if driver == "ESRI Shapefile" and path.suffix.lower() == ".shp":
        _require_whole_shapefile(path)
    if is_plain(path):
        return path
    if driver == "GPKG":
        logs = {f"layers.gpkg{log}": path.with_name(path.name + log) for log in ("", "-wal")}
        return (
            stack.enter_context(linked({n: file for n, file in logs.items() if file.exists()}))
            / "layers.gpkg"
        )
    stem = path.stem if is_plain(Path(path.name)) else "layer"
    return stack.enter_context(linked({stem + file.suffix.lower(): file for file in files_of(path)}))


def files_of(path: str | PathLike[str]) -> list[Path]:
    """The files that hold a layer: a Shapefile is several, and a bare .dbf may have a .cpg."""
    path = Path(path)
    parts = {".shp": SHAPEFILE_PARTS, ".dbf": (".dbf", ".cpg")}.get(path.suffix.lower())
    if parts is None:
        return [path]
    return sorted(
        file for file in path.parent.iterdir() if file.stem == path.stem and file.suffix.lower() in parts
    )


def _require_whole_shapefile(path: Path) -> None:
    """Refuse a Shapefile that lacks its table or its last shapes. GDAL would read those as empty."""
    present = {file.suffix.lower(): file for file in files_of(path)}
    for suffix in (".shx", ".dbf"):
        if suffix not in present:
            raise InputError(
                f"{path.name}: {path.stem}{suffix} is missing. A Shapefile is several files: "
                "keep its .shp, .shx, .dbf and .prj in one folder."
            )
    with path.open("rb") as file:
        stated_size = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated_size:
        raise InputError(f"{path.name} cannot be read: it is cut short. Copy or export it again.")
    require_whole_dbase(present[".dbf"], path.name)


def _candidates(path: Path, kind: LayerKind | None) -> list[str]:
    """The layers that could be meant: those of the right shape, and of these the one named for it."""
    import pyogrio

    shapes = dict(pyogrio.list_layers(path))
    if kind is None:
        return list(shapes)
    fitting = [name for name, shape in shapes.items() if _SHAPES[kind] in (shape or "")]
    stem = kind.removesuffix("s")
    named = [name for name in shapes if name.lower() in (kind, stem)]
    return named or [name for name in fitting if kind == "nodes" and stem in name.lower()] or fitting


def _choose_layer(path: Path, name: str, layer: str | None, kind: LayerKind | None) -> str:
    """The layer to read from GDAL's `path`, which stands for the user's file of this `name`."""
    names = _candidates(path, None)
    if layer is not None:
        if layer not in names:
            raise InputError(f"{name} has no layer {layer!r}. {did_you_mean(layer, names)}")
        return layer
    if not names:
        raise InputError(f"{name} has no layers. Export it again from your GIS.")
    choices = _candidates(path, kind) or names
    if len(choices) > 1:
        way_out = (
            f"Choose one with {setting('layer')}."
            if kind in (None, "links")
            else f'Name the right one "{kind}".'
        )
        raise InputError(f"{name} has the layers {', '.join(choices)}. {way_out}")
    return choices[0]


def read_layer(
    path: str | PathLike[str],
    layer: str | None = None,
    *,
    kind: LayerKind | None = None,
    encoding: str | None = None,
) -> "GeoDataFrame":
    """One layer with its CRS. Without a name it is the only one, or the only one of that `kind`.

    `encoding` is for a file that does not state its own. Any warnings are in the frame's attrs.
    """
    path = Path(path).absolute()
    driver = _driver(path)
    if driver == "GeoJSON":
        if layer is not None:
            raise InputError(f"{path.name} has only one layer, so {layer!r} cannot be chosen.")
        return read_geojson(path, encoding)

    import pyogrio

    with _reading(path) as source:
        layer = _choose_layer(source, path.name, layer, kind)
        files = source.glob("*") if source.is_dir() else files_of(path)
        if driver == "GPKG" or any(file.suffix.lower() == ".cpg" for file in files):
            encoding = None
        frame = pyogrio.read_dataframe(
            source, layer=layer, encoding=encoding, force_2d=True, fid_as_index=True
        )
        key = pyogrio.read_info(source, layer=layer)["fid_column"]
        if driver == "GPKG":
            frame = with_text_restored(frame, source, layer)
    if key.rstrip("_").lower() not in ("", "fid", "ogc_fid", *frame.columns.str.lower()):
        frame.insert(0, key, frame.index)
    return frame.reset_index(drop=True)


def layer_names(path: Path, kind: LayerKind | None = None) -> list[str]:
    """A GeoPackage's layers, or those that could be of this kind. Other formats give none."""
    if _driver(path) != "GPKG":
        return []
    with _reading(path) as source:
        return _candidates(source, kind)


def node_layer(path: str | PathLike[str]) -> str | None:
    """The name of the layer of nodes that a file holds beside its links, if there is one."""
    path = Path(path)
    names = [name for name in layer_names(path, "nodes") if "node" in name.lower()]
    if len(names) > 1:
        way_out = f'Name the right one "nodes", or give it as a file with {setting("nodes")}.'
        raise InputError(f"{path.name} has the layers {', '.join(names)}. {way_out}")
    return names[0] if names else None


def stored_options(path: str | PathLike[str], layer: str | None = None) -> dict[str, Any]:
    """The options that `write_layer` stored with the links, such as units and weights."""
    path = Path(path).absolute()
    if _driver(path) != "GPKG":
        return {}

    import pyogrio

    with _reading(path) as source:
        layer = _choose_layer(source, path.name, layer, "links")
        metadata = pyogrio.read_info(source, layer=layer)["layer_metadata"]
    try:
        stored = dict(json.loads((metadata or {}).get(OPTIONS_KEY, "{}")))
    except (ValueError, TypeError):
        raise InputError(f"{path.name}: the layer's metadata {OPTIONS_KEY} is damaged. Delete it.") from None
    return {name: stored[name] for name in OPTIONS_IN_FILES if name in stored}
