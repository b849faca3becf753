"""The options of an assignment, checked."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from traffic_ca.demand.classes import Logit
from traffic_ca.demand.elastic import Elastic
from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.options import amount, checked_options
from traffic_ca.tables.faults import shown

MOST_THREADS = 1024
REFUSED_TOGETHER = [
    ("junction costs", "logit route choice"),
    ("junction costs", "elastic demand"),
    ("junction costs", "the system optimum"),
    ("logit route choice", "the system optimum"),
]


@dataclass(frozen=True, kw_only=True)
class Model:
    """What is to be found."""

    toll_weight: float | None = None
    distance_weight: float | None = None
    block_zones: bool | None = None
    unreachable: str = "error"
    objective: str = "user"
    elastic: Elastic | None = None
    route_choice: Logit | None = None
    junctions: Junctions | None = None

    def __post_init__(self) -> None:
        checked_options(
            toll_weight=self.toll_weight, distance_weight=self.distance_weight, block_zones=self.block_zones
        )
        one_of("unreachable", self.unreachable, ["error", "skip"])
        one_of("objective", self.objective, ["user", "system"])
        for name, kind in ("elastic", Elastic), ("route_choice", Logit), ("junctions", Junctions):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(
                    f"{name} is {shown(getattr(self, name))}. Use traffic_ca.{kind.__name__}(...)."
                )

    def check_together(self, junctions: Junctions | None) -> None:
        parts = {
            "junction costs": junctions,
            "logit route choice": self.route_choice,
            "elastic demand": self.elastic,
            "the system optimum": self.objective == "system",
        }
        for one, other in REFUSED_TOGETHER:
            if parts[one] and parts[other]:
                raise InputError(f"The combination of {one} and {other} is not supported. Leave one out.")


@dataclass(frozen=True, kw_only=True)
class Solving:
    """How it is found, and when to stop."""

    method: str = "truncated-newton"
    step: str | None = None
    parameters: Mapping[str, float] | None = None
    gap: float = 1e-6
    max_iterations: int = 1000
    max_seconds: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        amount("gap", self.gap)
        whole("max_iterations", self.max_iterations, 0)
        if self.max_seconds is not None:
            amount("max_seconds", self.max_seconds)
        if self.threads is not None and whole("threads", self.threads, 1) > MOST_THREADS:
            raise InputError(f"threads is {self.threads}. Use at most {MOST_THREADS}.")


def one_of(name: str, value: Any, known: Collection[str]) -> None:
    if value not in list(known):
        hint = did_you_mean(value, known)
        choices = f" The choices are {', '.join(known)}." if hint.endswith("?") else ""
        raise InputError(f"There is no {name} {shown(value)}. {hint}{choices}")


def whole(name: str, value: Any, least: int) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole:
        raise InputError(f"{name} is {shown(value)}. Use a whole number.")
    if int(value) < least:
        raise InputError(f"{name} is {value}. Use {least} or more.")
    return int(value)
