"""The options of `run_scenario`, `run_batch` and `optimize`. See `traffic_ca.options`."""

from functools import partial
from typing import Annotated, TypedDict

from traffic_ca.assignment.options import StartOptions
from traffic_ca.equilibrium.options import FixedDemandOptions, SolverOptions
from traffic_ca.options.declaration import Option
from traffic_ca.options.values import whole

MOST_STARTS = 10_000


class SolverTableOptions(SolverOptions, StartOptions, FixedDemandOptions, total=False):
    """The keys of a scenario's [solver] table, which a caller can override."""


class SearchOptions(TypedDict, total=False):
    """The keys of a scenario's [optimize] table, which a caller can override."""

    starts: Annotated[
        int,
        Option(
            "How many designs to search from. More are likelier to find the best.",
            default=10,
            check=partial(whole, least=1, most=MOST_STARTS),
        ),
    ]
    seed: Annotated[int, Option("Another seed draws other starts.", default=0, check=whole)]


class OptimizeOptions(SearchOptions, SolverTableOptions, total=False):
    """The options of `optimize`."""
