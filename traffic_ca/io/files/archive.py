"""Models that are several files, in a folder or in a zip archive."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from traffic_ca.io.files import opening
from traffic_ca.io.files.input_file import InputFile


def member_names(file: InputFile) -> list[str]:
    """The files in a zip archive, without the copies that macOS adds."""
    return [name for name in file.members if not name.endswith("/") and "__MACOSX" not in name]


@contextmanager
def extracted(file: InputFile, names: Iterable[str]) -> Iterator[list[Path]]:
    """Temporary copies of these members of a zip archive. No name can lead out of the temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        with opening.unpacking(file.path), zipfile.ZipFile(file.path) as archive:
            for name in names:
                plain = name.replace("\\", "/").replace(":", "/").rpartition("/")[2]
                paths.append(Path(folder, plain))
                with archive.open(name) as member, paths[-1].open("wb") as copy:
                    shutil.copyfileobj(member, copy)
        yield paths
