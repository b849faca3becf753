"""The options of a gravity model, and of matrix estimation. See `traffic_ca.options`."""

from functools import partial
from typing import Annotated, Any, TypedDict

from traffic_ca.options.declaration import Option
from traffic_ca.options.values import amount, positive, whole

USUAL_SHARE = 0.5
"""A trip within a zone is usually taken to go half of the way to the nearest other zone."""


def intrazonal_share(name: str, value: Any) -> float | None:
    """A share of zero or more. True stands for the usual one, and False for none."""
    if value is None or isinstance(value, bool):
        return USUAL_SHARE if value else None
    return amount(name, value)


class GravityOptions(TypedDict, total=False):
    """How fast trips fall with cost. One of the two is needed."""

    beta: Annotated[float | None, Option("Trips fall as exp(-beta × cost).", check=positive, metavar="B")]
    mean_cost: Annotated[
        float | None, Option("Find the beta at which a trip has this mean cost.", check=positive, metavar="C")
    ]


class EstimationOptions(TypedDict, total=False):
    """How far counts may move a matrix. The last five only judge the change, by default as TAG M3.1 does."""

    prior_weight: Annotated[
        float,
        Option("More keeps the matrix nearer the prior; less fits the counts.", default=1.0, check=positive),
    ]
    max_equilibria: Annotated[
        int, Option("Stop after trying this many matrices.", default=40, check=partial(whole, least=1))
    ]
    cell_slope: Annotated[
        float,
        Option(
            "The slope of the estimated cells on the prior's should be within this of 1.",
            default=0.02,
            check=amount,
        ),
    ]
    cell_r_squared: Annotated[
        float, Option("The cells' R² should be above this.", default=0.95, check=amount)
    ]
    trip_end_slope: Annotated[
        float, Option("The trip ends' slope should be within this of 1.", default=0.01, check=amount)
    ]
    trip_end_r_squared: Annotated[
        float, Option("The trip ends' R² should be above this.", default=0.98, check=amount)
    ]
    trip_length: Annotated[
        float,
        Option("The share by which trip lengths' mean and spread may change.", default=0.05, check=amount),
    ]
