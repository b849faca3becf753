"""Writing and reading a run's folder."""

from pathlib import Path

from traffic_ca.analysis.run import Run
from traffic_ca.errors import InputError
from traffic_ca.io.files.manifest import check_writable, replacing
from traffic_ca.results.folder_format import CONTENTS, SUMMARY, Saved, read_saved, write_saved

_NEEDED = ("converged", "relative_gap", "objective", "warnings")


def check_run_folder(path: str | Path, **outputs: bool) -> None:
    """Raise InputError now if a run could not be saved here. `outputs` says which optional files it has."""
    optional = {
        "geometry": "links.gpkg",
        "skims": "skims.omx",
        "select_link": "select_link.omx",
        "turns": "turns.csv",
        "counts": "counts.csv",
    }
    always = ["links.csv", "convergence.csv", "routes.npz", SUMMARY, CONTENTS]
    check_writable(path, names=always + [optional[name] for name, wanted in outputs.items() if wanted])


def write_run(run: Run, path: str | Path) -> None:
    """Save a run in place of any earlier one, whole or not at all."""
    tables = {"links": run.links, "convergence": run.convergence, "turns": run.turns, "counts": run.counts}
    matrices = {"skims": run.skims, "select_link": run.selected_trips}
    saved = Saved(
        run.summary,
        {name: frame for name, frame in tables.items() if frame is not None},
        {name: frames for name, frames in matrices.items() if frames},
        {} if run._routes is None else {"routes": run._routes},
    )
    with replacing(path) as staging:
        write_saved(saved, staging, "run")


def read_run(path: str | Path, *, routes: bool = True) -> Run:
    """Open a saved run. Its `routes` are large, and only route queries and warm starts need them."""
    saved = read_saved(path, "run", arrays=routes)
    lacking = [key for key in _NEEDED if key not in saved.summary]
    lacking += [name for name in ("links", "convergence") if name not in saved.tables]
    if lacking:
        raise InputError(f"{path} is damaged: it lacks {', '.join(lacking)}. Run the assignment again.")
    return Run(
        saved.tables["links"],
        saved.tables["convergence"],
        saved.summary,
        skims=saved.matrices.get("skims", {}),
        selected_trips=saved.matrices.get("select_link", {}),
        turns=saved.tables.get("turns"),
        counts=saved.tables.get("counts"),
        _routes=saved.arrays.get("routes"),
    )
