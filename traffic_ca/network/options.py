"""The checks on a network's options."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.tables.faults import Faults, shown
from traffic_ca.tables.geometry import crs_name
from traffic_ca.tables.numbers import is_number
from traffic_ca.tables.units import unit_name


def amount(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    if not is_number(value) or not 0 <= value < math.inf or (positive and value == 0):
        wanted = "a number above zero" if positive else "a number, zero or more"
        raise InputError(f"{name} is {shown(value)}. Use {wanted}.")
    return float(value)


def _u_turns(value: Any) -> str | float:
    if isinstance(value, str) and value not in ("allow", "ban"):
        raise InputError(f'u_turns is {value!r}. Use "allow", "ban", or a penalty.')
    return value if isinstance(value, str) else amount("u_turns", value)


def _block_zones(value: Any) -> bool | None:
    if np.ndim(value) or value not in (True, False, None):
        raise InputError(f"block_zones is {shown(value)}. Use true or false.")
    return None if value is None else bool(value)


def _junctions(value: Any) -> Any:
    from traffic_ca.network.junctions import Junctions

    if not isinstance(value, Junctions):
        raise InputError(f"junctions is {shown(value)}. Use Junctions(period_hours, give_way_capacity).")
    return value


def _optional(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else check(value)


def _delays(value: Any) -> tuple[Any, ...]:
    return () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "u_turns": _u_turns,
    "crs": crs_name,
    "block_zones": _block_zones,
    "time_unit": partial(unit_name, "time"),
    "length_unit": _optional(partial(unit_name, "length")),
    "delay": _delays,
    "period_hours": partial(amount, "period_hours", positive=True),
    "junctions": _optional(_junctions),
    "toll_weight": _optional(partial(amount, "toll_weight")),
    "distance_weight": _optional(partial(amount, "distance_weight")),
    "warnings": tuple,
    "checksums": dict,
    "notes": dict,
}


def checked_options(**options: Any) -> dict[str, Any]:
    """The options in the form that a network keeps."""
    faults, checked = Faults(), {}
    for name, value in options.items():
        if name not in _CHECKS:
            raise TypeError(f"A network has no option {name!r}. {did_you_mean(name, _CHECKS)}")
        with faults.gathering():
            checked[name] = _CHECKS[name](value)
    faults.stop_if_any()
    return checked
