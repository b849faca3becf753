"""Opening a user's file: whether it can be read, its checksum, and its bytes unpacked."""

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, Any

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io.files.system import expanded
from traffic_ca.tables.limits import ALWAYS_UNPACKED, MOST_BYTES, MOST_PACKING, check_size

StrPath = str | PathLike[str]
BLOCK = 1 << 20
BEST_PACKING = 1100  # zlib cannot pack tighter, so a file that claims more does not hold it


def existing(source: Any) -> Path:
    """The path of a file that can be read. Devices and pipes are refused, as they may never end."""
    try:
        path = expanded(source)
        if path.is_file():
            path.open("rb").close()
            check_size(path.name, path.stat().st_size, MOST_BYTES, "bytes")
            return path
        if path.exists():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'a pipe or device'}, not a file.")
        nearest = did_you_mean(path.name, (file.name for file in path.parent.glob("*")))
    except TypeError:
        raise InputError(
            f"A file's path is needed, not {type(source).__name__}. Frames go to Network and Demand."
        ) from None
    except (OSError, RuntimeError) as error:
        raise InputError(f"{source} cannot be read: {getattr(error, 'strerror', error)}.") from None
    raise InputError(f"{path} does not exist." + (f" {nearest}" if nearest.endswith("?") else ""))


def archive_members(path: Path) -> list[str]:
    """The names in a zip archive. One that is damaged, or unpacks to too much, is refused."""
    with unpacking(path), zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def digest(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(*paths: Path) -> dict[str, str]:
    """The SHA-256 of each file, by its name."""
    return {path.name: digest(path) for path in paths}


def check_unpacked(path: Path, size: int, packing: int = MOST_PACKING, packed: int | None = None) -> None:
    """Refuse a packed file that gives too many bytes for its size, before it fills the memory.

    `size` bytes came out of the file, or out of its first `packed` bytes. `packing` is the ratio allowed.
    """
    limit = min(MOST_BYTES, max(ALWAYS_UNPACKED, packing * (packed or path.stat().st_size)))
    if size > limit:
        raise InputError(
            f"{path.name} unpacks to more than {limit / 1e6:,.0f} MB, the limit for a packed file of its "
            "size. If it really holds that much, give it unpacked."
        )


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The bytes of a plain file, of a gzipped one, or of the only file in a zip archive."""
    start = _start(path)
    with unpacking(path), ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if start.startswith(b"\x1f\x8b"):
            file = stack.enter_context(gzip.open(file))
        elif start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                raise InputError(
                    f"{path.name} is an archive of {len(names)} files. Unpack it first, "
                    "or if it is a spreadsheet, save it as .xlsx or CSV."
                )
            file = stack.enter_context(archive.open(names[0]))
        yield file


def blocks(path: Path) -> Iterator[bytes]:
    """The unpacked bytes, a block at a time. Raises InputError once they are too many."""
    size = 0
    with unpacked(path) as file:
        while block := file.read(BLOCK):
            size += len(block)
            beneath = file.fileobj if isinstance(file, gzip.GzipFile) else None
            check_unpacked(path, size, packed=beneath.tell() if isinstance(beneath, io.IOBase) else None)
            yield block


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Turn the errors of a damaged archive into an InputError."""
    try:
        yield
    except (OSError, EOFError, RuntimeError, UnicodeDecodeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} is damaged or cut short ({error}). Copy it again.") from None
