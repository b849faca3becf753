"""Demand that falls as its cost rises."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from traffic_ca.demand.matrix import is_unlabelled, origins_down
from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network import Network
from traffic_ca.options.values import is_number
from traffic_ca.tables import ids
from traffic_ca.tables.columns import DEMAND, recognise, roles_among
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table

PerPair: TypeAlias = float | pd.DataFrame

PARAMETERS = {
    "linear": ("intercept", "slope"),
    "power": ("elasticity", "reference_cost"),
    "exponential": ("sensitivity", "reference_cost"),
}
_NAMES = ("intercept", "slope", "elasticity", "sensitivity", "reference_cost")
_ENDS = {role: DEMAND[role] for role in ("origin", "destination")}
_SIGNS = {"elasticity": "below zero", "slope": "above zero", "sensitivity": "above zero"}


@dataclass(frozen=True, eq=False)
class Elastic:
    """Trips at cost c, for the pairs that have q₀ > 0 trips in the demand.

    "linear": max(0, intercept − slope × c). "power": q₀ (c / reference_cost)^elasticity.
    "exponential": q₀ exp(−sensitivity × (c − reference_cost)).

    A parameter is a number, a zone-by-zone frame, or a frame of origin, destination and value. The
    reference cost may also be one of these for each class, by name. It defaults to each class's cost
    at the fixed-demand equilibrium on `reference_network`, or else on the network that is assigned.
    """

    function: str
    _: KW_ONLY
    intercept: PerPair | None = None
    slope: PerPair | None = None
    elasticity: PerPair | None = None
    sensitivity: PerPair | None = None
    reference_cost: PerPair | Mapping[str, PerPair] | None = None
    reference_network: Network | None = None

    def __post_init__(self) -> None:
        if self.function not in list(PARAMETERS):
            hint = did_you_mean(self.function, PARAMETERS)
            raise InputError(f"There is no demand function {self.function!r}. {hint}")
        if not isinstance(self.reference_network, Network | None):
            raise InputError(f"reference_network is {shown(self.reference_network)}. Use a Network.")
        for name in _NAMES:
            value, wanted = getattr(self, name), name in PARAMETERS[self.function]
            if value is None:
                if wanted and name != "reference_cost":
                    raise InputError(f"The {self.function} demand function needs its {name}.")
            elif not wanted:
                raise InputError(f"The {self.function} demand function takes no {name}. Leave it out.")
            elif name == "reference_cost" and isinstance(value, Mapping):
                for class_name in value:
                    self.of_class(class_name)  # checks that class's value
            elif not self._is_usable(name, value):
                raise InputError(f"The elastic demand's {name} is {shown(value)}. {self._advice(name)}")
        if self.reference_network is not None and not self.needs_reference:
            raise InputError(
                "reference_network serves only to find the reference costs, and this elastic demand "
                "needs none found. Leave it out."
            )

    def of_class(self, name: str | None) -> Self:
        """With the reference cost of this class alone."""
        if not isinstance(self.reference_cost, Mapping):
            return self
        cost = None if name is None else self.reference_cost.get(name)
        if cost is None or isinstance(cost, Mapping):
            lacking = f"no number or table for class {name!r}" if name else "the demand has no class name"
            raise InputError(
                f"The elastic demand's reference_cost names the classes {list(self.reference_cost)}, "
                f"but {'has ' if name else ''}{lacking}. Give one for each class, or one for all."
            )
        return replace(self, reference_cost=cost)

    @property
    def needs_reference(self) -> bool:
        return "reference_cost" in PARAMETERS[self.function] and self.reference_cost is None

    def _is_usable(self, name: str, value: PerPair) -> bool:
        """A table's values are checked later, and only for the pairs that have trips."""
        if isinstance(value, pd.DataFrame):
            return True
        return is_number(value) and bool(self._sound(name, np.float64(value)))

    def _sign(self, name: str) -> str:
        if name == "reference_cost":
            return "above zero" if self.function == "power" else "that is finite"
        return _SIGNS.get(name, "of zero or more")

    def _advice(self, name: str) -> str:
        return f"Use a number {self._sign(name)}."

    def _sound(self, name: str, x: np.ndarray | np.float64) -> np.ndarray:
        tests = {"below zero": x < 0, "above zero": x > 0, "of zero or more": x >= 0}
        return np.isfinite(x) & tests.get(self._sign(name), True)

    def per_pair(self, name: str, zones: pd.Index, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """A parameter's value for each pair. Origins and destinations are positions in `zones`."""
        given, faults = getattr(self, name), Faults()
        if not isinstance(given, pd.DataFrame):
            return np.full(len(origin), float(given))
        square = _square(name, given).apply(pd.to_numeric, errors="coerce")
        cells = np.pad(square.to_numpy(float), (0, 1), constant_values=np.nan)  # for position -1
        rows, columns = (ids.positions(zones, labels) for labels in square.axes)
        values = cells[rows[origin], columns[destination]]
        faults.each(
            ~self._sound(name, values),
            lambda k: (
                f"The elastic demand's {name} for {zones[origin[k]]} → {zones[destination[k]]} is "
                f"{'missing' if np.isnan(values[k]) else shown(values[k])}. {self._advice(name)}"
            ),
        )
        faults.stop_if_any()
        return values


def _square(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A parameter's table with origins as its index and destinations as its columns."""
    table = Table.of(frame, name)
    if roles_among(table.frame.columns[:200], _ENDS) == _ENDS.keys():
        frame = _pivoted(name, table)
    elif is_unlabelled(frame) and len(frame.columns):
        frame = frame.set_index(frame.columns[0])
    if any(labels.nlevels > 1 or ids.repeats(labels).any() for labels in frame.axes):
        raise InputError(f"The table of {name} needs each zone once down its side, and once across its top.")
    return origins_down(frame)


def _pivoted(name: str, table: Table) -> pd.DataFrame:
    frame, ends = table.frame, list(recognise(table, _ENDS, {}).values())
    others = [column for column in frame if column not in ends and (column == name or column not in _NAMES)]
    values = [column for column in others if column in (name, "value")] or others
    if len(values) != 1 or frame.duplicated(ends).any():
        raise InputError(f"The table of {name} needs origin, destination and value, with each pair once.")
    return frame.pivot(index=ends[0], columns=ends[1], values=values[0])
