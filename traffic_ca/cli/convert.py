"""The command `traffic-ca convert`."""

from typing import Annotated

import typer

from traffic_ca.cli.arguments import DemandSource, NetworkSource, Out, ReadingFlags
from traffic_ca.cli.console import show, warn
from traffic_ca.cli.flags import Flags
from traffic_ca.network.options import OverridableOptions


def convert(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    to: Annotated[
        str,
        typer.Option("--to", metavar="FORMAT", help="csv, gmns, gpkg or tntp; or omx for the demand alone."),
    ],
    out: Out,
    reading: ReadingFlags,
    stored: Annotated[OverridableOptions, Flags("To store in the files")],
) -> None:
    """Write a network and its demand in another format, and say what that format cannot hold."""
    from traffic_ca.io.convert import convert as convert_files

    converted = convert_files(network, demand, to, out, **{**reading, **stored})
    warn(converted.warnings)
    show("Wrote " + ", ".join(map(str, converted.files)))
    if converted.command:
        show(f"Solve with: {converted.command}")
