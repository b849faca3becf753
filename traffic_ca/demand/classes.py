"""Kinds of driver, and how they choose."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network import Network
from traffic_ca.options.values import amount
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True)
class UserClass:
    """Vehicles that share the roads with all others, but have their own costs and bans.

    One vehicle counts as `pce` cars. `value_of_time` is money per hour, and another way to give
    `toll_weight`. `banned` chooses links by any column: {"link_type": ["local"]}.
    """

    demand: Demand
    name: str | None = None
    _: KW_ONLY
    pce: float = 1.0
    toll_weight: float | None = None
    value_of_time: float | None = None
    distance_weight: float | None = None
    toll_column: str = "toll"
    banned: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.demand, Demand):
            raise InputError(f"A class needs a Demand, not a {type(self.demand).__name__}. Use read_demand.")
        if self.name is not None:
            check_name("class", self.name)
        for option in ("pce", "toll_weight", "value_of_time", "distance_weight"):
            if option == "pce" or getattr(self, option) is not None:
                amount(f"{option}{self.of}", getattr(self, option), positive=not option.endswith("weight"))
        if self.toll_weight is not None and self.value_of_time is not None:
            raise InputError(f"toll_weight and value_of_time{self.of} say the same thing. Give one of them.")

    @property
    def of(self) -> str:
        """The words that name the class in a message."""
        return f" of class {self.name!r}" if self.name else ""

    def tolls(self, network: Network) -> np.ndarray:
        """What the class pays on each link. An empty cell is no toll."""
        links = network.links
        if self.toll_column not in list(links):
            hint = did_you_mean(self.toll_column, links.columns)
            raise InputError(f"The links have no toll column {self.toll_column!r}{self.of}. {hint}")
        cells, faults = links[self.toll_column], Faults()
        tolls = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        faults.each(
            network.is_open & cells.notna().to_numpy() & (~np.isfinite(tolls) | (cells.dtype.kind == "b")),
            lambda row: f"{network.place(row)}: {cells.name} is {shown(cells.iloc[row])}. Use a number.",
        )
        faults.stop_if_any()
        return np.where(np.isfinite(tolls), tolls, 0.0)


@dataclass(frozen=True)
class Logit:
    """Stochastic route choice: a route's share of its pair's trips is proportional to exp(−θ × cost)."""

    theta: float

    def __post_init__(self) -> None:
        amount("theta", self.theta, positive=True)


def check_name(kind: str, name: Any) -> None:
    """A name becomes part of column and matrix names."""
    if not isinstance(name, str) or not name.isprintable() or name.strip() in ("", ".") or "/" in name:
        raise InputError(f"{shown(name)} cannot name a {kind}. Use plain text without a slash.")


def as_classes(demand: Demand | UserClass | Sequence[UserClass]) -> tuple[UserClass, ...]:
    given: Sequence[Any] = demand if isinstance(demand, list | tuple) else [demand]
    classes = tuple(each if isinstance(each, UserClass) else UserClass(each) for each in given)
    names = [each.name for each in classes]
    if not classes:
        raise InputError("There is no demand. Give at least one class.")
    if len(classes) > 1 and (None in names or len(set(names)) < len(names)):
        raise InputError(f"Each of several classes needs a name of its own. The names are {names}.")
    return classes
