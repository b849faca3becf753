"""The command `traffic-ca fetch`."""

from typing import Annotated

import typer

from traffic_ca.cli.console import say, show, show_table


def fetch(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The benchmark to download. Leave out to list them."),
    ] = None,
) -> None:
    """List the public benchmarks, or download one so that its name can stand for its files."""
    from traffic_ca.io import catalogue
    from traffic_ca.io.download import download

    if name is None:
        rows = [(entry.name, catalogue.whereabouts(entry)) for entry in catalogue.entries()]
        show_table([("Benchmark", "On this machine"), *rows], left=2)
        show("\nDownload one with `traffic-ca fetch NAME`.")
    else:
        folder = download(name, lambda url: say(f"Downloading {url}"))
        show(f"{folder.name} is in {folder}. Solve it with `traffic-ca assign {folder.name} --out run`.")
    show(catalogue.TERMS)
