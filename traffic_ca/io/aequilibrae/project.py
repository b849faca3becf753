"""Finding a project's files, and reading its database without a trace."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files.archive import extracted, member_names
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.files.opening import existing
from traffic_ca.tables.faults import Source
from traffic_ca.tables.limits import LONGEST_LINE, MOST_LINKS, check_size
from traffic_ca.tables.stacking import stacked
from traffic_ca.tables.table import Table

DATABASE = "project_database.sqlite"
_LOGS = ("-wal", "-journal")  # changes that are not in the database yet, or are still to be undone
_ROWS_AT_ONCE = 50_000


def recognises(file: InputFile) -> bool:
    """A folder or archive with a project's database, or that database. Its layers are left to the GIS."""
    if file.path.is_dir():
        return (file.path / DATABASE).is_file()
    if not file.start.startswith(b"SQLite format 3\0"):
        return zipped_database(file) is not None
    if file.sheet or file.wanted not in ("links", "demand") or file.start[68:72] == b"GPKG":
        return False
    try:
        with _connected(file.path) as database:
            return {"links", "nodes", "modes", "link_types"} <= table_names(database)
    except InputError:
        return file.name == DATABASE


def zipped_database(file: InputFile) -> str | None:
    """The database's name in an archive. Those of further scenarios lie deeper."""
    return min((name for name in member_names(file) if Path(name).name == DATABASE), key=len, default=None)


def database_path(file: InputFile) -> Path:
    """The database, or the archive that holds it."""
    return existing(file.path / DATABASE) if file.path.is_dir() else file.path


@contextmanager
def opened(file: InputFile) -> Iterator[sqlite3.Connection]:
    """The project's database. One with a log is read from a copy, since SQLite writes to apply a log."""
    with ExitStack() as stack:
        path = database_path(file)
        if member := zipped_database(file):
            logs = [member + log for log in _LOGS if member + log in file.members]
            path = stack.enter_context(extracted(file, [member, *logs]))[0]
        elif logs := [log for log in _LOGS if _has_content(Path(f"{path}{log}"))]:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
            for ending in ("", *logs):
                shutil.copyfile(existing(f"{path}{ending}"), f"{copy}{ending}")
            path = copy
        yield stack.enter_context(_connected(path, is_copy=bool(logs)))


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


@contextmanager
def _connected(path: Path, is_copy: bool = False) -> Iterator[sqlite3.Connection]:
    address = path.resolve().as_uri() + ("" if is_copy else "?mode=ro&immutable=1")  # no lock and no log
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LONGEST_LINE)
            database.execute("pragma trusted_schema = off")
            database.text_factory = lambda text: text.decode(errors="replace")
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} cannot be read: {error}. Copy the project again.") from None


def table_names(database: sqlite3.Connection) -> set[str]:
    """The stored tables. Views are left out, since a view's query may never end."""
    query = "select lower(name) from sqlite_master where type = 'table' and rootpage > 0"
    return {name for (name,) in database.execute(query)}


def read_table(database: sqlite3.Connection, name: str, *needed: str) -> Table:
    """A table's stored columns, without the row id."""
    if name not in table_names(database):
        raise InputError(f"{DATABASE} has no table of {name}.")
    check_size(DATABASE, database.execute(f"select count(*) from {name}").fetchone()[0], MOST_LINKS, name)
    columns = [row[1] for row in database.execute(f"pragma table_info({name})") if row[1] != "ogc_fid"]
    if missing := [column for column in needed if column not in columns]:
        raise InputError(f"{DATABASE}: the table {name} has no {' or '.join(missing)}.")
    quoted = ", ".join('"' + column.replace('"', '""') + '"' for column in columns)
    rows = database.execute(f"select {quoted} from {name}")
    parts = [pd.DataFrame(part, columns=columns) for part in iter(lambda: rows.fetchmany(_ROWS_AT_ONCE), [])]
    frame = stacked(*parts) if parts else pd.DataFrame(columns=columns)
    return Table(frame.infer_objects(), Source(f"{DATABASE} {name}"))
