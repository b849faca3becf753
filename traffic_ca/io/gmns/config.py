"""The units and the CRS of a GMNS folder: from config.csv, or else by the dialects' conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.io.options import OPTIONS_IN_FILES
from traffic_ca.network.options import NetworkOptions
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import declared
from traffic_ca.tables.columns import column
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES, find_unit

# The fields that we add to config.csv. For the unit of length, GMNS has long_length.
OWN_FIELDS = (*(name for name in OPTIONS_IN_FILES if name != "length_unit"), "capacity_per")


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
        unit = find_unit(quantity, str(value))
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
        return declared(NetworkOptions)[option].checked(option, value)
    except InputError as error:
        faults.add(f"{config.place(0)}: {error}")
        return None


def looks_like_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether coordinates are longitudes and latitudes, and not just the small numbers of a sketch."""
    points = np.column_stack([x, y])
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (points == points.round(2)).all():
        return False
    extent = np.ptp(points, axis=0).max()
    return bool((np.abs(points) <= [180, 90]).all() and extent < min(10, np.abs(points).max() / 2))
