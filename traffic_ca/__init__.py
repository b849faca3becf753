"""Traffic assignment by cost approximation.

The names below are the public interface. Editors and mypy follow the imports. At run time each name loads
on first use instead, so that `traffic-ca --help` waits for neither Numba nor pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from traffic_ca.version import __version__ as __version__

_HOMES = {
    "ConvergenceWarning": "errors",
    "Delay": "network.delay",
    "Demand": "demand.demand",
    "DiffResult": "results.diff_result",
    "Elastic": "demand.elastic",
    "Gradient": "analysis.derivatives.gradient",
    "Gravity": "demand.gravity",
    "InputError": "errors",
    "InputWarning": "errors",
    "Junctions": "network.junctions",
    "Logit": "demand.classes",
    "Network": "network.network",
    "Result": "results.result",
    "SelectLink": "analysis.select_link",
    "UserClass": "demand.classes",
    "assign": "assignment.api",
    "compare": "assignment.api",
    "diff": "results.diff_result",
    "estimate": "studies.estimation.api",
    "furness": "demand.gravity",
    "optimize": "studies.design.api",
    "read_demand": "io.readers",
    "read_diff": "results.diff_result",
    "read_network": "io.readers",
    "read_result": "results.result",
    "run_batch": "scenario.api",
    "run_scenario": "scenario.api",
    "verify": "assignment.api",
}

if TYPE_CHECKING:
    from traffic_ca import ca as ca
    from traffic_ca.analysis.derivatives.gradient import Gradient as Gradient
    from traffic_ca.analysis.select_link import SelectLink as SelectLink
    from traffic_ca.assignment.api import assign as assign
    from traffic_ca.assignment.api import compare as compare
    from traffic_ca.assignment.api import verify as verify
    from traffic_ca.demand.classes import Logit as Logit
    from traffic_ca.demand.classes import UserClass as UserClass
    from traffic_ca.demand.demand import Demand as Demand
    from traffic_ca.demand.elastic import Elastic as Elastic
    from traffic_ca.demand.gravity import Gravity as Gravity
    from traffic_ca.demand.gravity import furness as furness
    from traffic_ca.errors import ConvergenceWarning as ConvergenceWarning
    from traffic_ca.errors import InputError as InputError
    from traffic_ca.errors import InputWarning as InputWarning
    from traffic_ca.io.readers import read_demand as read_demand
    from traffic_ca.io.readers import read_network as read_network
    from traffic_ca.network.delay import Delay as Delay
    from traffic_ca.network.junctions import Junctions as Junctions
    from traffic_ca.network.network import Network as Network
    from traffic_ca.results.diff_result import DiffResult as DiffResult
    from traffic_ca.results.diff_result import diff as diff
    from traffic_ca.results.diff_result import read_diff as read_diff
    from traffic_ca.results.result import Result as Result
    from traffic_ca.results.result import read_result as read_result
    from traffic_ca.scenario.api import run_batch as run_batch
    from traffic_ca.scenario.api import run_scenario as run_scenario
    from traffic_ca.studies.design.api import optimize as optimize
    from traffic_ca.studies.estimation.api import estimate as estimate
else:
    __all__ = ["ca", *_HOMES]

    def __getattr__(name: str) -> object:
        if name == "ca":
            return import_module("traffic_ca.ca")
        if name not in _HOMES:
            raise AttributeError(f"module 'traffic_ca' has no attribute {name!r}")
        return getattr(import_module(f"traffic_ca.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
