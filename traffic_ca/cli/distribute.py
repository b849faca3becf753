"""The command `traffic-ca distribute`."""

from typing import Annotated

import typer

from traffic_ca.cli.arguments import (
    ModelFlags,
    NetworkSource,
    Out,
    OutputFlags,
    Quiet,
    ReadingFlags,
    SolverFlags,
    StartFlags,
)
from traffic_ca.cli.assign import SelectedLinks, SelectMode, assign_and_save, further_outputs
from traffic_ca.cli.flags import Flags
from traffic_ca.demand.options import GravityOptions

_HEADING = "Distribution"
TripEndsFile = Annotated[
    str, typer.Argument(metavar="TRIP_ENDS", help="A table of zone, productions and attractions.")
]
SeedMatrix = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Factor this matrix to the trip ends, in place of a gravity model.",
        rich_help_panel=_HEADING,
    ),
]


def distribute(
    network: NetworkSource,
    trip_ends: TripEndsFile,
    *,
    out: Out,
    gravity: Annotated[GravityOptions, Flags(_HEADING)],
    demand: SeedMatrix = None,
    reading: ReadingFlags,
    model: ModelFlags,
    solver: SolverFlags,
    start: StartFlags,
    outputs: OutputFlags,
    select_link: SelectedLinks = None,
    select_mode: SelectMode = None,
    quiet: Quiet = False,
) -> None:
    """Make a trip matrix from trip ends, at the costs that it causes, and assign it."""
    from traffic_ca.io.trip_ends import read_with_trip_ends
    from traffic_ca.results.run_folder import check_run_folder

    check_run_folder(out, ["demand.omx"])
    roads, trips = read_with_trip_ends(network, trip_ends, demand, {**gravity}, **reading)
    outputs = further_outputs(outputs, reading, select_link, select_mode)
    assign_and_save(roads, trips, {**model, **solver, **start, **outputs}, out, quiet)
