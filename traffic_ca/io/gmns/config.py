"""The units and the CRS of a GMNS folder: from config.csv, or else by the dialects' conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.io.gmns.files import column
from traffic_ca.io.options import OPTIONS_IN_FILES
from traffic_ca.network.options import StoredOptions
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import declared
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES, find_unit

# The fields that we add to config.csv. For the unit of length, GMNS has long_length.
OWN_FIELDS = tuple(name for name in OPTIONS_IN_FILES if name != "length_unit")
_USUAL_SPEED_UNIT = {"m": "km/h", "km": "km/h", "ft": "mph", "mi": "mph"}


def stated_options(config: Table | None, given: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
    """The options of Network that config.csv states and the user has not."""
    if config is None:
        return {}
    fields = {"length_unit": "long_length", "speed_unit": "speed", "crs": "crs"} | {n: n for n in OWN_FIELDS}
    config, options = config.take(np.array([0])), {}
    for option, field in fields.items():
        name = column(config, field)
        if name is None or option in given:
            continue
        options[option] = _stated(config, name, option, faults)
    return {option: value for option, value in options.items() if value is not None}


def _stated(config: Table, name: Any, option: str, faults: Faults) -> Any:
    """One cell as the value of an option, or None if it cannot be used."""
    value = config.inferred(name).tolist()[0]
    if option.endswith("_unit"):
        quantity = option.removesuffix("_unit")
        unit = find_unit(quantity, str(value).lower().replace("per hour", "h").replace("per second", "s"))
        advice = f"Use one of {', '.join(SIZES[quantity])}, or give {setting(option)}."
        config.refuse([unit is None], name, advice, faults)
        return unit
    if option == "crs":
        try:
            return crs_name(int(value) if isinstance(value, float) else value)
        except (InputError, ValueError, OverflowError):
            faults.warnings.append(
                f"{config.place(0)}: the crs is unknown. Give a code with {setting('crs')}."
            )
            return None
    try:
        return declared(StoredOptions)[option].checked(option, value)
    except InputError as error:
        faults.add(f"{config.place(0)}: {error}")
        return None


def plus_length_unit(links: Table) -> str | None:
    """The unit of `length` in GMNS-Plus, found by comparing it with the same length in VDF_length_mi."""
    names = column(links, "length"), column(links, "vdf_length_mi")
    if not all(names):
        return None
    length, miles = (np.nansum(links.numbers(name, Faults())) for name in names)
    in_miles = {unit: length * km / SIZES["length"]["mi"] for unit, km in SIZES["length"].items()}
    return next((unit for unit, total in in_miles.items() if abs(total - miles) < miles / 20), None)


def assumed_units(links: Table, length_unit: str | None, speed_unit: str | None) -> tuple[str, str, str]:
    """Units in which to get times from lengths and speeds, and the assumption in words.

    GMNS-Plus and osm2gmns write metres and km/h, and Path4GMNS miles and mph. Read the second way,
    the first would make the median link take more than half an hour.
    """
    if length_unit is None:
        length, speed = (links.numbers(column(links, name), Faults()) for name in ("length", "free_speed"))
        known = (length > 0) & (speed > 0)
        is_small_unit = known.any() and np.median(length[known]) > np.median(speed[known]) / 2
        if speed_unit is None and not is_small_unit:
            return "mi", "mph", "miles and mph, or kilometres and km/h, which give the same times"
        small, large = ("ft", "mi") if speed_unit == "mph" else ("m", "km")
        length_unit = small if is_small_unit else large
    speed_unit = speed_unit or _USUAL_SPEED_UNIT[length_unit]
    return length_unit, speed_unit, f"{length_unit} and {speed_unit}"


def looks_like_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether coordinates are longitudes and latitudes, and not just the small numbers of a sketch."""
    points = np.column_stack([x, y])
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (points == points.round(2)).all():
        return False
    extent = np.ptp(points, axis=0).max()
    return bool((np.abs(points) <= [180, 90]).all() and extent < min(10, np.abs(points).max() / 2))
