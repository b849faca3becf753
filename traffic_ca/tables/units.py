"""Units of time, length and speed, and their usual spellings."""

import re

from traffic_ca.errors import InputError, did_you_mean

SIZES = {  # in hours, kilometres, and kilometres an hour
    "time": {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0},
    "length": {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344},
    "speed": {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6, "ft/s": 1.09728, "ft/min": 0.018288},
}
_SPELLINGS = {
    "seconds": "s sec secs second sek sekunden secondes seg segundos",
    "minutes": "min mins minute minuten minutos",
    "hours": "h hr hrs hour std stunden heures horas",
    "m": "meter meters metre metres",
    "km": "kms kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    "km/h": "kmh kph kmph kmhr",
    "mph": "mih",
    "m/s": "ms mps",
    "ft/s": "fts fps",
    "ft/min": "ftmin",
}
_PER = re.compile(r"([a-z]+)[ _-]*(?:/|per)[ _-]*([a-z]+)")  # as in "miles per hour"
_SHORT = {"seconds": "s", "minutes": "min", "hours": "h"}


def find_unit(quantity: str, spelling: str) -> str | None:
    """The standard name of a unit of "time", "length" or "speed", if this spells one."""
    letters = "".join(filter(str.isalnum, spelling.lower()))
    if quantity == "speed" and (parts := _PER.fullmatch(spelling.lower().strip()[:60])):
        length, time = find_unit("length", parts[1]), find_unit("time", parts[2])
        letters = f"{length}{_SHORT.get(time or '')}"
    return next((unit for unit in SIZES[quantity] if letters in (unit, *_SPELLINGS[unit].split())), None)


def unit_name(quantity: str, spelling: str) -> str:
    unit = find_unit(quantity, str(spelling))
    if unit is None:
        raise InputError(f"{quantity}_unit is {spelling!r}. {did_you_mean(spelling, SIZES[quantity])}")
    return unit
