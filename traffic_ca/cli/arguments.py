"""The arguments and the groups of flags that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from traffic_ca.assignment.options import StartOptions
from traffic_ca.cli.flags import Flags, switch
from traffic_ca.equilibrium.options import FixedDemandOptions, SolverOptions
from traffic_ca.io.options import ReadingOptions
from traffic_ca.network.options import OverridableOptions

NetworkSource = Annotated[
    str, typer.Argument(metavar="NETWORK", help="A network's file or folder, or a benchmark's name.")
]
DemandSource = Annotated[
    str | None,
    typer.Argument(metavar="DEMAND", help="A demand file. A folder or a benchmark may supply its own."),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Quiet = Annotated[bool, switch("--quiet", "-q", help="Do not show progress.")]

ReadingFlags = Annotated[ReadingOptions, Flags("Input", without=OverridableOptions)]
ModelFlags = Annotated[FixedDemandOptions, Flags("Model")]
SolverFlags = Annotated[SolverOptions, Flags("Solver")]
StartFlags = Annotated[StartOptions, Flags("Solver")]
