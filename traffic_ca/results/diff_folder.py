"""Writing and reading a diff's folder."""

from pathlib import Path

from traffic_ca.analysis.diff import Diff
from traffic_ca.analysis.run import Run
from traffic_ca.io.files.manifest import REPORT, replacing
from traffic_ca.results.folder_format import Saved, kind_of, read_saved, write_saved
from traffic_ca.results.run_folder import read_run

_TABLES = "links", "convergence", "totals", "zones", "pairs_left_out"  # an older diff has the first two


def write_diff(diff: Diff, path: str | Path, *, page: bytes | None = None) -> None:
    """Save a diff, and its report if there is one, in place of any earlier one, whole or not at all."""
    tables = {name: table for name in _TABLES if (table := getattr(diff, name)) is not None}
    with replacing(path, kind="diff") as staging:
        write_saved(Saved(diff.summary, tables), staging, "diff")
        if page is not None:
            (staging / REPORT).write_bytes(page)


def read_saved_diff(path: str | Path) -> Diff:
    saved = read_saved(path, "diff")
    later = (saved.tables.get(name) for name in _TABLES[2:])
    return Diff(saved.tables["links"], saved.tables["convergence"], saved.summary, *later)


def read_run_or_diff(path: str | Path) -> Run | Diff:
    return read_saved_diff(path) if kind_of(path) == "diff" else read_run(path, routes=False)
