"""The command `traffic-ca init`."""

from pathlib import Path
from typing import Annotated

import typer

from traffic_ca.cli.console import show
from traffic_ca.io.files.system import command_line


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")]) -> None:
    """Write a working example study: a small town, Braess's network, and scenarios for both."""
    from traffic_ca.scenario.examples import write_study

    write_study(folder)
    show(
        f"Wrote the example study to {folder}. To see what closing a bridge does:\n\n"
        f"  {command_line(['cd', str(folder)])}\n"
        "  traffic-ca run scenarios/today.toml scenarios/bridge-closed.toml --out runs\n"
        "  traffic-ca diff runs/today runs/bridge-closed --out runs/closure"
        " --background networks/town/river.geojson\n\n"
        "Then open runs/closure/report.html."
    )
