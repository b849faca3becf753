"""Demand that falls as its cost rises."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from traffic_ca.demand.pair_values import as_square, values_at
from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.network import Network
from traffic_ca.options.values import is_number
from traffic_ca.tables.faults import Faults

PerPair: TypeAlias = float | pd.DataFrame

PARAMETERS = {
    "linear": ("intercept", "slope"),
    "power": ("elasticity", "reference_cost"),
    "exponential": ("sensitivity", "reference_cost"),
}
_NAMES = ("intercept", "slope", "elasticity", "sensitivity", "reference_cost")
_RANGES = {"elasticity": "below zero", "slope": "above zero", "sensitivity": "above zero"}


@dataclass(frozen=True, eq=False)
class Elastic:
    """Elastic demand: the trips of each OD pair fall as its cost c rises.

    It applies to the OD pairs that have q₀ > 0 trips in the demand. Each parameter from `intercept` to
    `reference_cost` is a number, a zone-by-zone frame, or a frame of origin, destination and value.

    Parameters
    ----------
    function
        "linear" for max(0, intercept − slope × c), "power" for q₀ (c / reference_cost)^elasticity, or
        "exponential" for q₀ exp(−sensitivity × (c − reference_cost)).
    intercept
        For "linear": the trips at zero cost.
    slope
        For "linear": the trips lost per unit of cost. Above zero.
    elasticity
        For "power". Below zero.
    sensitivity
        For "exponential", per unit of cost. Above zero.
    reference_cost
        The cost at which an OD pair makes q₀ trips, or a mapping from each class's name to its own. By
        default, each class's cost at the equilibrium with fixed demand.
    reference_network
        The network on which that equilibrium is found. By default, the one that is assigned.

    Examples
    --------
    >>> tca.Elastic("power", elasticity=-0.3).needs_reference
    True
    >>> tca.Elastic("power", elasticity=-0.3, reference_cost=20).needs_reference
    False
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
        """Narrow the reference costs to those of one class.

        Parameters
        ----------
        name
            The class's name, or None for a demand with no classes.

        Returns
        -------
        Elastic
            One whose `reference_cost` is not a mapping by class.
        """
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
        """Whether the reference costs must first be found, by an assignment with fixed demand."""
        return "reference_cost" in PARAMETERS[self.function] and self.reference_cost is None

    def _is_usable(self, name: str, value: PerPair) -> bool:
        """A table's values are checked later, and only for the pairs that have trips."""
        if isinstance(value, pd.DataFrame):
            return True
        return is_number(value) and bool(self._in_range(name, np.float64(value)))

    def _range_in_words(self, name: str) -> str:
        if name == "reference_cost":
            return "above zero" if self.function == "power" else "that is finite"
        return _RANGES.get(name, "of zero or more")

    def _advice(self, name: str) -> str:
        return f"Use a number {self._range_in_words(name)}."

    def _in_range(self, name: str, x: np.ndarray | np.float64) -> np.ndarray:
        tests = {"below zero": x < 0, "above zero": x > 0, "of zero or more": x >= 0}
        return np.isfinite(x) & tests.get(self._range_in_words(name), True)

    def per_pair(self, name: str, zones: pd.Index, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """Look up one parameter for some OD pairs. A value that is missing or out of range is an InputError.

        Parameters
        ----------
        name
            The parameter, such as "elasticity".
        zones
            Zone ids.
        origin, destination
            The OD pairs, as positions in `zones`.

        Returns
        -------
        numpy.ndarray
            The value for each OD pair.
        """
        given, faults = getattr(self, name), Faults()
        if not isinstance(given, pd.DataFrame):
            return np.full(len(origin), float(given))
        values = values_at(as_square(given, name, set(_NAMES) - {name}), zones, origin, destination)
        faults.each(
            ~self._in_range(name, values),
            lambda k: (
                f"The elastic demand's {name} for {zones[origin[k]]} → {zones[destination[k]]} is "
                f"{'missing' if np.isnan(values[k]) else shown(values[k])}. {self._advice(name)}"
            ),
        )
        faults.stop_if_any()
        return values
