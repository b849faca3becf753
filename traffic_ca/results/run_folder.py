"""Writing and reading a run's folder."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError
from traffic_ca.io.files.manifest import check_writable
from traffic_ca.results.folder_format import CONTENTS, SUMMARY, Saved, read_saved
from traffic_ca.results.rescue import save_or_rescue

# The field of `Run` that each file holds, by the file's stem. A new output is one more entry.
_TABLES = {
    "links": "links",
    "convergence": "convergence",
    "turns": "turns",
    "counts": "counts",
    "design": "design",
    "totals": "totals",
}
_MATRICES = {
    "skims": "skims",
    "select_link": "selected_trips",
    "demand": "_demand",
}
_ARRAYS = {"routes": "_routes"}

_NEEDED = ("converged", "relative_gap", "objective", "warnings")
_NEEDED_FILES = ("links.csv", "convergence.csv")


def check_run_folder(path: str | Path, further: Collection[str] = ()) -> None:
    """Raise InputError now if a run could not be saved here, with these `further` files."""
    check_writable(path, names=[*_NEEDED_FILES, "totals.csv", "routes.npz", SUMMARY, CONTENTS, *further])


def is_run_file(name: str) -> bool:
    """Whether a run folder may have a table or matrices of this name."""
    stem, _, suffix = name.partition(".")
    return stem in _MATRICES if suffix == "omx" else stem in _TABLES and suffix in ("csv", "parquet")


def write_run(run: Run, path: str | Path) -> None:
    """Save a run in place of any earlier one. If that fails, the error says where the rest of it is."""
    saved = Saved(
        run.summary,
        {stem: table for stem, field in _TABLES.items() if (table := getattr(run, field)) is not None},
        {stem: frames for stem, field in _MATRICES.items() if (frames := getattr(run, field))},
        {stem: arrays for stem, field in _ARRAYS.items() if (arrays := getattr(run, field)) is not None},
        run._texts,
    )
    save_or_rescue(saved, path, _NEEDED_FILES)


def read_run(path: str | Path, *, routes: bool = True) -> Run:
    """Open a saved run. Its `routes` are large, and only route queries and warm starts need them."""
    saved = read_saved(path, "run", arrays=routes)
    lacking = [key for key in _NEEDED if key not in saved.summary]
    lacking += [name for name in ("links", "convergence") if name not in saved.tables]
    if lacking:
        raise InputError(f"{path} is damaged: it lacks {', '.join(lacking)}. Run the assignment again.")
    parts = (_TABLES, saved.tables), (_MATRICES, saved.matrices), (_ARRAYS, saved.arrays)
    fields: dict[str, Any] = {
        field: held[stem] for stems, held in parts for stem, field in stems.items() if stem in held
    }
    return Run(summary=saved.summary, _texts=saved.texts, **fields)
