"""Trip ends: how many trips start and end in each zone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from traffic_ca.demand.balancing import Balanced, Margins
from traffic_ca.demand.matrix import TRIPS_ADVICE
from traffic_ca.errors import InputError, shown
from traffic_ca.network.parsing.nodes import whole_ids
from traffic_ca.tables import ids
from traffic_ca.tables.columns import TOTALS, Columns, check_mapping, recognise, renamed, require, simple
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.limits import MOST_ZONES, check_size
from traffic_ca.tables.table import Table

ROLES = {
    "zone": "zoneid zoneno zonenumber taz tazid | id no",
    "productions": "production prod prods | origins o p",
    "attractions": "attraction attr attrs | destinations d a",
}
"""The columns of a table of trip ends, with their other headings. See `tables.columns`."""

UNEVEN = 0.01
"""Totals of productions and attractions that differ by more than this share get a warning."""

_MISFIT, _ZONES_SHOWN = 1e-8, 10


@dataclass(frozen=True, eq=False)
class TripEnds:
    """Each zone's productions and attractions, with the latter scaled so that the totals are equal."""

    zones: pd.Index
    productions: np.ndarray
    attractions: np.ndarray
    source: Source
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]

    @classmethod
    def read(cls, given: pd.DataFrame | Table, columns: Columns | None = None) -> Self:
        """Check a table of zone, productions and attractions. An InputError lists all its faults."""
        table, faults = Table.of(given, "trip ends"), Faults()
        found = recognise(table, ROLES, check_mapping(columns, ROLES))
        require(table, found, ROLES)
        table, name = renamed(table, found, ROLES), table.source.name
        if len(table) and simple(table.frame["zone"].iloc[-1]) in TOTALS:
            table = table.take(np.arange(len(table) - 1))
        check_size(name, len(table), MOST_ZONES, "zones")
        zones = whole_ids(table.ids("zone", faults))
        table.refuse(ids.repeats(zones) & zones.notna(), "zone", "It has a row above too. Keep one.", faults)
        table = replace(table, label=("zone", "zone"))
        ends = {role: table.numbers(role, faults) for role in ("productions", "attractions")}
        for role, trips in ends.items():
            table.refuse(~((trips >= 0) & (trips < 1e100)), role, TRIPS_ADVICE, faults)
        faults.stop_if_any()
        if lacking := [role for role, trips in ends.items() if not trips.any()]:
            raise InputError(f"{name} has no {' or '.join(lacking)} in any zone, so there can be no trips.")

        productions, attractions = ends.values()
        factor = productions.sum() / attractions.sum()
        if abs(1 / factor - 1) > UNEVEN:
            faults.warnings.append(
                f"{name} has {productions.sum():,.10g} productions but {attractions.sum():,.10g} "
                f"attractions. The attractions are scaled by {factor:.4g} to match."
            )
        warnings = (*table.warnings, *faults.warnings)
        zones = pd.Index(zones, name="zone")
        return cls(zones, productions, attractions * factor, table.source, warnings, table.checksums)

    def scaled(self, factor: float) -> Self:
        return replace(self, productions=self.productions * factor, attractions=self.attractions * factor)

    def balanced(self, origin: np.ndarray, destination: np.ndarray, seed: np.ndarray, why: str) -> Balanced:
        """Balance the `seed` trips of these OD pairs. If that cannot be, the error names the zones.

        `why` says which pairs can have trips.
        """
        zones, faults = len(self.zones), Faults()
        sides = (
            ("productions", self.productions, np.bincount(origin, self.attractions[destination], zones)),
            ("attractions", self.attractions, np.bincount(destination, self.productions[origin], zones)),
        )
        # A zone that is cut off leaves others short too, but is the cause to name.
        some_cut_off = any(((trips > 0) & (within_reach == 0)).any() for _, trips, within_reach in sides)
        for role, trips, within_reach in sides:
            other = "attract" if role == "productions" else "produce"
            beyond = (trips > within_reach * (1 + _MISFIT)) & ((within_reach == 0) | (not some_cut_off))
            if beyond.any():
                zone = np.flatnonzero(beyond)
                faults.add(
                    f"{self.source.name}: the {role} of {self._named(zone)} cannot be met. "
                    f"Zone {self.zones[zone[0]]} has {trips[zone[0]]:,.10g}, but the zones that it can "
                    f"exchange trips with {other} {within_reach[zone[0]]:,.10g}. {why}"
                )
        faults.stop_if_any()
        balanced = Margins(origin, destination, self.productions, self.attractions).balanced(seed)
        if not np.abs(balanced.misfit).max() <= _MISFIT:
            short = np.argsort(balanced.misfit)[: max(np.count_nonzero(balanced.misfit < -_MISFIT), 1)]
            raise InputError(
                f"{self.source.name}: the trip ends cannot be balanced. The attractions of "
                f"{self._named(short)} exceed the productions that can reach them. {why}"
            )
        return balanced

    def _named(self, zones: np.ndarray) -> str:
        names = ", ".join(shown(zone) for zone in self.zones[zones[:_ZONES_SHOWN]])
        more = f" and {len(zones) - _ZONES_SHOWN:,} more" if len(zones) > _ZONES_SHOWN else ""
        return f"zone{'s' * (len(zones) > 1)} {names}{more}"
