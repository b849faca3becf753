"""The flags of `assign`, which `distribute` and `estimate` take too."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from traffic_ca.assignment.options import OutputOptions
from traffic_ca.cli.arguments import ModelFlags, Quiet, ReadingFlags, SolverFlags, StartFlags
from traffic_ca.cli.flags import Flags, listed
from traffic_ca.errors import InputError
from traffic_ca.io.options import TextOptions
from traffic_ca.options.declaration import part_of

_OUTPUTS = "Further results"

# Python and scenario files can name several sets of links. The command line selects one.
SelectedLinks = Annotated[
    list[str] | None,
    typer.Option(
        metavar="IDS", help="Trace the trips that use these links: 12,13.", rich_help_panel=_OUTPUTS
    ),
]
SelectMode = Annotated[
    Literal["any", "all"] | None,
    typer.Option(
        help="Trips that use any of them, or all. [dim]Default: any.[/dim]", rich_help_panel=_OUTPUTS
    ),
]


@dataclass(frozen=True, kw_only=True)
class AssignFlags:
    """How to read the input, what to solve and how, and which results to add."""

    reading: ReadingFlags
    model: ModelFlags
    solver: SolverFlags
    start: StartFlags
    outputs: Annotated[OutputOptions, Flags(_OUTPUTS)]
    select_link: SelectedLinks = None
    select_mode: SelectMode = None
    quiet: Quiet = False

    def options(self) -> dict[str, Any]:
        """The keywords of `tca.assign`. The counts are read here, so that --encoding and --decimal apply."""
        from traffic_ca.analysis.select_link import SelectLink
        from traffic_ca.io.table import read_table

        options: dict[str, Any] = {**self.model, **self.solver, **self.start, **self.outputs}
        if "counts" in options:
            options["counts"] = read_table(
                options["counts"], kind="counts", **part_of(TextOptions, self.reading)
            )
        if self.select_link:
            links = listed("--select-link", self.select_link)
            options["select_link"] = {"links": SelectLink(links, self.select_mode or "any")}
        elif self.select_mode:
            raise InputError("--select-mode needs links to select. Name them with --select-link.")
        return options
