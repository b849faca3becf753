"""One case, ready to solve: the arguments of `assign`, and the record that its run will keep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from traffic_ca.assignment import assign, validate
from traffic_ca.model.classes import UserClass
from traffic_ca.model.network import Network
from traffic_ca.result import Result
from traffic_ca.scenario.blame import blaming

Progress = Callable[[dict[str, Any]], None]


@dataclass(frozen=True, eq=False)
class Problem:
    """It names no file, so that another machine can solve it."""

    network: Network
    classes: tuple[UserClass, ...]
    options: dict[str, Any]
    record: dict[str, Any]
    """What summary.json will hold under "scenario"."""

    @property
    def name(self) -> str:
        return self.record["name"]

    def check(self) -> None:
        """Raise InputError for what `solve` would refuse, but for trips cut off: those fail one case only."""
        with blaming(self.name):
            validate(self.network, self.classes, **self.options | {"unreachable": "skip"})

    def solve(self, progress: Progress | None = None) -> Result:
        result = assign(self.network, self.classes, **self.options, progress=progress)
        record = self.record | {"toll_revenue": self._toll_revenue(result)}
        return replace(result, summary=result.summary | {"scenario": record})

    def _toll_revenue(self, result: Result) -> float:
        revenue = 0.0
        for users in self.classes:
            flow = result.links[f"flow_{users.name}"] if users.name else result.links["flow"] / users.pce
            used = flow.to_numpy() > 0  # the toll of a closed or banned link may be anything
            tolls = self.network.links[users.toll_column][used].astype(float).fillna(0)
            revenue += float(flow[used].to_numpy() @ tolls.to_numpy())
        return revenue
