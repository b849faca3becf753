"""Which of an Emme link's fields is its speed or time, and which its capacity.

Only a model's delay functions say so, and they are formulas that we never evaluate. So the user must choose,
and the refusal suggests what the formulas' text shows.
"""

import re
from collections import Counter
from typing import Any

import numpy as np

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import unit_name

_FIELD = r"(ul[123]|@\w+)"
_SPEED = re.compile(rf"(?:length\*60|60\*length)/{_FIELD}|length/{_FIELD}\)?\*60")
_TIME = re.compile(rf"=\(?{_FIELD}\*\(")
_CAPACITY = re.compile(rf"(?:volau|volad|el[0-9])\)?/\(?(lanes\*)?{_FIELD}([*/]lanes)?")
# Extra attributes have free names, so none takes one of these roles unless the user says so.
_ONLY_IF_CHOSEN = ("free_flow_time", "speed", "capacity", "alpha", "beta", "preload", "closed", "direction")


def field_options(file: InputFile, links: Table, functions: str) -> dict[str, Any]:
    """The options that go with the user's choice of fields. `functions` is the delay functions' text."""
    given = file.options
    chosen = {role for role, name in (given.get("columns") or {}).items() if name}
    is_settled = chosen & {"capacity", "lane_capacity"} and chosen & {"speed", "free_flow_time"}
    if not is_settled and given.get("link_defaults") is None:
        raise InputError(_advice(file, links, functions))
    options: dict[str, Any] = {"columns": dict.fromkeys(_ONLY_IF_CHOSEN)}
    # Emme keeps speeds in lengths an hour, so the times are the same in kilometres as in miles.
    length, speed = given.get("length_unit"), given.get("speed_unit")
    in_miles = (length and unit_name("length", length) == "mi") or (
        speed and unit_name("speed", speed) == "mph"
    )
    return options | {"length_unit": "mi" if in_miles else "km", "speed_unit": "mph" if in_miles else "km/h"}


def _advice(file: InputFile, links: Table, functions: str) -> str:
    text = "".join(functions.lower().split())
    speeds = Counter(first or second for first, second in _SPEED.findall(text))
    times = Counter(_TIME.findall(text))
    capacities = Counter((name, bool(before or after)) for before, name, after in _CAPACITY.findall(text))
    role, timing = ("speed", speeds) if speeds.total() >= times.total() else ("free_flow_time", times)
    if timing and capacities:
        capacity, per_lane = capacities.most_common(1)[0][0]
        evidence, timed = "Most of its delay functions suggest", timing.most_common(1)[0][0]
    else:
        evidence = f"{_ranges(links)}. Choose by the model's delay functions, as in"
        role, timed, capacity, per_lane = "speed", "ul2", "ul3", True
    return (
        f"{file.name} does not say which link field is the speed or the time, and which the capacity. "
        f"{evidence} {setting('columns', {role: timed, 'capacity': capacity})} "
        f"{setting('capacity_per', 'lane' if per_lane else 'link')}. "
        f"A field of minutes goes with {column_setting('free_flow_time', 'NAME')}, and "
        f"{setting('link_defaults')} gives speeds and capacities by vdf or link_type."
    )


def _ranges(links: Table) -> str:
    values = {name: links.numbers(name, Faults(), unread=0) for name in ("ul1", "ul2", "ul3")}
    known = {name: np.nan_to_num(each) for name, each in values.items()}
    spans = {
        name: dict.fromkeys(f"{end:g}" for end in (each.min(), each.max())) for name, each in known.items()
    }
    return "Its " + ", ".join(f"{name} is {' to '.join(span)}" for name, span in spans.items())
