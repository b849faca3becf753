"""The options of `assign`, `compare` and `verify`. See `traffic_ca.options`."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from traffic_ca.analysis.options import Criteria, all_criteria
from traffic_ca.demand.options import intrazonal_share
from traffic_ca.equilibrium.options import (
    FixedDemandOptions,
    ModelOptions,
    SolverOptions,
    ThreadOptions,
    TuningOptions,
)
from traffic_ca.options.declaration import Option

if TYPE_CHECKING:
    import pandas as pd

    from traffic_ca.results.result import Result


class StartOptions(TypedDict, total=False):
    """Where the solver starts."""

    warm_start: Annotated[
        "Result | str | PathLike[str] | None",
        Option("Start from an earlier run. Links and demand may have changed.", written=Path, metavar="RUN"),
    ]


class OutputOptions(TypedDict, total=False):
    """Results beyond the link flows."""

    skims: Annotated[bool, Option("Add cost, time, distance and toll between all zones.", default=False)]
    intrazonal: Annotated[
        float | bool | None,
        Option(
            "A trip within a zone goes this share of the way to the nearest other. It sets the skims' "
            "diagonal, and lets a gravity model keep trips within zones. With no number, a half.",
            check=intrazonal_share,
            metavar="[SHARE]",
        ),
    ]
    select_link: Annotated[
        "dict[str, Any] | None",
        Option("Trace the trips that use each named set of links: a list of ids, or a SelectLink."),
    ]
    turn_flows: Annotated[
        Sequence[Any] | bool | None,
        Option(
            "Add turning flows at these nodes, or at all.",
            unset="the nodes with turn rules",
            written=bool | list[int | float | str],
            metavar="IDS|all",
        ),
    ]
    sensitivities: Annotated[
        bool,
        Option("Add how each link's capacity, free-flow time and toll affect vehicle time.", default=False),
    ]
    counts: Annotated[
        "pd.DataFrame | str | PathLike[str] | None",
        Option("Compare the flows with a table of traffic counts.", written=Path, metavar="FILE"),
    ]
    criteria: Annotated[
        Criteria | None,
        Option("When counts and screenlines pass, by name.", check=all_criteria, written=Criteria),
    ]


class CompareOptions(ModelOptions, TuningOptions, StartOptions, OutputOptions, total=False):
    """The options of `compare`: those of `assign`, but for the method."""

    progress: Annotated[
        "Callable[[dict[str, Any]], None] | None",
        Option("Called with each row of the convergence history, as it is made."),
    ]


class AssignOptions(CompareOptions, SolverOptions, total=False):
    """The options of `assign`."""


class VerifyOptions(FixedDemandOptions, ThreadOptions, total=False):
    """The options of `verify`."""
