"""Checks on the value of an option. Each takes the option's name and its value, and returns the value."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from traffic_ca.errors import InputError, did_you_mean, shown


def is_number(value: Any) -> bool:
    """Whether a Python value is a real number. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def amount(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    if not is_number(value) or not 0 <= value < math.inf or (positive and value == 0):
        wanted = "a number above zero" if positive else "a number, zero or more"
        raise InputError(f"{name} is {shown(value)}. Use {wanted}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    return amount(name, value, positive=True)


def whole(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    """A whole number within bounds."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole:
        raise InputError(f"{name} is {shown(value)}. Use a whole number.")
    if int(value) < least:
        raise InputError(f"{name} is {value}. Use {least} or more.")
    if int(value) > most:
        raise InputError(f"{name} is {value}. Use at most {most}.")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """True or false."""
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise InputError(f"{name} is {shown(value)}. Use true or false.")
    return bool(value)


def one_of(name: str, value: Any, known: Collection[str]) -> str:
    """One of the `known` words."""
    if value not in list(known):
        hint = did_you_mean(value, known)
        choices = f" The choices are {', '.join(known)}." if hint.endswith("?") else ""
        raise InputError(f"There is no {name} {shown(value)}. {hint}{choices}")
    return value


def instance(name: str, value: Any, of: str) -> Any:
    """An instance of the public class that is named `of`. By name, so that the class need not be loaded."""
    if not any(
        kind.__name__ == of and kind.__module__.startswith("traffic_ca") for kind in type(value).mro()
    ):
        raise InputError(f"{name} is {shown(value)}. Use traffic_ca.{of}(...).")
    return value
