from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from traffic_ca.cli.console import STOPPED_SHORT, show
from traffic_ca.cli.options import (
    DemandSource,
    Modelling,
    NetworkSource,
    Out,
    Quiet,
    Reading,
    Solving,
    given,
    listed,
    panel,
)
from traffic_ca.cli.progress import watching
from traffic_ca.cli.summary import show_summary
from traffic_ca.errors import InputError

_output = panel("Further results")

Method = Annotated[
    str | None,
    panel("Solver")(
        "truncated-newton (the default), frank-wolfe, conjugate-frank-wolfe, biconjugate-frank-wolfe, msa, "
        "truncated-frank-wolfe, regularized-frank-wolfe, gradient-projection, scaled-gradient-projection "
        "or proximal-point.",
        metavar="NAME",
    ),
]


@dataclass(frozen=True)
class Outputs:
    skims: Annotated[bool, _output("Cost, time, distance and toll between all zones.", "--skims")] = False
    select_link: Annotated[
        list[str] | None, _output("Trace the trips that use these links: 12,13.", metavar="IDS")
    ] = None
    select_mode: Annotated[
        Literal["any", "all"] | None, _output("Trips that use any of them, or all.", default="any")
    ] = None
    turn_flows: Annotated[
        list[str] | None, _output("Turning flows at these nodes, or at all.", metavar="IDS|all")
    ] = None
    counts: Annotated[Path | None, _output("Compare the flows with traffic counts.", metavar="FILE")] = None

    def keywords(self, reading: Reading) -> dict[str, Any]:
        """Keyword arguments of `assign`."""
        from traffic_ca.analysis.select_link import SelectLink
        from traffic_ca.io.table import read_table

        values: dict[str, Any] = {"skims": self.skims}
        if self.select_link:
            links = listed("--select-link", self.select_link)
            values["select_link"] = {"links": SelectLink(links, **given(mode=self.select_mode))}
        elif self.select_mode:
            raise InputError("--select-mode needs links to select. Name them with --select-link.")
        if self.turn_flows:
            values["turn_flows"] = self.turn_flows == ["all"] or listed("--turn-flows", self.turn_flows)
        if self.counts:
            values["counts"] = read_table(self.counts, encoding=reading.encoding, decimal=reading.decimal)
        return values


def assign(
    network: NetworkSource,
    demand: DemandSource = None,
    *,
    out: Out,
    reading: Reading,
    modelling: Modelling,
    method: Method = None,
    solving: Solving,
    outputs: Outputs,
    quiet: Quiet = False,
) -> None:
    """Solve one problem, and write the link flows to a folder."""
    from traffic_ca import assignment
    from traffic_ca.results.run_folder import check_run_folder

    check_run_folder(out)
    roads, trips = reading.read(network, demand)
    options = given(method=method) | modelling.keywords() | solving.keywords() | outputs.keywords(reading)
    check_run_folder(
        out,
        geometry="geometry" in roads.links or roads.nodes["x"].notna().any(),
        skims=outputs.skims,
        select_link=bool(outputs.select_link),
        turns=bool(outputs.turn_flows) or roads.turns is not None or roads.u_turns != "allow",
        counts=bool(outputs.counts),
    )
    with watching(quiet=quiet) as progress:
        result = assignment.assign(roads, trips, progress=progress, **options)
    result.save(out)
    show_summary(result.summary)
    show(f"Results are in {out}")
    if not result.converged:
        raise typer.Exit(STOPPED_SHORT)
