"""What a delay function must provide, and what it is told about its links."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from traffic_ca.errors import Finding, shown
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True)
class Links:
    """The links to which one `Delay` applies."""

    network: NetworkTables
    rows: np.ndarray  # of the network's links
    function_name: str
    given: Mapping[str, Any]  # the fields of the Delay that are not None

    def __getitem__(self, name: str) -> np.ndarray:
        """A number for each link: the Delay's parameter of this name, or else the links' column."""
        if name in self.given:
            return np.full(len(self.rows), self.given[name], float)
        return self.network.links[name].to_numpy(float)[self.rows]

    def only(self, kept: np.ndarray) -> Self:
        """Those of the links that the mask selects."""
        return replace(self, rows=self.rows[kept])

    def refuse(self, faulty: Any, describe: Callable[[int], str]) -> None:
        """Raise an InputError for the links that the mask selects. `describe` takes a position in it."""
        faults, rows = Faults(), self.rows.tolist() if faulty.any() else []
        faults.each(
            faulty, lambda k: Finding(f"{self.network.place(rows[k])}: {describe(k)}", links=(rows[k],))
        )
        faults.stop_if_any()

    def require(self, name: str, valid: np.ndarray, need: str) -> None:
        """Refuse the links whose value of `name` is not valid, and say what the function needs."""
        values = self[name]
        self.refuse(
            ~valid,
            lambda k: f"{name} is {shown(values[k])}. The {self.function_name} function needs {need}.",
        )


class Curve(ABC):
    """A delay function on a group of links. Arrays have one value per link, and x is flow / capacity."""

    parameters: ClassVar[tuple[str, ...]] = ()  # the keywords of Delay that the function takes

    @classmethod
    @abstractmethod
    def of(cls, links: Links) -> Self:
        """The function on these links, all of which can congest. Refuses values that it cannot use."""

    @abstractmethod
    def time(self, x: np.ndarray) -> np.ndarray:
        """The travel time. It must not fall as x rises."""

    @abstractmethod
    def slope(self, x: np.ndarray) -> np.ndarray:
        """The derivative of the time by x."""

    @abstractmethod
    def integral(self, x: np.ndarray) -> np.ndarray:
        """The integral of the time from 0 to x, for Beckmann's objective."""

    @staticmethod  # noqa: B027 (most functions have nothing to check)
    def check(given: Mapping[str, Any]) -> None:
        """Refuse parameters that suit no link, as soon as the Delay is made."""

    @staticmethod
    def can_congest(links: Links) -> np.ndarray:
        """Which links slow down with flow, if their capacity is finite. By default, those with a time."""
        return links["free_flow_time"] > 0

    @staticmethod
    def constant_times(links: Links) -> np.ndarray:
        """The times of links that cannot congest, or whose capacity is infinite."""
        return links["free_flow_time"]
