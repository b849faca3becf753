"""One case, ready to solve: the arguments of `assign`, and the record that its run will keep."""

from dataclasses import dataclass, replace
from typing import Any, Self

from traffic_ca.assignment.api import assign, validate
from traffic_ca.assignment.distribution import refuse_combinations
from traffic_ca.assignment.request import Request
from traffic_ca.demand.classes import UserClass
from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import Finding
from traffic_ca.network.network import Network
from traffic_ca.options.advice import as_key, written_as
from traffic_ca.results.result import Result
from traffic_ca.scenario.messages import faults_at


@dataclass(frozen=True, eq=False)
class PreparedCase:
    """A case with all its files read, so that a machine without those files can solve it."""

    network: Network
    classes: tuple[UserClass, ...]
    options: dict[str, Any]
    record: dict[str, Any]
    """What summary.json will hold under "scenario"."""

    @property
    def name(self) -> str:
        return self.record["name"]

    def with_options(self, **options: Any) -> Self:
        return replace(self, options=self.options | options)

    def check(self) -> list[Finding]:
        """Return the warnings that `solve` would give, or raise its InputError.

        Trips with no route pass here, so that they fail only this case and not the whole batch.
        """
        with faults_at(self.name):
            return validate(self.network, self.classes, **self.with_options(unreachable="skip").options)

    def can_start_from(self, start: Result) -> bool:
        """Whether this warm start adds no warning. It is an InputError if the model or method takes none."""
        cases = self, self.with_options(warm_start=start)
        usual, warm = (Request.of(self.network, self.classes, case.options) for case in cases)
        refuse_combinations(warm)
        return warm.warnings == usual.warnings

    def solve(self, progress: Progress | None = None) -> Result:
        """Assign the case, and add its scenario and toll revenue to the summary."""
        with written_as(as_key):
            result = assign(self.network, self.classes, **self.options, progress=progress)
        record = self.record | {"toll_revenue": result.summary["toll_revenue"]}
        return replace(result, summary=result.summary | {"scenario": record})
