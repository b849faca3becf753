"""Downloading a benchmark into the cache, from the pinned upstream commit."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.io import catalogue
from traffic_ca.io.files.atomic import staged

UPSTREAM = f"https://raw.githubusercontent.com/{catalogue.REPOSITORY}/{catalogue.COMMIT}"
_PATIENCE_SECONDS = 30


def download(name: str, announce: Callable[[str], None] = lambda url: None) -> Path:
    """The folder with the benchmark's files. Those that are missing or damaged are downloaded first."""
    entry = catalogue.lookup(name)
    if entry is None:
        known = [entry.name for entry in catalogue.entries()]
        raise InputError(f"There is no benchmark {name!r}. {did_you_mean(name, known)}")
    folder = catalogue.cache_folder() / entry.name
    present = catalogue.fullest_copy(entry)
    if len(present) == len(entry.files) and present["network"].parent != folder:
        return present["network"].parent

    base = (os.environ.get("TRAFFIC_CA_MIRROR") or UPSTREAM).rstrip("/")
    # The network comes last, so that a benchmark which can be found by name is a whole one.
    for role in sorted(entry.files, key="network".__eq__):
        file, checksum = entry.files[role]
        if not _matches(folder / file, checksum):
            url = f"{base}/{entry.name}/{file}"
            announce(url)
            if problem := _retrieve(url, folder / file, checksum):
                raise InputError(f"{url} {problem}. Try again, or {catalogue.where_to_put(entry)}")
        if file.endswith(".zip"):
            _unpack(folder / file)
    return folder


def _matches(path: Path, checksum: str) -> bool:
    if not path.is_file():
        return False
    kind, expected = checksum.split(":")
    start = hashlib.sha1(b"blob %d\0" % path.stat().st_size) if kind == "git" else hashlib.sha256()
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: start).hexdigest() == expected


def _retrieve(url: str, path: Path, checksum: str) -> str | None:
    """Put the file in place whole, or leave nothing and say what went wrong."""
    import pooch
    import requests

    path.parent.mkdir(parents=True, exist_ok=True)
    with staged(path.parent) as staging:
        partial = staging / path.name
        try:
            pooch.HTTPDownloader(timeout=_PATIENCE_SECONDS, chunk_size=1 << 16)(url, str(partial), None)
        except requests.HTTPError as error:
            return f"was refused ({str(error).partition(' for url')[0]})"
        except requests.exceptions.ChunkedEncodingError:
            return "was cut short"
        except requests.RequestException:
            return "could not be reached"
        if not _matches(partial, checksum):
            return "does not match its checksum, and was discarded"
        partial.replace(path)
    return None


def _unpack(path: Path) -> None:
    with zipfile.ZipFile(path) as archive, staged(path.parent) as staging:
        largest = max(archive.infolist(), key=lambda member: member.file_size)
        Path(archive.extract(largest, staging)).replace(path.with_suffix(""))
