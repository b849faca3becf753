"""What a design may change, within which bounds, and at what investment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.weights import weights
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.network.network import Network

CAPACITY = "capacity"


@dataclass(frozen=True, eq=False)
class Variables:
    """The unknowns of a design. Each is what is added to one column, on one link or on a group of them.

    A design is an array with one value for each.
    """

    cells: pd.DataFrame
    """A row for each link and column that may change: the link's `row`, the `column`, its value `before`, the
    `group`'s name, `min`, `max`, `cost`, `cost_power`, and the number of the `variable`."""

    @cached_property
    def lower(self) -> np.ndarray:
        return self.cells.groupby("variable")["min"].first().to_numpy(float)

    @cached_property
    def upper(self) -> np.ndarray:
        return self.cells.groupby("variable")["max"].first().to_numpy(float)

    @property
    def least(self) -> np.ndarray:
        """The design that changes least: nothing, if the bounds allow that."""
        return np.clip(0.0, self.lower, self.upper)

    @cached_property
    def is_toll(self) -> np.ndarray:
        return (self.cells.groupby("variable")["column"].first() != CAPACITY).to_numpy()

    @cached_property
    def by_column(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each column that may change: the links' rows, their variables and their values before."""
        return {
            str(column): (own["row"].to_numpy(), own["variable"].to_numpy(), own["before"].to_numpy())
            for column, own in self.cells.groupby("column")
        }

    def columns(self, network: Network, design: np.ndarray) -> dict[str, np.ndarray]:
        """The network's columns as a design leaves them."""
        changed = {}
        for column, (rows, variable, before) in self.by_column.items():
            changed[column] = numbers(network, column).copy()
            changed[column][rows] = before + design[variable]
        return changed

    def investments(self, design: np.ndarray) -> np.ndarray:
        """Per cell, cost × |change|^cost_power."""
        variable, cost, power = self._prices
        return cost * np.abs(design[variable]) ** power

    def marginal_investment(self, design: np.ndarray) -> np.ndarray:
        """Per variable, the investment's derivative. It may be infinite at zero, so is taken nearby."""
        variable, cost, power = self._prices
        inside = 1e-9 * np.where(self.upper > 0, self.upper, self.lower - 1e-300)
        change = np.where(design == 0, inside, design)[variable]
        return np.bincount(variable, cost * power * np.sign(change) * np.abs(change) ** (power - 1))

    @cached_property
    def _prices(self) -> tuple[np.ndarray, ...]:
        return tuple(self.cells[name].to_numpy() for name in ("variable", "cost", "cost_power"))


def toll_weights(
    network: Network, classes: Sequence[UserClass], model: ModelOptions, column: str
) -> np.ndarray:
    """Per class, the time units that one unit of money in this column of tolls costs it."""
    return np.array(
        [weights(each, network, model).toll_weight * (each.toll_column == column) for each in classes]
    )


def numbers(network: Network, column: str) -> np.ndarray:
    """A column of the links, with NaN for what is no number."""
    return pd.to_numeric(network.links[column], errors="coerce").to_numpy(float, na_value=np.nan)
