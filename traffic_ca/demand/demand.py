"""The trips to be assigned."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from traffic_ca.demand.matrix import TripList, read_trip_list
from traffic_ca.errors import InputError
from traffic_ca.options.values import amount
from traffic_ca.tables.columns import DEMAND, Columns, check_mapping
from traffic_ca.tables.faults import Source
from traffic_ca.tables.table import Table


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Demand:
    """Trips between zones, from a table of origin, destination and trips, or a square one with zone labels.

    Usual column names are recognised, and `columns` maps ours to any others. A pair that is
    listed twice is summed, with a warning.
    """

    zones: pd.Index  # ids as given, also of zones without trips
    origin: np.ndarray  # positions in `zones`; pairs are sorted by origin, then destination
    destination: np.ndarray
    volume: np.ndarray  # above zero
    toll_weight: float | None  # as a TNTP header gives them
    distance_weight: float | None
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]
    _source: Source

    def __init__(self, trips: pd.DataFrame | Table | TripList, *, columns: Columns | None = None) -> None:
        pairs = (
            trips if isinstance(trips, TripList) else read_trip_list(trips, check_mapping(columns, DEMAND))
        )
        origin, destination, volume, warnings = _each_pair_once(pairs)
        self.__dict__.update(
            zones=pairs.zones.rename("zone"),
            origin=origin,
            destination=destination,
            toll_weight=pairs.toll_weight,
            distance_weight=pairs.distance_weight,
            warnings=pairs.warnings + warnings,
            checksums=pairs.checksums,
            _source=pairs.source,
        )
        self._set_volume(volume)

    def _set_volume(self, volume: np.ndarray) -> None:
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
        return float(self.volume.sum())

    @property
    def trips(self) -> pd.DataFrame:
        """The table of origin, destination and trips."""
        ends = {"origin": self.zones[self.origin], "destination": self.zones[self.destination]}
        return pd.DataFrame({**ends, "trips": self.volume})

    def place(self, zone: int) -> str:
        """Where the zone at this position is first named, for messages."""
        return self._source.place(zone)

    def scaled(self, factor: float) -> Self:
        """The demand with every pair's trips multiplied by `factor`."""
        demand = copy.copy(self)
        with np.errstate(over="ignore"):
            demand._set_volume(self.volume * amount("scale", factor))
        return demand


def _each_pair_once(pairs: TripList) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[str, ...]]:
    """TripList in order, so that the order of a file's rows cannot change a result."""
    origin, destination, volume = pairs.origin, pairs.destination, pairs.volume
    same_origin = origin[1:] == origin[:-1]
    if ((origin[1:] > origin[:-1]) | (same_origin & (destination[1:] > destination[:-1]))).all():
        return origin, destination, volume, ()
    order = np.argsort(origin.astype(np.int64) * len(pairs.zones) + destination)
    origin, destination, volume = origin[order], destination[order], volume[order]
    again = np.append(False, (origin[1:] == origin[:-1]) & (destination[1:] == destination[:-1]))
    if not again.any():
        return origin, destination, volume, ()
    first, starts = again.argmax(), np.flatnonzero(~again)
    others = (again[1:] & ~again[:-1]).sum() - 1
    warning = (
        f"{pairs.source.name} lists the pair {pairs.zones[origin[first]]} → {pairs.zones[destination[first]]}"
        f"{f' and {others:,} more' if others else ''} twice or more often. The repeated trips are summed."
    )
    with np.errstate(over="ignore"):
        return origin[starts], destination[starts], np.add.reduceat(volume, starts), (warning,)
