"""The trips to be assigned."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from traffic_ca.demand.layouts import labelled
from traffic_ca.demand.matrix import TripList, read_trip_list
from traffic_ca.errors import InputError
from traffic_ca.network.parsing.nodes import whole_ids
from traffic_ca.options.values import amount
from traffic_ca.tables.columns import DEMAND, Columns, check_mapping
from traffic_ca.tables.faults import Source
from traffic_ca.tables.table import Table


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Demand:
    """A trip matrix: the trips between zones. For files, see `read_demand`.

    Parameters
    ----------
    trips
        A table of origin, destination and trips, for which usual column names are recognised; or a square
        table with zone ids as its index and columns; or a square NumPy array, with origins down. An OD pair
        listed twice is summed, with a warning. The trips are copied, so you may reuse the table or array.
    zones
        The zone id of each row and column of an array.
    columns
        Your names for origin, destination and trips, as in `{"trips": "AM_PEAK"}`. With
        `{"trips": ""}`, each row is one trip.

    Attributes
    ----------
    zones : pandas.Index
        The zone ids, including those of zones with no trips.
    origin, destination : numpy.ndarray
        The OD pairs that have trips, as positions in `zones`, sorted by origin and then destination.
    volume : numpy.ndarray
        The trips of each of these OD pairs.
    toll_weight, distance_weight : float or None
        The cost weights that the file states, as a TNTP header may.
    warnings : tuple of str
        Doubts about the input. Every run repeats them.
    checksums : mapping
        The checksum of each file that was read, by the file's name.

    Examples
    --------
    >>> demand = tca.Demand(pd.DataFrame({"origin": [1, 2], "destination": [2, 1], "trips": [300, 100]}))
    >>> demand
    <Demand of 400 trips, 2 pairs and 2 zones>
    >>> demand.scaled(1.5).total
    600.0
    >>> tca.Demand(np.array([[0, 300], [100, 0]]), zones=[1, 2])
    <Demand of 400 trips, 2 pairs and 2 zones>
    """

    zones: pd.Index
    origin: np.ndarray
    destination: np.ndarray
    volume: np.ndarray
    toll_weight: float | None
    distance_weight: float | None
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]
    _source: Source  # where each zone is first named
    _unlabelled: str | None  # as in TripList

    def __init__(
        self,
        trips: pd.DataFrame | np.ndarray | Table | TripList,
        *,
        zones: Iterable[Any] | None = None,
        columns: Columns | None = None,
    ) -> None:
        if zones is not None or isinstance(trips, np.ndarray):
            trips = labelled(trips, zones)
        listed = (
            trips if isinstance(trips, TripList) else read_trip_list(trips, check_mapping(columns, DEMAND))
        )
        origin, destination, volume, warnings = _each_pair_once(listed)
        if not volume.any():
            warnings += (f"{listed.source.name} holds no trips, so nothing is assigned from it.",)
        self.__dict__.update(
            zones=pd.Index(whole_ids(pd.Series(listed.zones)), name="zone"),
            origin=origin,
            destination=destination,
            toll_weight=listed.toll_weight,
            distance_weight=listed.distance_weight,
            warnings=listed.warnings + warnings,
            checksums=listed.checksums,
            _source=listed.source,
            _unlabelled=listed.unlabelled,
        )
        self._set_volume(volume)

    def _set_volume(self, volume: np.ndarray) -> None:
        """Store the trips, and drop the OD pairs that have none."""
        with np.errstate(over="ignore"):
            if not np.isfinite(volume.sum()):
                raise InputError(f"{self._source.name}: the trips add up to infinity. Check the largest.")
        kept = slice(None) if volume.all() else volume > 0
        self.__dict__.update(
            origin=self.origin[kept], destination=self.destination[kept], volume=volume[kept]
        )

    def __repr__(self) -> str:
        sizes = f"{self.total:,.10g} trips, {len(self.volume):,} pairs and {len(self.zones):,} zones"
        return f"<Demand of {sizes}>"

    @property
    def total(self) -> float:
        """The sum of all trips, including those within a zone."""
        return float(self.volume.sum())

    @property
    def trips(self) -> pd.DataFrame:
        """A table of origin, destination and trips, with a row for each OD pair that has any."""
        ends = {"origin": self.zones[self.origin], "destination": self.zones[self.destination]}
        return pd.DataFrame({**ends, "trips": self.volume})

    def place(self, zone: int) -> str:
        """Say where a zone is first named in the input, for a message.

        Parameters
        ----------
        zone
            A position in `zones`.

        Returns
        -------
        str
            Such as "trips.csv line 14".
        """
        return self._source.place(zone)

    def scaled(self, factor: float) -> Self:
        """Multiply all trips by a factor.

        Parameters
        ----------
        factor
            Zero or more.

        Returns
        -------
        Demand
            A new demand with the same zones.
        """
        demand = copy.copy(self)
        with np.errstate(over="ignore"):
            demand._set_volume(self.volume * amount("scale", factor))
        return demand


def _each_pair_once(listed: TripList) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[str, ...]]:
    """Sort the OD pairs, so that the order of a file's rows cannot change a result, and sum repeats."""
    origin, destination, volume = listed.origin, listed.destination, listed.volume
    same_origin = origin[1:] == origin[:-1]
    if ((origin[1:] > origin[:-1]) | (same_origin & (destination[1:] > destination[:-1]))).all():
        return origin, destination, volume, ()
    order = np.argsort(origin.astype(np.int64) * len(listed.zones) + destination)
    origin, destination, volume = origin[order], destination[order], volume[order]
    again = np.append(False, (origin[1:] == origin[:-1]) & (destination[1:] == destination[:-1]))
    if not again.any():
        return origin, destination, volume, ()
    first, starts = again.argmax(), np.flatnonzero(~again)
    others = (again[1:] & ~again[:-1]).sum() - 1
    pair = f"{listed.zones[origin[first]]} → {listed.zones[destination[first]]}"
    warning = (
        f"{listed.source.name} lists the pair {pair}"
        f"{f' and {others:,} more' if others else ''} twice or more often. The repeated trips are summed."
    )
    with np.errstate(over="ignore"):
        volume = np.add.reduceat(volume, starts)
    return origin[starts], destination[starts], volume, () if listed.is_one_per_row else (warning,)
