"""Handing files to GDAL under names that it takes for nothing but names.

GDAL and pyogrio read "!", ";", "?", ".zip" and more in a path as syntax. Files at such a path are reached
through a temporary folder, and so are the Shapefiles in an archive.
"""

import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from traffic_ca.errors import InputError
from traffic_ca.io.files.opening import archive_members, unpacking
from traffic_ca.tables.limits import check_size

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_PARTS = 1000  # of Shapefiles in one archive
_SYNTAX = re.compile(r"""[!;?{}"\x00-\x1f\ud800-\udfff]|^/(vsi|/)|\.zip$|\s$|..:""", re.IGNORECASE)


def is_plain(path: Path) -> bool:
    """Whether GDAL takes this absolute path as it is."""
    return not _SYNTAX.search(str(path))


@contextmanager
def linked(files: Mapping[str, Path]) -> Iterator[Path]:
    """A temporary folder that shows these files under these names."""
    with TemporaryDirectory() as folder:
        for name, file in files.items():
            try:
                Path(folder, name).symlink_to(file)
            except OSError:  # Windows allows few users to make links
                shutil.copyfile(file, Path(folder, name))
        yield Path(folder)


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A temporary folder with the Shapefiles of an archive, from whichever of its folders they are in."""
    members = {PurePosixPath(name.replace("\\", "/")): name for name in archive_members(path)}
    parts = [
        each for each in members if each.suffix.lower() in SHAPEFILE_PARTS and "__MACOSX" not in each.parts
    ]
    check_size(path.name, len(parts), _MOST_PARTS, "parts of Shapefiles")
    stems = Counter(stem.name.lower() for stem in {part.with_suffix("") for part in parts})
    with TemporaryDirectory() as folder:
        with unpacking(path), zipfile.ZipFile(path) as archive:
            for part in parts:
                stem = part.stem if stems[part.stem.lower()] == 1 else str(part.with_suffix(""))
                target = Path(folder, re.sub(r"[/:]", "_", stem) + part.suffix.lower())
                if target.exists():
                    raise InputError(f"{path.name} holds {part} twice. Unpack it, and name the one to read.")
                with archive.open(members[part]) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
        yield Path(folder)


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """Where GDAL can write or add to a file that is to end up at this absolute path."""
    if is_plain(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        stand_in = Path(folder, "layers.gpkg")
        if path.exists():
            shutil.copyfile(path, stand_in)
        yield stand_in
        shutil.copyfile(stand_in, path)
