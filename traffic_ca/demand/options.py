"""The options of a gravity model. See `traffic_ca.options`."""

from typing import Annotated, Any, TypedDict

from traffic_ca.options.declaration import Option
from traffic_ca.options.values import amount, positive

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
