"""The command `traffic-ca check`."""

from pathlib import Path
from typing import Annotated

import typer

from traffic_ca.cli.arguments import DemandSource, ModelFlags, NetworkSource, ReadingFlags
from traffic_ca.cli.console import BAD_INPUT, compiling_notice, show
from traffic_ca.cli.summary import show_facts


def check(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="PATH", help="Write a map layer: a .gpkg file, or a folder for it."
        ),
    ] = None,
    reading: ReadingFlags,
    model: ModelFlags,
) -> None:
    """List every fault in the input, every doubt, and how it was read, without solving."""
    from traffic_ca.assignment import check as checking
    from traffic_ca.io.gis.findings_layer import write_findings
    from traffic_ca.report.reading_content import reading_sections

    with compiling_notice():
        checked = checking.check(network, demand, reading, model)
    for label, findings in (("fault", checked.faults), ("doubt", checked.doubts)):
        for finding in findings:
            show(f"{label}: {finding.message}")
    show(checked.verdict)
    for title, facts in reading_sections(checked.reading) if checked.reading else ():
        show(f"\n{title}")
        show_facts(dict(facts))
    if out is not None:
        show(f"Wrote {write_findings(checked.faults, checked.doubts, checked.network, out)}")
    if checked.faults:
        raise typer.Exit(BAD_INPUT)
