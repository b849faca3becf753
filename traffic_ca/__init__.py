"""Traffic assignment by cost approximation.

The names below are the public interface. They load on first use, so that `traffic-ca --help`
waits for neither Numba nor pandas.
"""

from importlib import import_module
from typing import Any

from traffic_ca.version import __version__ as __version__

_HOMES = {
    "ConvergenceWarning": "errors",
    "Delay": "network.delay",
    "Demand": "demand.demand",
    "DiffResult": "results.diff_result",
    "Elastic": "demand.elastic",
    "InputError": "errors",
    "InputWarning": "errors",
    "Junctions": "network.junctions",
    "Logit": "demand.classes",
    "Network": "network.network",
    "Result": "results.result",
    "SelectLink": "analysis.select_link",
    "UserClass": "demand.classes",
    "assign": "assignment",
    "compare": "assignment",
    "diff": "results.diff_result",
    "read_demand": "io.readers",
    "read_diff": "results.diff_result",
    "read_network": "io.readers",
    "read_result": "results.result",
    "run_batch": "scenario.api",
    "run_scenario": "scenario.api",
    "verify": "assignment",
}
__all__ = ["ca", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "ca":
        return import_module("traffic_ca.ca")
    if name not in _HOMES:
        raise AttributeError(f"module 'traffic_ca' has no attribute {name!r}")
    return getattr(import_module(f"traffic_ca.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
