"""Output folders, and which files in them are ours to replace.

A hidden manifest lists the files that each kind of output ("run", "diff", ...) put in the folder.
A rerun replaces those of its own kind. Every other file is the user's, and is never touched.
"""

import errno
import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import shorten

from traffic_ca.errors import InputError
from traffic_ca.io.files import databases, system
from traffic_ca.io.files.atomic import install, nearest_existing, recover, staged, try_writing
from traffic_ca.io.files.opening import digest

MANIFEST = ".traffic-ca.json"
REPORT = "report.html"
REPORTED_KINDS = ("run", "diff")  # their report is written later, and goes stale with them

Manifest = dict[str, dict[str, str | None]]
"""For each kind of output, its files' names. With a SHA-256, a file is replaced only while unedited."""


def check_writable(
    path: str | Path, *, kind: str = "run", names: Collection[str] = (), only_named: bool = False
) -> None:
    """Raise InputError now if writing the files `names` to this folder would fail later.

    They replace all the earlier output of their kind, or with `only_named` just their namesakes.
    """
    try:
        _refuse_names(path)
        folder = _located(path)
        home = nearest_existing(folder)
        if not home.is_dir():
            raise InputError(f"Cannot write to {path}: {home} is a file. Name a folder for the output.")
        try_writing(folder)
        if system.WINDOWS:
            _refuse_long_path(path, folder)
        recover(folder)
        replaceable = _replaceable(folder, kind)
        _refuse_clashes(path, names, replaceable)
        _refuse_held(path, sorted(replaceable.intersection(names) if only_named else replaceable))
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Choose another folder.") from None


def holds_output(path: str | Path, kind: str) -> bool:
    """Whether the folder has files of an earlier output of this kind."""
    return bool(_replaceable(_located(path), kind))


@contextmanager
def replacing(path: str | Path, *, kind: str = "run", editable: bool = False) -> Iterator[Path]:
    """Yield a staging folder. Its files replace the earlier output of this kind, all or none.

    Stage files only, no subfolders. `editable` is for output that people go on to edit, such as a
    converted network: a file that has changed since it was written then counts as the user's.
    """
    check_writable(path, kind=kind)
    folder = _located(path)
    with _blaming(path), staged(folder) as staging:
        yield staging
        written = {file.name: digest(file) if editable else None for file in sorted(staging.iterdir())}
        outdated = _replaceable(folder, kind)
        _refuse_clashes(path, written, outdated)
        _install(staging, folder, outdated, _read_manifest(folder) | {kind: written})


@contextmanager
def adding(path: str | Path) -> Iterator[Path]:
    """Yield a staging folder for files made from a run or a diff, such as its report and figures.

    They join the folder, all or none, and go when the run that they show is replaced.
    """
    folder = _located(path)
    manifest = _read_manifest(folder)
    kind = next((kind for kind in REPORTED_KINDS if kind in manifest), "report")
    check_writable(path, kind=kind, only_named=True)
    with _blaming(path), staged(folder) as staging:
        yield staging
        added = dict.fromkeys(file.name for file in sorted(staging.iterdir()))
        outdated = _replaceable(folder, kind) & added.keys()
        _refuse_clashes(path, added, outdated)
        _install(staging, folder, outdated, manifest | {kind: manifest.get(kind, {}) | added})


def _located(path: str | Path) -> Path:
    return Path(os.path.realpath(system.expanded(path)))


def _refuse_names(path: str | Path) -> None:
    """Refuse a new folder's name as it was given: Windows would quietly make another of some."""
    given = system.expanded(path)
    for place in (given, *given.parents):
        if place.name not in ("", "..") and (fault := system.name_fault(place.name)):
            raise InputError(f"Cannot write to {path}: {fault}. Choose another name.")


def _refuse_long_path(path: str | Path, folder: Path) -> None:
    try:
        try_writing(folder, len(str(folder)) + system.ROOM_FOR_FILES - system.KEPT_FOR_A_FILE)
    except OSError:
        raise InputError(
            f"Cannot write to {path}: the paths of its files would pass Windows's limit of "
            f"{system.LONGEST_WINDOWS_PATH} characters. Choose a shorter path."
        ) from None


def _refuse_held(path: str | Path, names: Collection[str]) -> None:
    if held := [name for name in names if system.is_held(_located(path) / name)]:
        raise InputError(
            f"Cannot replace {', '.join(held)} in {path}: another program, such as Excel or a GIS, has it "
            "open. Close it there, or choose another folder."
        )


def _install(staging: Path, folder: Path, outdated: set[str], manifest: Manifest) -> None:
    (staging / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
    install(staging, folder, outdated | ({MANIFEST} if (folder / MANIFEST).exists() else set()))


def _read_manifest(folder: Path) -> Manifest:
    """The folder's manifest. A missing or damaged one lists no files, so that none is overwritten."""
    try:
        return {kind: dict(files) for kind, files in json.loads((folder / MANIFEST).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _replaceable(folder: Path, kind: str) -> set[str]:
    claimed = _read_manifest(folder).get(kind)
    if not claimed:
        return set()
    if kind in REPORTED_KINDS:
        claimed.setdefault(REPORT, None)
    files = (file for file in folder.iterdir() if file.name in claimed and file.is_file())
    return {file.name for file in files if claimed[file.name] is None or _is_as(file, claimed[file.name])}


def _is_as(file: Path, written: str | None) -> bool:
    return digest(file) == written and not databases.has_pending_edits(file)


def _refuse_clashes(path: str | Path, names: Collection[str], replaceable: set[str]) -> None:
    folder = _located(path)
    clashes = [name for name in names if name not in replaceable and os.path.lexists(folder / name)]
    if clashes:
        raise InputError(
            f"Writing to {path} would overwrite {', '.join(clashes)}, which this command did not write "
            "or which you have edited. Choose another folder, or move what is in the way."
        )


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    """Name the user's folder in a failed write, rather than the staging folder."""
    try:
        yield
    except OSError as error:
        is_full = "disk is full" in str(error) or _is_full(_located(path))
        code = error.errno or (errno.ENOSPC if is_full else None)
        reason = os.strerror(code) if code else shorten(str(error), 300)
        file = Path(os.fsdecode(error.filename or ""))
        what = f"{file.name} in {path}" if file.suffix else path
        raise OSError(code, f"Could not write {what}: {reason}. Its files are as they were.") from error


def _is_full(folder: Path) -> bool:
    """Whether the disk is full. GDAL gives no error number, and often blames something else."""
    return shutil.disk_usage(nearest_existing(folder)).free < 2**20
