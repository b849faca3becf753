"""The criteria that a model is validated against. See `traffic_ca.options`."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypedDict

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.options.declaration import Option, completed, declared
from traffic_ca.options.values import amount, positive


def _share(name: str, value: Any) -> float:
    if amount(name, value) > 1:
        raise InputError(f"{name} is {shown(value)}. Use a share from 0 to 1, such as 0.15 for 15 %.")
    return float(value)


def _bounds(name: str, value: Any) -> list[float]:
    fault = InputError(f"{name} is {shown(value)}. List numbers above zero, each larger than the last.")
    if isinstance(value, str):
        raise fault
    try:
        bounds = [positive(name, float(each)) for each in value]
    except (TypeError, ValueError, InputError):
        raise fault from None
    if any(low >= high for low, high in pairwise(bounds)):
        raise fault
    return bounds


class Criteria(TypedDict, total=False):
    """When a model matches its counts. The defaults are those of the UK's TAG unit M3.1."""

    max_geh: Annotated[float, Option("A count passes with a GEH under this.", default=5.0, check=positive)]
    flow_tolerance: Annotated[
        float,
        Option("A count also passes if the flow is within this share of it.", default=0.15, check=_share),
    ]
    low_flow: Annotated[float, Option("An hourly count below this is low.", default=700.0, check=amount)]
    low_flow_tolerance: Annotated[
        float, Option("Vehicles an hour by which a low count may be missed.", default=100.0, check=amount)
    ]
    high_flow: Annotated[float, Option("An hourly count above this is high.", default=2700.0, check=amount)]
    high_flow_tolerance: Annotated[
        float, Option("Vehicles an hour by which a high count may be missed.", default=400.0, check=amount)
    ]
    pass_rate: Annotated[
        float, Option("More than this share of the counts should pass.", default=0.85, check=_share)
    ]
    screenline_tolerance: Annotated[
        float, Option("A screenline passes within this share of its total.", default=0.05, check=_share)
    ]
    count_hours: Annotated[
        float | None,
        Option("Counts and flows are divided by this to be hourly.", unset="the period's", check=positive),
    ]
    volume_groups: Annotated[
        Sequence[float] | None,
        Option(
            "The counts at which the volume groups part.",
            unset="250, 500, 1000, 2500 and so on",
            check=_bounds,
            written=list[float],
            metavar="COUNTS",
        ),
    ]


def all_criteria(name: str = "criteria", given: Any = None) -> Criteria:
    """Every criterion: checked where it is given, and else at its default."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is {shown(given)}. Use a dict, such as {{'max_geh': 4}}.")
    for key in given.keys() - declared(Criteria):
        raise InputError(f"There is no criterion {shown(key)}. {did_you_mean(key, declared(Criteria))}")
    criteria = completed(Criteria, given, name)
    if (low := criteria["low_flow"]) > (high := criteria["high_flow"]):
        raise InputError(f"low_flow is {low:g}, which is above high_flow, {high:g}. Change one of them.")
    return criteria
