"""Opening a user's file: what it is by its content, its checksum, and its bytes unpacked."""

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, Any, Literal

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.tables.limits import ALWAYS_UNPACKED, MOST_BYTES, MOST_PACKING, check_size

Container = Literal["text", "excel", "parquet", "omx"]
StrPath = str | PathLike[str]
BLOCK = 1 << 20

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF, not a table",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"BZh91AY": "packed with bzip2. Unpack it first",
}


def existing(source: Any) -> Path:
    """The path of a file that can be read. Devices and pipes are refused, as they may never end."""
    try:
        path = Path(source).expanduser()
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


def container(path: Path) -> Container:
    start = _start(path)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise InputError(f"{path.name} is {what}.")
    if start.startswith(b"\x89HDF"):
        return "omx"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    if start.startswith(b"PK\x03\x04"):
        with _unpacking(path), zipfile.ZipFile(path) as archive:
            check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            return "excel" if "[Content_Types].xml" in archive.namelist() else "text"
    return "text"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(*paths: Path) -> dict[str, str]:
    """The SHA-256 of each file, by its name."""
    return {path.name: digest(path) for path in paths}


def check_unpacked(path: Path, size: int, packing: int = MOST_PACKING, packed: int | None = None) -> None:
    """Refuse `size` bytes that came out of a file, or out of its first `packed` bytes."""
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
    with _unpacking(path), ExitStack() as stack:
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
    """The unpacked bytes, for as long as they stay within the limit."""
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
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, UnicodeDecodeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} is damaged or cut short ({error}). Copy it again.") from None
