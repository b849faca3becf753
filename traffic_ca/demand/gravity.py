"""Demand from trip ends: a gravity model, or a given matrix that is factored to them."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.demand import Demand
from traffic_ca.demand.frames import MadeDemand
from traffic_ca.demand.matrix import TripList
from traffic_ca.demand.options import GravityOptions, intrazonal_share
from traffic_ca.demand.trip_ends import TripEnds
from traffic_ca.errors import InputError, shown
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import checked
from traffic_ca.options.values import positive
from traffic_ca.tables import ids
from traffic_ca.tables.columns import Columns
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.limits import MOST_PAIRS, check_size
from traffic_ca.tables.table import Table


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Gravity(Demand):
    """A doubly constrained gravity model, which stands wherever a Demand does.

    The trips from zone i to zone j are aᵢ bⱼ exp(−β × cost), with factors a and b that meet the trip ends.
    `assign` finds them together with the flows, so the costs are those that these very trips cause (Evans's
    combined model). The matrix is then `result.demand`.

    Parameters
    ----------
    trip_ends
        One row per zone, with zone, productions and attractions, in vehicles. The attractions are scaled to
        the productions' total, with a warning if they differ by more than 1 %.
    beta
        How fast trips fall with cost, per unit of cost.
    mean_cost
        In place of `beta`: the mean cost of a trip, for which β is then found.
    intrazonal
        Lets trips stay within a zone, at this share of the cost to the nearest other zone. True is a half.
        By default it is the `intrazonal` of `assign`. With neither, no trips stay within a zone.
    columns
        Your names for the columns, as in `{"productions": "HBW_P"}`.

    Attributes
    ----------
    beta : float or None
        As given, as are `mean_cost` and `intrazonal`.
    zones : pandas.Index
        As for a Demand, as are `total`, `warnings` and `checksums`. It has no `trips` until it is assigned.

    Examples
    --------
    >>> network = tca.read_network("networks/town/town_net.tntp")
    >>> gravity = tca.Gravity(pd.read_csv("networks/town/trip_ends.csv"), beta=0.1)
    >>> result = tca.assign(network, gravity)
    >>> round(result.demand.total) == round(gravity.total)
    True
    """

    beta: float | None
    mean_cost: float | None
    intrazonal: float | None
    _ends: TripEnds

    def __init__(
        self,
        trip_ends: pd.DataFrame | Table,
        *,
        beta: float | None = None,
        mean_cost: float | None = None,
        intrazonal: float | bool | None = None,
        columns: Columns | None = None,
    ) -> None:
        if (beta is None) == (mean_cost is None):
            raise InputError(f"A gravity model needs either {setting('beta')} or {setting('mean_cost')}.")
        self.__dict__.update(checked(GravityOptions, {"beta": beta, "mean_cost": mean_cost}, "Gravity"))
        self.__dict__["intrazonal"] = intrazonal_share("intrazonal", intrazonal)
        self._set_ends(TripEnds.read(trip_ends, columns))

    def _set_ends(self, ends: TripEnds) -> None:
        """Store the trip ends, and list every OD pair that may get trips. Its `volume` is that for β = 0."""
        origins, destinations = (
            np.flatnonzero(trips).astype(np.int32) for trips in (ends.productions, ends.attractions)
        )
        check_size(ends.source.name, len(origins) * len(destinations), MOST_PAIRS, "pairs")
        origin, destination = origins.repeat(len(destinations)), np.tile(destinations, len(origins))
        trips = ends.productions[origin] * (ends.attractions / ends.attractions.sum())[destination]
        super().__init__(_listed(ends, origin, destination, trips))
        self.__dict__["_ends"] = ends

    def __repr__(self) -> str:
        return f"<Gravity of {self.total:,.10g} trips and {len(self.zones):,} zones>"

    @property
    def trips(self) -> pd.DataFrame:
        """A gravity model has no trips until it is assigned, so this is an InputError."""
        raise InputError("A gravity model's trips depend on the network. Assign it, and use `result.demand`.")

    def scaled(self, factor: float) -> Self:
        """Multiply all trip ends by a factor.

        Parameters
        ----------
        factor
            Above zero.

        Returns
        -------
        Gravity
            A new model with the same zones and parameters.
        """
        gravity = copy.copy(self)
        gravity._set_ends(self._ends.scaled(positive("scale", factor)))
        return gravity


def furness(demand: Demand, trip_ends: pd.DataFrame | Table, *, columns: Columns | None = None) -> Demand:
    """Factor a matrix to new trip ends, by scaling its rows and columns (Furness's method).

    Costs play no part, and a cell with no trips gets none.

    Parameters
    ----------
    demand
        The matrix whose pattern is kept, such as the base year's.
    trip_ends, columns
        As for `Gravity`. Every zone that has trips in the matrix needs a row.

    Returns
    -------
    Demand
        With each zone's productions as its row's sum, and its attractions as its column's.

    Examples
    --------
    >>> today = tca.Demand(pd.DataFrame({"origin": [1, 1, 2], "destination": [2, 3, 3], "trips": [5, 5, 5]}))
    >>> ends = pd.DataFrame({"zone": [1, 2, 3], "productions": [30, 10, 0], "attractions": [0, 12, 28]})
    >>> tca.furness(today, ends).trips["trips"].round(6).tolist()
    [12.0, 18.0, 10.0]
    """
    if not isinstance(demand, Demand) or isinstance(demand, Gravity):
        raise InputError(f"Only a Demand can be factored, not a {type(demand).__name__}. Use read_demand.")
    ends, faults = TripEnds.read(trip_ends, columns), Faults()
    zone = ids.positions(demand.zones, ends.zones).astype(np.int32)
    faults.each(
        (zone < 0) & np.isin(np.arange(len(zone)), np.union1d(demand.origin, demand.destination)),
        lambda k: (
            f"{demand.place(k)}: zone {shown(demand.zones[k])} has trips, but {ends.source.name} has no row "
            "for it. Add one, with zeros if it is to have no trips."
        ),
    )
    faults.stop_if_any()
    origin, destination = zone[demand.origin], zone[demand.destination]
    kept = (ends.productions[origin] > 0) & (ends.attractions[destination] > 0)
    why = f"Only the OD pairs that have trips in {demand._source.name} can get any."
    trips = ends.balanced(origin[kept], destination[kept], demand.volume[kept], why).trips
    return with_trips(demand, ends, origin[kept], destination[kept], trips)


def with_trips(
    demand: Demand, ends: TripEnds, origin: np.ndarray, destination: np.ndarray, trips: np.ndarray
) -> Demand:
    """A Demand of these trips between the zones of `ends`. It keeps the weights and warnings of `demand`."""
    return MadeDemand(
        replace(
            _listed(ends, origin, destination, trips),
            warnings=tuple(dict.fromkeys((*demand.warnings, *ends.warnings))),
            checksums={**demand.checksums, **ends.checksums},
            toll_weight=demand.toll_weight,
            distance_weight=demand.distance_weight,
        )
    )


def _listed(ends: TripEnds, origin: np.ndarray, destination: np.ndarray, trips: np.ndarray) -> TripList:
    return TripList(ends.zones, origin, destination, trips, ends.source, ends.warnings, ends.checksums)


def has_gravity(classes: Iterable[UserClass]) -> bool:
    """Whether the trips of any class come from a gravity model."""
    return any(isinstance(each.demand, Gravity) for each in classes)
