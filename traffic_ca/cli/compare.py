"""The command `traffic-ca compare`."""

from typing import Annotated

import typer

from traffic_ca.cli.arguments import (
    DemandSource,
    ModelFlags,
    NetworkSource,
    Out,
    Quiet,
    ReadingFlags,
    StartFlags,
)
from traffic_ca.cli.console import STOPPED_SHORT, show, show_table
from traffic_ca.cli.flags import Flags, listed
from traffic_ca.cli.progress import watching
from traffic_ca.equilibrium.options import TuningOptions


def compare(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    methods: Annotated[
        list[str],
        typer.Option(metavar="A,B", help="Each is METHOD or METHOD:STEP, such as frank-wolfe:armijo."),
    ],
    out: Out,
    reading: ReadingFlags,
    model: ModelFlags,
    tuning: Annotated[TuningOptions, Flags("Solver")],
    start: StartFlags,
    quiet: Quiet = False,
) -> None:
    """Race methods on one problem, and plot their gaps against time and oracle calls."""
    from traffic_ca.assignment import api
    from traffic_ca.io.readers import read_inputs
    from traffic_ca.report.figures import race_figure, render
    from traffic_ca.results.race_folder import check_race_folder, standings, write_race

    check_race_folder(out)
    names = listed("--methods", methods)
    roads, trips = read_inputs(network, demand, **reading)
    with watching(quiet=quiet) as progress:
        runs = api.compare(roads, trips, names, progress=progress, **model, **tuning, **start)
    write_race(runs, render(race_figure({name: run.convergence for name, run in runs.items()}), "png"), out)
    rows = [
        [
            row.method,
            row.stop_reason,
            f"{row.relative_gap:.2e}",
            f"{row.iterations:,}",
            f"{row.oracle_calls:,g}",
            f"{row.solve_seconds:.3f}",
        ]
        for row in standings(runs).itertuples()
    ]
    show_table([["method", "stopped", "gap", "iterations", "oracle calls", "seconds"], *rows], left=2)
    show(f"The histories and their plot are in {out}")
    if sum(run.converged for run in runs.values()) < len(names):  # Ctrl-C leaves the later ones out
        raise typer.Exit(STOPPED_SHORT)
