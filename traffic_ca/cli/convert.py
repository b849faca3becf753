from typing import Annotated

import typer

from traffic_ca.cli.console import show, warn
from traffic_ca.cli.options import DemandSource, NetworkSource, Out, Reading, given


def convert(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    to: Annotated[
        str,
        typer.Option("--to", metavar="FORMAT", help="csv, gmns, gpkg or tntp; or omx for the demand alone."),
    ],
    out: Out,
    reading: Reading,
    toll_weight: Annotated[float | None, typer.Option(help="A toll weight to store in the files.")] = None,
    distance_weight: Annotated[float | None, typer.Option(help="A distance weight, likewise.")] = None,
    block_zones: Annotated[
        bool | None,
        typer.Option("--block-zones/--no-block-zones", help="Mark all zones as blocked, or as open."),
    ] = None,
) -> None:
    """Write a network and its demand in another format, and say what that format cannot hold."""
    from traffic_ca.io import convert as formats

    stored = given(toll_weight=toll_weight, distance_weight=distance_weight, block_zones=block_zones)
    converted = formats.convert(network, demand, to, out, **reading.keywords(), **stored)
    warn(converted.warnings)
    show("Wrote " + ", ".join(map(str, converted.files)))
    if converted.command:
        show(f"Solve with: {converted.command}")
