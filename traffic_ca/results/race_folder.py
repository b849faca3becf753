"""Writing the folder of `traffic-ca compare`, which races methods on one problem."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.io.files.manifest import check_writable, replacing
from traffic_ca.results.folder_format import CONTENTS, SUMMARY, Saved, write_saved

KIND = "comparison"
PLOT = "convergence.png"


def check_race_folder(path: str | Path) -> None:
    """Raise InputError now if a race could not be saved here."""
    check_writable(path, kind=KIND, names=["methods.csv", "convergence.csv", PLOT, SUMMARY, CONTENTS])


def standings(runs: Mapping[str, Run]) -> pd.DataFrame:
    """How each method ended: one row per method, in the order given."""
    keys = ["converged", "stop_reason", "relative_gap", "objective", "iterations", "solve_seconds"]
    return pd.DataFrame(
        {"method": name}
        | {key: run.summary[key] for key in keys}
        | {"oracle_calls": run.convergence["oracle_calls"].iloc[-1]}
        for name, run in runs.items()
    )


def write_race(runs: Mapping[str, Run], plot: bytes, path: str | Path) -> None:
    """Save the standings, every method's history in one long table, and the PNG `plot`."""
    histories = pd.concat({name: run.convergence for name, run in runs.items()}, names=["method"])
    tables = {"methods": standings(runs), "convergence": histories.reset_index(level="method")}
    summary = {"methods": {name: run.summary for name, run in runs.items()}}
    with replacing(path, kind=KIND) as staging:
        write_saved(Saved(summary, tables), staging, KIND)
        (staging / PLOT).write_bytes(plot)
