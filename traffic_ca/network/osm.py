"""What OpenStreetMap's tags mean for traffic: who may use a road, how fast, and on how many lanes."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.tables.units import SIZES

# Road class: speed in km/h, lanes in one direction, vehicles per lane and hour. Round planning values.
ROAD_CLASSES = {
    "motorway": (110, 2, 2000),
    "motorway_link": (60, 1, 1500),
    "trunk": (80, 2, 1600),
    "trunk_link": (50, 1, 1300),
    "primary": (60, 1, 1200),
    "primary_link": (40, 1, 1000),
    "secondary": (50, 1, 1000),
    "secondary_link": (40, 1, 900),
    "tertiary": (40, 1, 800),
    "tertiary_link": (30, 1, 700),
    "unclassified": (40, 1, 600),
    "residential": (30, 1, 600),
    "living_street": (10, 1, 300),
    "service": (20, 1, 300),
}
OTHER_ROADS = "unclassified"
NOT_FOR_CARS = {
    *(
        "bridleway",
        "bus_guideway",
        "busway",
        "corridor",
        "cycleway",
        "footway",
        "path",
        "pedestrian",
        "steps",
    ),
    *("bus_stop", "elevator", "escalator", "platform", "raceway", "rest_area", "services", "via_ferrata"),
    *("abandoned", "construction", "disused", "no", "planned", "proposed", "razed"),  # not built, or gone
}
ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the first of these tags that is given holds
ONE_WAY = ("true", "yes", "1")
TAGS = (
    *("highway", "oneway", "lanes", "lanes:forward", "lanes:backward"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward"),
)

_NO_CARS = {"no", "agricultural", "forestry", "emergency", "psv", "bus"}  # values of an ACCESS tag
_MPH = SIZES["speed"]["mph"]
_NUMBER = re.compile(r"(?:[a-z-]+:zone:?)?([0-9]{1,4}(?:\.[0-9]+)?)\s*(mph|km/h|kmh|kph)?")
# The legal limits in km/h that a maxspeed such as DE:urban stands for: the usual one, and the exceptions.
_LEGAL_LIMITS: dict[str, tuple[float, Mapping[str, float]]] = {
    "walk": (5, {}),
    "living_street": (20, {"at": 5, "de": 7}),
    "bicycle_road": (30, {}),
    "urban": (50, {"be-bru": 30, "by": 60, "gb": 30 * _MPH, "kz": 60, "ru": 60, "uk": 30 * _MPH}),
    "rural": (
        90,
        {"at": 100, "be-vlg": 70, "de": 100, "se": 70}
        | dict.fromkeys(("ch", "dk", "fi", "fr", "nl", "no"), 80),
    ),
    "motorway": (
        130,
        {"gb": 70 * _MPH, "pl": 140, "ru": 110} | dict.fromkeys(("be", "ch", "es", "fi", "pt"), 120),
    ),
    "nsl_single": (60 * _MPH, {}),
    "nsl_dual": (70 * _MPH, {}),
    "nsl_restricted": (30 * _MPH, {}),
}


def estimates(edges: pd.DataFrame) -> pd.DataFrame:
    """The seconds, capacity and link_type of an OSMnx graph's edges, and whether each is closed to cars."""
    values = road_values(edges)
    usual = usual_values(values["link_type"])
    values = values.fillna(usual)
    tags = edges.reindex(
        columns=["highway", "osmid", "speed_kph", "travel_time", "railway", "waterway", *ACCESS]
    )
    km_per_hour = _positive(tags["speed_kph"]).fillna(values["speed"])
    at_that_speed = 3.6 * _positive(edges["length"], zero=True) / km_per_hour
    # An edge from the map that has no highway is a railway, a river or the like. Others are the user's own.
    is_no_road = tags["highway"].isna() & (
        tags[["osmid", "railway", "waterway"]].notna().any(axis=1) | ~_has_own_values(edges)
    )
    is_barred = _by_row(bars_cars, tags[list(ACCESS)]).astype(bool)
    return pd.DataFrame(
        {
            "seconds": _positive(tags["travel_time"]).fillna(at_that_speed),
            "capacity": values["lanes"] * usual["lane_capacity"],
            "link_type": values["link_type"].mask(is_no_road, "no road"),
            "closed": values["link_type"].isin(NOT_FOR_CARS) | is_no_road | is_barred,
        }
    )


def _has_own_values(edges: pd.DataFrame) -> pd.Series:
    return edges.reindex(columns=["capacity", "free_flow_time"]).notna().any(axis=1)


def road_values(edges: pd.DataFrame) -> pd.DataFrame:
    """Each edge's link_type, and its lanes and speed in km/h where the tags give them.

    An edge is one direction, and `reversed` says that it runs against its way. One that joins several ways
    has a list of values in a tag. It gets the poorest class, the fewest lanes and the mean speed.
    """
    tags = edges.reindex(columns=["reversed", *TAGS])
    lanes = tags[["oneway", "reversed", "lanes", "lanes:forward", "lanes:backward"]]
    speeds = tags[["reversed", "maxspeed", "maxspeed:forward", "maxspeed:backward"]]
    return pd.DataFrame(
        {
            "link_type": _by_row(_poorest_class, tags[["highway"]]),
            "lanes": _by_row(_lanes, lanes),
            "speed": _by_row(_speed, speeds),
        }
    )


def usual_values(link_type: pd.Series) -> pd.DataFrame:
    """The speed, lanes and lane_capacity of each edge's road class."""
    codes, names = pd.factorize(link_type)
    usual = np.array([_defaults(name) for name in names], float)[codes]
    return pd.DataFrame(usual, link_type.index, ["speed", "lanes", "lane_capacity"])


def bars_cars(*access: Any, by_default: bool = False) -> bool:
    """Whether the values of the tags ACCESS keep cars out."""
    given = next((values for tag in access if tag is not None and (values := _values(tag))), None)
    return by_default if given is None else bool(_NO_CARS & set(given))


def _by_row(function: Callable[..., Any], tags: pd.DataFrame) -> pd.Series:
    """Call a function with each row's tags, once for each distinct row."""
    rows = list(zip(*(map(str, cells.tolist()) for _, cells in tags.items()), strict=True))
    results = {row: function(*row) for row in set(rows)}
    return pd.Series([results[row] for row in rows], tags.index)


def _sides(is_reversed: str) -> list[int]:
    """0 for an edge along its way and 1 for one against it. A joined edge may be both."""
    return [int(value == "true") for value in _values(is_reversed)] or [0, 1]


def _lanes(one_way: str, is_reversed: str, both: str, *by_side: str) -> float:
    """The lanes in the edge's direction. The tag `lanes` counts those of both."""
    total, *sides = (min(_numbers(tag), default=np.nan) for tag in (both, *by_side))
    if set(ONE_WAY) & set(_values(one_way)):
        choices = [[total, *sides]]
    else:
        choices = [[sides[side], total - sides[1 - side], total / 2] for side in _sides(is_reversed)]
    known = [next((max(lanes, 1) for lanes in each if not np.isnan(lanes)), np.inf) for each in choices]
    return min(known) if min(known) < np.inf else np.nan


def _speed(is_reversed: str, both: str, *by_side: str) -> float:
    limits = [limit for side in _sides(is_reversed) for limit in _limits(by_side[side]) or _limits(both)]
    return float(np.mean(limits)) if limits else np.nan


def _limits(tag: str) -> list[float]:
    """The speeds in a tag, be they numbers or legal limits such as DE:urban."""
    legal = [value.rpartition(":")[::2] for value in _values(tag)]
    return _numbers(tag) + [
        _LEGAL_LIMITS[kind][1].get(country, _LEGAL_LIMITS[kind][0])
        for country, kind in legal
        if kind in _LEGAL_LIMITS
    ]


def _positive(values: pd.Series, *, zero: bool = False) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce")
    return numbers.where(numbers >= 0 if zero else numbers > 0)


def _values(tag: Any) -> list[str]:
    """A tag's values, be they a list, a list that was saved as text, or separated by semicolons."""
    parts = (part.strip(" []'\"").lower() for part in re.split("[;,|]", str(tag)))
    return [part for part in parts if part not in ("nan", "none", "<na>", "")]


def _numbers(tag: Any) -> list[float]:
    """The positive numbers in a tag, with mph as km/h. Words such as "signals" are passed over."""
    matches = filter(None, map(_NUMBER.fullmatch, _values(tag)))
    return [
        float(match[1]) * (_MPH if match[2] == "mph" or match[0].startswith(("gb:", "uk:")) else 1)
        for match in matches
        if float(match[1])
    ]


def _defaults(name: str) -> tuple[int, int, int]:
    return ROAD_CLASSES.get(name, ROAD_CLASSES[OTHER_ROADS])


def _poorest_class(tag: Any) -> str:
    """Of the road classes in a highway tag, one that bars cars, or else that with the least capacity."""
    names = _values(tag) or [OTHER_ROADS]
    return min(sorted(names), key=lambda name: (name not in NOT_FOR_CARS, _defaults(name)[2]))
