"""The command `traffic-ca run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from traffic_ca.cli.arguments import Out, Quiet, SolverFlags, StartFlags
from traffic_ca.cli.console import FAILED, STOPPED_SHORT, compiling_notice, show, show_table
from traffic_ca.cli.flags import switch

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 40


def _show_comparison(table: "pd.DataFrame") -> None:
    """Print the batch's table, without the columns that are all zero or empty."""
    figures = {
        "rank": ("rank", "{:.0f}".format),
        "vehicle_time": ("vehicle time", "{:,.2f}".format),
        "vehicle_time_change": ("change", lambda change: f"{change:+,.2f}" if abs(change) >= 0.005 else "0"),
        "unreachable_demand": ("trips cut off", "{:,.2f}".format),
        "elastic_change": ("elastic trips", "{:+z,.2f}".format),
        "toll_revenue": ("toll revenue", "{:,.2f}".format),
        "relative_gap": ("gap", "{:.1e}".format),
    }
    shown = table[["case", "status"]].head(MOST_ROWS)
    for column, (heading, spelled) in figures.items():
        if table[column].any():
            shown[heading] = table[column].dropna().map(spelled).reindex(shown.index, fill_value="")
    show_table([list(shown), *shown.to_numpy().tolist()], left=2)
    if len(table) > MOST_ROWS:
        show(f"... and {len(table) - MOST_ROWS:,} more cases.")


def run(
    scenarios: Annotated[
        list[Path],
        typer.Argument(metavar="SCENARIO.toml", help="Scenario files, or folders of runs to repeat."),
    ],
    *,
    out: Out,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, switch("--force", help="Solve unchanged cases again too.")] = False,
    solver: SolverFlags,
    start: StartFlags,
    quiet: Quiet = False,
) -> None:
    """Solve scenario files into DIR/<file stem>/, and compare all their cases in DIR/comparison.csv.

    Solver options override the files' own.
    """
    from traffic_ca.cli.batch_progress import BatchProgress, CheckProgress
    from traffic_ca.scenario.batch.planning import planned
    from traffic_ca.scenario.batch.running import TABLE

    with compiling_notice(quiet=quiet):  # checking the cases runs kernels too
        batch = planned(
            scenarios, out, {**solver, **start}, force=force, progress=None if quiet else CheckProgress()
        )
    table = batch.run(scheduler, BatchProgress(len(batch.cases), quiet))
    statuses = set(table["status"])
    if len(table) > 1:
        _show_comparison(table)
        show(f"Results are in {out}, compared in {out / TABLE}")
    elif statuses <= {"converged", "not converged"}:
        show(f"Results are in {out / batch.cases[0].name}")
    if statuses != {"converged"}:
        raise typer.Exit(FAILED if "failed" in statuses else STOPPED_SHORT)
