"""Times and capacities for OpenStreetMap roads, from the tags that OSMnx keeps on its edges."""

import re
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
NOT_FOR_CARS = {"bridleway", "busway", "corridor", "cycleway", "footway", "path", "pedestrian", "steps"}

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|km/h|kmh|kph)?")


def estimates(edges: pd.DataFrame) -> pd.DataFrame:
    """Each edge's seconds, capacity and link_type, and whether it is closed to cars.

    An edge that joins several ways has a list of values in a tag. It gets the poorest class,
    the fewest lanes and the mean speed.
    """
    tags = edges.reindex(columns=["highway", "lanes", "maxspeed", "oneway", "speed_kph", "travel_time"])
    link_type = tags["highway"].map(_poorest_class)
    speed, lanes, lane_capacity = np.array([_defaults(name) for name in link_type], float).T

    tagged_lanes = tags["lanes"].map(lambda tag: min(_numbers(tag), default=np.nan))
    one_way = tags["oneway"].map(lambda tag: bool({"true", "yes", "1"} & set(_values(tag))))
    tagged_lanes = tagged_lanes.where(one_way, tagged_lanes / 2).clip(lower=1)  # the tag counts both ways
    limit = tags["maxspeed"].map(lambda tag: np.mean(_numbers(tag) or np.nan))
    km_per_hour = _positive(tags["speed_kph"]).fillna(limit).fillna(pd.Series(speed, tags.index))
    at_that_speed = 3.6 * _positive(edges["length"], zero=True) / km_per_hour
    return pd.DataFrame(
        {
            "seconds": _positive(tags["travel_time"]).fillna(at_that_speed),
            "capacity": tagged_lanes.fillna(pd.Series(lanes, tags.index)) * lane_capacity,
            "link_type": link_type,
            "closed": link_type.isin(NOT_FOR_CARS),
        }
    )


def _positive(values: pd.Series, *, zero: bool = False) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce")
    return numbers.where(numbers >= 0 if zero else numbers > 0)


def _values(tag: Any) -> list[str]:
    """A tag's values, be they a list, a list that was saved as text, or separated by semicolons."""
    return [part.strip(" []'\"").lower() for part in re.split("[;,|]", str(tag))]


def _numbers(tag: Any) -> list[float]:
    """The positive numbers in a tag, with mph as km/h. Words such as "signals" are passed over."""
    matches = filter(None, map(_NUMBER.fullmatch, _values(tag)))
    return [
        float(number) * (SIZES["speed"]["mph"] if unit == "mph" else 1)
        for number, unit in map(re.Match.groups, matches)
        if float(number)
    ]


def _defaults(name: str) -> tuple[int, int, int]:
    return ROAD_CLASSES.get(name, ROAD_CLASSES[OTHER_ROADS])


def _poorest_class(tag: Any) -> str:
    """Of the road classes in a highway tag, one that bars cars, or else that with the least capacity."""
    names = [name for name in _values(tag) if name not in ("nan", "none", "")] or [OTHER_ROADS]
    return min(sorted(names), key=lambda name: (name not in NOT_FOR_CARS, _defaults(name)[2]))
