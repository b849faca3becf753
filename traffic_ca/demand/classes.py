"""User classes, and their route choice."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network import Network
from traffic_ca.network.options import mode_name
from traffic_ca.options.values import amount, one_of
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True)
class UserClass:
    """A class of vehicles that shares the roads with all others, but has its own costs and bans.

    Its cost on a link is the time + toll_weight × the toll + distance_weight × the length. A weight that
    the class leaves unset is taken from its demand's file, or else from the network, or else is 0.

    Parameters
    ----------
    demand
        The class's trips, in vehicles.
    name
        Names the class in the results. Each of several classes needs its own.
    pce
        Passenger-car equivalents: how many cars one vehicle counts as in congestion.
    toll_weight
        The cost of one unit of toll, in time units.
    value_of_time
        Money per hour: another way to give `toll_weight`.
    distance_weight
        The cost of one unit of length, in time units.
    toll_column
        The links' column with the tolls that this class pays.
    banned
        The links that the class may not use, chosen by any column, as in `{"link_type": ["local"]}`.
    mode
        The letter or name that a link's or turn's list of modes must hold for this class. By default it is
        the class's name if some list has that, and else the network's mode.

    Examples
    --------
    >>> links = pd.DataFrame({"from_node": [1], "to_node": [2], "free_flow_time": [10], "capacity": [900]})
    >>> demand = tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [100]}))
    >>> trucks = tca.UserClass(demand, "truck", pce=2.5, value_of_time=40, toll_column="truck_toll")
    >>> trucks.tolls(tca.Network(links.assign(truck_toll=3))).tolist()
    [3.0]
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
    mode: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.demand, Demand):
            raise InputError(f"A class needs a Demand, not a {type(self.demand).__name__}. Use read_demand.")
        if self.name is not None:
            check_name("class", self.name)
        if self.mode is not None:
            mode_name(f"mode{self.of}", self.mode)
        for option in ("pce", "toll_weight", "value_of_time", "distance_weight"):
            if option == "pce" or getattr(self, option) is not None:
                amount(f"{option}{self.of}", getattr(self, option), positive=not option.endswith("weight"))
        if self.toll_weight is not None and self.value_of_time is not None:
            raise InputError(f"toll_weight and value_of_time{self.of} say the same thing. Give one of them.")

    @property
    def of(self) -> str:
        """The words that name the class in a message, such as " of class 'truck'". Empty if it has none."""
        return f" of class {self.name!r}" if self.name else ""

    def tolls(self, network: Network) -> np.ndarray:
        """Read the tolls that the class pays.

        Parameters
        ----------
        network
            A network whose links have the class's `toll_column`.

        Returns
        -------
        numpy.ndarray
            The toll on each link, in money. An empty cell is no toll.
        """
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
    """Logit route choice, for a stochastic user equilibrium.

    A route's share of its OD pair's trips is proportional to exp(−θ × cost).

    Parameters
    ----------
    theta
        The dispersion θ, per unit of cost. The larger it is, the more drivers take the cheapest route.
    routes
        The routes that drivers choose among. "equilibrium" holds the routes of the user equilibrium and
        those near them, and changes smoothly with the network: use it to compare runs. "dial" is Dial's
        efficient routes at free-flow costs, which can leave out the routes that congestion makes best.
    """

    theta: float
    routes: Literal["dial", "equilibrium"] = "dial"

    def __post_init__(self) -> None:
        amount("theta", self.theta, positive=True)
        one_of("route set", self.routes, ("dial", "equilibrium"))


def check_name(kind: str, name: Any) -> None:
    """Refuse a name that could not be part of the name of a column or a matrix in the results."""
    if not isinstance(name, str) or not name.isprintable() or name.strip() in ("", ".") or "/" in name:
        raise InputError(f"{shown(name)} cannot name a {kind}. Use plain text without a slash.")


def as_classes(demand: Demand | UserClass | Sequence[UserClass]) -> tuple[UserClass, ...]:
    """A demand, a class or a list of classes, as a tuple of classes whose names differ."""
    given: Sequence[Any] = demand if isinstance(demand, list | tuple) else [demand]
    classes = tuple(each if isinstance(each, UserClass) else UserClass(each) for each in given)
    names = [each.name for each in classes]
    if not classes:
        raise InputError("There is no demand. Give at least one class.")
    if len(classes) > 1 and (None in names or len(set(names)) < len(names)):
        raise InputError(f"Each of several classes needs a name of its own. The names are {names}.")
    return classes
