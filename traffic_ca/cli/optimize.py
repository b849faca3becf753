"""The command `traffic-ca optimize`."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from traffic_ca.cli.arguments import Out, Quiet, SolverFlags, StartFlags
from traffic_ca.cli.assign import save_and_show
from traffic_ca.cli.console import STOPPED_SHORT, compiling_notice, passing_warnings, say, warn
from traffic_ca.cli.flags import Flags
from traffic_ca.cli.progress import SECONDS_BETWEEN_LOG_LINES
from traffic_ca.errors import InputError
from traffic_ca.scenario.options import SearchOptions


def optimize(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO.toml", help="A scenario file that says what may change.")
    ],
    *,
    out: Out,
    search: Annotated[SearchOptions, Flags("Search")],
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Share the starts among this Dask scheduler's workers."),
    ] = None,
    solver: SolverFlags,
    start: StartFlags,
    quiet: Quiet = False,
) -> None:
    """Search for the capacities and tolls that minimise vehicle time plus investment.

    --max-seconds limits the whole search. Options override the file's own.
    """
    from traffic_ca.assignment.outputs import check_outputs
    from traffic_ca.results.run_folder import check_run_folder
    from traffic_ca.studies.design.api import FILES, SCENARIO_FILE, DesignStudy

    said: set[str] = set()

    def warn_once(messages: list[str]) -> None:
        """Today's run and the design's have most of their warnings in common."""
        warn(message for message in messages if message not in said)
        said.update(messages)

    check_run_folder(out, FILES)
    with passing_warnings(warn_once), compiling_notice(quiet=quiet):
        study = DesignStudy.of(scenario, {**search, **solver, **start})
        if (out / SCENARIO_FILE).resolve() in map(Path.resolve, (scenario, *study.scenario.bases)):
            raise InputError(
                f"{out / SCENARIO_FILE} is an input, and would be replaced. Choose another folder."
            )
        check_outputs(out, study.case.network, study.case.classes, study.case.options)
        result = study.run(scheduler, None if quiet else _Log(study.options["starts"]), say)
    save_and_show(result, out)
    if result.summary["design"]["stop_reason"] != "converged":
        raise typer.Exit(STOPPED_SHORT)


class _Log:
    """Logs a line at the first equilibrium, when a start ends, and every ten seconds."""

    def __init__(self, starts: int) -> None:
        self.starts, self.began = starts, time.monotonic()
        self.due = self.began

    def __call__(self, row: Mapping[str, Any]) -> None:
        now = time.monotonic()
        if row["stop_reason"] or now >= self.due:
            self.due = now + SECONDS_BETWEEN_LOG_LINES
            name = f"start {row['start']} of {self.starts}" if row["start"].isdigit() else row["start"]
            state = "reached" if row["stop_reason"] else "so far"
            say(
                f"{name:<16}{state:<8}{row['objective']:>14,.8g}   equilibria {row['equilibria']:>4}   "
                f"{now - self.began:6.1f} s"
            )
