"""The command `traffic-ca assign`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from traffic_ca.cli.arguments import DemandSource, NetworkSource, Out
from traffic_ca.cli.assign_flags import AssignFlags
from traffic_ca.cli.console import FAILED, STOPPED_SHORT, show
from traffic_ca.cli.progress import watching
from traffic_ca.cli.summary import show_summary

if TYPE_CHECKING:
    from traffic_ca.demand.demand import Demand
    from traffic_ca.network.network import Network
    from traffic_ca.results.result import Result


def assign(network: NetworkSource, demand: DemandSource = None, *, out: Out, flags: AssignFlags) -> None:
    """Solve one problem, and write the link flows to a folder."""
    from traffic_ca.io.readers import read_inputs
    from traffic_ca.results.run_folder import check_run_folder

    check_run_folder(out)
    assign_and_save(*read_inputs(network, demand, **flags.reading), flags, out)


def assign_and_save(roads: "Network", trips: "Demand", flags: AssignFlags, out: Path) -> None:
    """Solve as the flags ask, write the folder, and show the summary."""
    from traffic_ca.assignment import api
    from traffic_ca.assignment.outputs import check_outputs
    from traffic_ca.demand.classes import as_classes

    options = flags.options()
    check_outputs(out, roads, as_classes(trips), options)
    with watching(quiet=flags.quiet) as progress:
        result = api.assign(roads, trips, progress=progress, **options)
    save_and_show(result, out)


def save_and_show(result: "Result", out: Path) -> None:
    """Write a run's folder and show its summary. Exit with a status of its own if the run falls short."""
    from traffic_ca.results.folder_format import MISSING

    result.save(out)
    show_summary(result.summary)
    show(f"Results are in {out}")
    if MISSING in result.summary:
        raise typer.Exit(FAILED)
    if not result.converged:
        raise typer.Exit(STOPPED_SHORT)
