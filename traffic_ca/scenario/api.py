"""Running scenario files from Python."""

import os
from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import InputError
from traffic_ca.io.files.system import expanded
from traffic_ca.results.result import Result
from traffic_ca.scenario.batch.planning import planned
from traffic_ca.scenario.batch.running import Watcher
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.options import SolverTableOptions
from traffic_ca.scenario.read import read_scenario, with_solver

AnyPath = str | os.PathLike[str]


def run_scenario(
    path: AnyPath, *, progress: Progress | None = None, **solver: Unpack[SolverTableOptions]
) -> Result:
    """Solve the scenario in a TOML file, or repeat the one in a run's folder. Nothing is written.

    Parameters
    ----------
    path
        The scenario file or the run's folder. A scenario with a sweep needs `run_batch`.
    progress
        Called with each row of the convergence history, as it is made.
    **solver
        Keys that override the file's [solver] table, such as `gap`, `method` and `threads`. They mean what
        they do in `assign`. `warm_start` is a run's folder or a Result.

    Returns
    -------
    Result
        The run. Its summary holds, under `scenario`, what it takes to repeat it.

    Examples
    --------
    >>> result = tca.run_scenario("scenarios/today.toml", gap=1e-4)
    >>> result.converged, result.summary["scenario"]["name"]
    (True, 'today')
    """
    start = {"warm_start": solver.pop("warm_start")} if isinstance(solver.get("warm_start"), Result) else {}
    scenario = with_solver(read_scenario(path), solver)
    if scenario.sweep:
        raise InputError(f"{scenario.file.name} has a sweep, which makes many results. Use run_batch.")
    case = Builder().prepared(scenario, scenario.name)
    return case.with_options(**start).solve(progress)


def run_batch(
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    *,
    scheduler: str | None = None,
    force: bool = False,
    **solver: Unpack[SolverTableOptions],
) -> pd.DataFrame:
    """Solve every case of some scenario files, save each run, and compare them.

    All cases are checked before any is solved. One that then fails does not stop the others.

    Parameters
    ----------
    paths
        One scenario file, or several. A file with a sweep makes many cases.
    out
        The folder for comparison.csv, and for a folder per case.
    scheduler
        The address of a Dask scheduler. By default the cases are solved on this machine, one by one.
    force
        Also solve the cases that have already converged in `out` from the same inputs.
    **solver
        Keys that override each file's [solver] table, such as `gap`, `method` and `threads`. They mean what
        they do in `assign`. `warm_start` is a run's folder.

    Returns
    -------
    pandas.DataFrame
        The content of comparison.csv: a row per case, with its `status`, any `error`, its totals, and their
        change from a baseline case.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as out:
    ...     table = tca.run_batch(["scenarios/braess-before.toml", "scenarios/braess-after.toml"], out)
    >>> table["vehicle_time"].round().tolist()
    [498.0, 552.0]
    """
    files = [expanded(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    return planned(files, expanded(out), solver, force=force).run(scheduler, Watcher())
