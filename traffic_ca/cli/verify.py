"""The command `traffic-ca verify`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from traffic_ca.cli.arguments import ModelFlags, NetworkSource, ReadingFlags
from traffic_ca.cli.console import STOPPED_SHORT, compiling_notice, show, warn
from traffic_ca.cli.flags import Flags, switch
from traffic_ca.cli.summary import readable, show_facts
from traffic_ca.equilibrium.options import ThreadOptions
from traffic_ca.errors import InputError
from traffic_ca.io.options import TextOptions
from traffic_ca.options.declaration import part_of


def verify(
    network: NetworkSource,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[DEMAND] FLOWS", help="The demand, and a TNTP flow file, a links.csv or a run's folder."
        ),
    ],
    *,
    gap: Annotated[
        float,
        typer.Option(
            help="The relative gap that the flows must meet. [dim]Default: 1e-6.[/dim]", show_default=False
        ),
    ] = 1e-6,
    as_json: Annotated[bool, switch("--json", help="Print the figures as JSON.")] = False,
    reading: ReadingFlags,
    model: ModelFlags,
    threads: Annotated[ThreadOptions, Flags("Solver")],
) -> None:
    """Measure the gap of any tool's link flows, and whether they carry the demand."""
    from traffic_ca.assignment import api
    from traffic_ca.io.flows import read_flows
    from traffic_ca.io.readers import read_inputs
    from traffic_ca.results.column_types import plain

    if len(files) > 2:
        raise InputError(f"verify takes NETWORK, DEMAND and FLOWS, but also got {', '.join(files[2:])}.")
    if not gap >= 0:
        raise InputError(f"--gap is {gap}. Use zero or more.")
    roads, trips = read_inputs(network, files[0] if len(files) == 2 else None, **reading)
    flows: Any = files[-1]
    if (text := part_of(TextOptions, reading)) and not Path(flows).is_dir():
        flows = read_flows(flows, roads, **text)
    with compiling_notice():
        found = api.verify(roads, trips, flows, **model, **threads)
    warn(found["warnings"])
    meets_gap = abs(found["relative_gap"]) <= gap  # below zero, the flows use routes that are not allowed
    if as_json:
        print(json.dumps(plain(found | {"meets_gap": meets_gap}), indent=2))
    else:
        conserved = "conserve" if found["conserves_demand"] else "do not conserve"
        show(f"The flows {conserved} the demand, and {'meet' if meets_gap else 'miss'} the gap of {gap:g}.")
        facts = {"relative gap": f"{found['relative_gap']:.3e}"}
        if found["objective"] is not None:
            facts["objective"] = f"{found['objective']:,.12g}"
        show_facts(
            facts | {"trips": readable(found["total_demand"]), "node imbalance": readable(found["imbalance"])}
        )
    if not (meets_gap and found["conserves_demand"]):
        raise typer.Exit(STOPPED_SHORT)
