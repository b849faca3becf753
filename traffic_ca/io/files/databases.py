"""Replacing a GeoPackage that a GIS may have open.

A GeoPackage is an SQLite database, which keeps unfinished edits in files beside it. Left beside a new
database, they would be applied to it. And a program that has the old file open would go on showing it.
"""

import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from traffic_ca.errors import Warner

_SIDE_FILES = ("-wal", "-shm", "-journal")
_PATIENCE_SECONDS = 1.0


def is_database(name: str) -> bool:
    return name.lower().endswith(".gpkg")


def side_files(names: Iterable[str]) -> set[str]:
    """The names of the files that SQLite may keep beside the databases among `names`."""
    return {name + ending for name in names if is_database(name) for ending in _SIDE_FILES}


def has_pending_edits(file: Path) -> bool:
    """Whether a database has saved edits that are not in its own file yet."""
    log = file.with_name(file.name + "-wal")
    return is_database(file.name) and log.is_file() and log.stat().st_size > 0


def keep_connections(old: Path, new: Path) -> None:
    """Copy `new` into the database that it has replaced, and put that back, so that open connections see it.

    `old` has been moved away with its side files. If anything fails, `new` stays, and is whole.
    """
    with suppress(OSError, sqlite3.Error):
        if old.is_symlink() or old.stat().st_nlink > 1:  # it is also the user's copy
            return
        try:
            _copy(new, old)
        except TimeoutError:
            Warner()([f"{new} was replaced while another program was using it. Open it again there."])
            return
        for name in [*sorted(side_files([old.name])), old.name]:
            if (old.parent / name).exists():
                (old.parent / name).replace(new.parent / name)


def _copy(source: Path, target: Path) -> None:
    def stop_if_busy(status: int, *_: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):  # `backup` would wait for ever
            raise TimeoutError

    with (
        closing(sqlite3.connect(source)) as reader,
        closing(sqlite3.connect(target, timeout=_PATIENCE_SECONDS)) as writer,
    ):
        reader.backup(writer, progress=stop_if_busy)
        is_unfinished, *_ = writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        if is_unfinished:
            raise TimeoutError
        writer.execute("PRAGMA busy_timeout = 0")
        with suppress(sqlite3.OperationalError):  # it fails while another connection needs the log
            writer.execute("PRAGMA journal_mode = DELETE")  # which a read-only or a shared drive needs
