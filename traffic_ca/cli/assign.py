"""The command `traffic-ca assign`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from traffic_ca.assignment.options import OutputOptions
from traffic_ca.cli.arguments import (
    DemandSource,
    ModelFlags,
    NetworkSource,
    Out,
    OutputFlags,
    Quiet,
    ReadingFlags,
    SolverFlags,
    StartFlags,
)
from traffic_ca.cli.console import FAILED, STOPPED_SHORT, show
from traffic_ca.cli.flags import listed
from traffic_ca.cli.progress import watching
from traffic_ca.cli.summary import show_summary
from traffic_ca.errors import InputError
from traffic_ca.io.options import ReadingOptions, TextOptions
from traffic_ca.options.declaration import part_of

if TYPE_CHECKING:
    from traffic_ca.demand.demand import Demand
    from traffic_ca.network.network import Network
    from traffic_ca.results.result import Result

# Python and scenario files can name several sets of links. The command line selects one.
SelectedLinks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="IDS", help="Trace the trips that use these links: 12,13.", rich_help_panel="Further results"
    ),
]
SelectMode = Annotated[
    Literal["any", "all"] | None,
    typer.Option(
        help="Trips that use any of them, or all. [dim]Default: any.[/dim]", rich_help_panel="Further results"
    ),
]


def assign(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    out: Out,
    reading: ReadingFlags,
    model: ModelFlags,
    solver: SolverFlags,
    start: StartFlags,
    outputs: OutputFlags,
    select_link: SelectedLinks = None,
    select_mode: SelectMode = None,
    quiet: Quiet = False,
) -> None:
    """Solve one problem, and write the link flows to a folder."""
    from traffic_ca.io.readers import read_inputs
    from traffic_ca.results.run_folder import check_run_folder

    check_run_folder(out)
    roads, trips = read_inputs(network, demand, **reading)
    outputs = further_outputs(outputs, reading, select_link, select_mode)
    assign_and_save(roads, trips, {**model, **solver, **start, **outputs}, out, quiet)


def assign_and_save(
    roads: "Network", trips: "Demand", options: dict[str, Any], out: Path, quiet: bool
) -> None:
    """Solve with these options of `assign`, write the folder, and show the summary."""
    from traffic_ca.assignment import api
    from traffic_ca.assignment.outputs import check_outputs
    from traffic_ca.demand.classes import as_classes

    check_outputs(out, roads, as_classes(trips), options)
    with watching(quiet=quiet) as progress:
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


def further_outputs(
    outputs: OutputOptions, reading: ReadingOptions, links: list[str] | None, mode: str | None
) -> OutputOptions:
    """The options with the selected links, and the counts read. --encoding and --decimal apply to those."""
    from traffic_ca.io.table import read_table

    if "counts" in outputs:
        outputs = outputs | {"counts": read_table(str(outputs["counts"]), **part_of(TextOptions, reading))}
    return outputs | _selection(links, mode)


def _selection(links: list[str] | None, mode: str | None) -> OutputOptions:
    from traffic_ca.analysis.select_link import SelectLink

    if mode and not links:
        raise InputError("--select-mode needs links to select. Name them with --select-link.")
    return (
        {"select_link": {"links": SelectLink(listed("--select-link", links), mode or "any")}} if links else {}
    )
