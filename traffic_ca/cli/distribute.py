"""The command `traffic-ca distribute`."""

from typing import Annotated

import typer

from traffic_ca.cli.arguments import NetworkSource, Out
from traffic_ca.cli.assign import assign_and_save
from traffic_ca.cli.assign_flags import AssignFlags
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
    flags: AssignFlags,
) -> None:
    """Make a trip matrix from trip ends, at the costs that it causes, and assign it."""
    from traffic_ca.io.trip_ends import read_with_trip_ends
    from traffic_ca.results.run_folder import check_run_folder

    check_run_folder(out, ["demand.omx"])
    roads, trips = read_with_trip_ends(network, trip_ends, demand, {**gravity}, **flags.reading)
    assign_and_save(roads, trips, flags, out)
