from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from traffic_ca.cli.closing import STOPS, show_summary
from traffic_ca.cli.console import FAILED, STOPPED_SHORT, compiling_notice, say, show, show_table, warn
from traffic_ca.cli.options import Out, Quiet, Solving, given, panel
from traffic_ca.cli.progress import watching
from traffic_ca.scenario.blame import with_key

if TYPE_CHECKING:
    import pandas as pd

    from traffic_ca.scenario.comparison import Outcome

MOST_ROWS = 40


@dataclass
class _Watcher:
    count: int
    quiet: bool
    done: int = 0
    warned: set[str] = field(default_factory=set)

    def solving(self, name: str) -> AbstractContextManager[Any]:
        return watching(name, quiet=self.quiet)

    def notice(self, message: str) -> None:
        say(message)

    def finished(self, name: str, outcome: "Outcome") -> None:
        self.done += 1
        if outcome.summary is None:
            say(f"{name}: {outcome.error}", label="error")
            return
        new = [warning for warning in outcome.summary["warnings"] if warning not in self.warned]
        warn(f"{name}: {with_key(warning)}" for warning in new)
        self.warned.update(new)
        state = "Unchanged, so not solved again" if outcome.reused else STOPS[outcome.summary["stop_reason"]]
        if not self.quiet and (self.count > 1 or outcome.reused):
            say(f"[{self.done}/{self.count}] {name}: {state}.")
        if self.count == 1:
            show_summary(outcome.summary)


def _show_comparison(table: "pd.DataFrame") -> None:
    """Without the columns that have nothing to say."""
    figures = {
        "rank": ("rank", "{:.0f}".format),
        "vehicle_time": ("vehicle time", "{:,.2f}".format),
        "vehicle_time_change": ("change", lambda change: f"{change:+,.2f}" if abs(change) >= 0.005 else "0"),
        "unreachable_demand": ("trips cut off", "{:,.2f}".format),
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
        typer.Argument(metavar="SCENARIO.toml...", help="Scenario files, or folders of runs to repeat."),
    ],
    *,
    out: Out,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Solve unchanged cases again too.")] = False,
    method: Annotated[str | None, panel("Solver")("These override the files' own.", metavar="NAME")] = None,
    solving: Solving,
    quiet: Quiet = False,
) -> None:
    """Solve scenario files into DIR/<file stem>/, and compare all their cases in DIR/comparison.csv."""
    from traffic_ca.scenario.batch import TABLE, planned

    with nullcontext() if quiet else compiling_notice():  # checking the cases runs kernels too
        batch = planned(scenarios, out, given(method=method) | solving.keywords(), force=force)
    table = batch.run(scheduler, _Watcher(len(batch.cases), quiet))
    statuses = set(table["status"])
    if len(table) > 1:
        _show_comparison(table)
        show(f"Results are in {out}, compared in {out / TABLE}")
    elif statuses <= {"converged", "not converged"}:
        show(f"Results are in {out / batch.cases[0].name}")
    if statuses != {"converged"}:
        raise typer.Exit(FAILED if "failed" in statuses else STOPPED_SHORT)
