"""Running scenario files from Python."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import InputError
from traffic_ca.results.result import Result
from traffic_ca.scenario.batch.planning import planned
from traffic_ca.scenario.batch.running import Watcher
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.read import read_scenario, with_solver

AnyPath = str | os.PathLike[str]


def run_scenario(path: AnyPath, *, progress: Progress | None = None, **solver: Any) -> Result:
    """Solve the scenario in a TOML file, or repeat the one in a run's folder. Nothing is written.

    Keywords override the file's [solver] table, as in `gap=1e-4`. `warm_start` may also be a Result.
    """
    start = {"warm_start": solver.pop("warm_start")} if isinstance(solver.get("warm_start"), Result) else {}
    scenario = with_solver(read_scenario(path), solver)
    if scenario.sweep:
        raise InputError(f"{scenario.file.name} has a sweep, which makes many results. Use run_batch.")
    problem = Builder().problem(scenario, scenario.name)
    return problem.with_options(**start).solve(progress)


def run_batch(
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    *,
    scheduler: str | None = None,
    force: bool = False,
    **solver: Any,
) -> pd.DataFrame:
    """Solve every case of the scenario files into `out`, and return the table that compares them.

    A case that fails does not stop the others: see the table's `status` and `error`. One that has
    converged in `out` from the same inputs is kept, unless `force` is set. `scheduler` is the address
    of a Dask scheduler. Other keywords override each file's [solver] table.
    """
    files = [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    return planned(files, Path(out).expanduser(), solver, force=force).run(scheduler, Watcher())
