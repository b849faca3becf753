"""`optimize`: from a scenario's [[design]] tables to a run of the best design that the search finds."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, Unpack, cast

from traffic_ca.analysis.derivatives.kept_model import KeptModel, uncovered
from traffic_ca.assignment.request import Request
from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import ConvergenceWarning, InputError, Warner
from traffic_ca.options.declaration import checked, completed, declared, part_of, without_none
from traffic_ca.results.result import Result
from traffic_ca.scenario.batch.cluster import connected
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.inheritance import Scenario, SourcedTable
from traffic_ca.scenario.messages import faults_at
from traffic_ca.scenario.options import OptimizeOptions, SearchOptions
from traffic_ca.scenario.prepared_case import PreparedCase
from traffic_ca.scenario.read import as_record, read_scenario, where_written, with_solver
from traffic_ca.scenario.toml_writing import as_toml
from traffic_ca.studies.design.choices import Choice, variables_of
from traffic_ca.studies.design.objective import GAP
from traffic_ca.studies.design.record import design_edits, design_summary, design_table
from traffic_ca.studies.design.search import Search, StartSolver
from traffic_ca.studies.design.variables import Variables

SCENARIO_FILE = "design.toml"
FILES = "design.csv", SCENARIO_FILE
"""What a design's folder holds beyond an ordinary run's."""

_HEADING = "# The design that `traffic-ca optimize` found, as edits. `traffic-ca run` repeats its run.\n"
_DEFAULT_METHOD = {"method": "truncated-newton", "step": None, "parameters": None, "max_iterations": 1000}
_NO_OUTPUTS = {
    "skims": False,
    "select_link": None,
    "turn_flows": None,
    "sensitivities": False,
    "counts": None,
}


def optimize(
    path: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Unpack[OptimizeOptions],
) -> Result:
    """Search for the capacities and tolls that minimise vehicle time plus investment. Nothing is written.

    The problem is not convex, so the result is the best design found, and a better one may exist. Ctrl-C or
    `max_seconds` ends the search with its best so far, and a ConvergenceWarning. See docs/design.md.

    Parameters
    ----------
    path
        A scenario file, whose [[design]] tables say what may change.
    scheduler
        The address of a Dask scheduler, whose workers share the starts. By default they are solved here.
    progress
        Called after each equilibrium with the `start`, its `equilibria` and best `objective` so far, and its
        `stop_reason`, which is None until it ends.
    **options
        `starts` and `seed`, which override the file's [optimize] table, and keys that override its [solver]
        table. `max_seconds` limits the whole search.

    Returns
    -------
    Result
        An ordinary run of the design, with the table `design` and the summary's key `design`. Its `save`
        also writes design.csv, and design.toml, a scenario file that repeats the run.

    Examples
    --------
    >>> result = tca.optimize("scenarios/best-widening.toml", starts=1)
    >>> result.summary["vehicle_time"] < result.summary["design"]["vehicle_time_before"]
    True
    """
    return DesignStudy.of(path, options).run(scheduler, progress, lambda message: Warner()([message]))


@dataclass(frozen=True, eq=False)
class DesignStudy:
    """A scenario with its [[design]] tables checked, of which nothing is solved yet."""

    scenario: Scenario  # without the design and the time limit, which are the search's
    builder: Builder
    case: PreparedCase
    variables: Variables
    options: dict[str, Any]  # `starts`, `seed` and `max_seconds`

    @classmethod
    def of(cls, path: str | os.PathLike[str], given: Mapping[str, Any]) -> Self:
        """Read a scenario file and its inputs. An InputError lists the faults."""
        solver = {key: value for key, value in given.items() if key not in declared(SearchOptions)}
        asked = checked(SearchOptions, without_none(part_of(SearchOptions, given)), "optimize()")
        scenario = with_solver(read_scenario(path), solver)
        name, tables = scenario.file.name, scenario.settings.get("design")
        if not tables:
            raise InputError(f"{name} has no [[design]] table. Add one, with `where`, `change` and `max`.")
        if scenario.sweep:
            raise InputError(f"{name} has a sweep, and a design is for one case. Take the sweep out.")
        builder, ordinary = Builder(), _as_ordinary_run(scenario)
        case = builder.prepared(ordinary, scenario.name)
        with faults_at(name):
            options = completed(SearchOptions, scenario.table("optimize") | asked, "optimize()")
            limit = scenario.table("solver").get("max_seconds")
            request = Request.of(
                case.network, case.classes, case.options | _NO_OUTPUTS | {"max_seconds": limit}
            )
            if parts := uncovered(request.network, request.classes, request.options):
                raise InputError(f"a design is not supported with {' or '.join(parts)}. Leave one out.")
        choices = [Choice(table, partial(_place, scenario, k)) for k, table in enumerate(tables)]
        variables = variables_of(choices, request.network, request.classes, request.options)
        case.check()
        return cls(ordinary, builder, case, variables, {**options, "max_seconds": limit})

    def run(self, scheduler: str | None, progress: Progress | None, notify: Callable[[str], None]) -> Result:
        """Solve today's network, search, and then solve the best design as an ordinary case."""
        limit, warn = self.options["max_seconds"], Warner()
        options = self.options | {"deadline": None if limit is None else time.time() + limit}
        if threads := self.case.options.get("threads"):
            options["threads"] = threads
        before, model = self._today()
        search = Search(model, self.variables, before, options, progress)
        warn(doubts := list(_doubts(model, self.variables)))
        try:
            if scheduler is not None:
                _run_on_cluster(search, scheduler, notify)
            search.run()
        except KeyboardInterrupt:
            search.stop_reason = "interrupted"
        result = self._run_of_best(search)
        design = design_summary(search, result.summary["vehicle_time"])
        warn(later := [*search.warnings, *_not_repeated(search, design)])
        if search.stop_reason != "converged":
            later.append(f"The search was cut short ({search.stop_reason}). This is its best design so far.")
            warn(later[-1:], ConvergenceWarning)
        warnings = [*result.warnings, *doubts, *later]
        return replace(result, summary=result.summary | {"design": design, "warnings": warnings})

    def _today(self) -> tuple[float, KeptModel]:
        """The vehicle time with no design, and the model, which holds elastic demand's reference costs."""
        result = self.case.with_options(**_DEFAULT_METHOD, **_NO_OUTPUTS, gap=GAP).solve()
        if result.summary["stop_reason"] == "interrupted":
            raise KeyboardInterrupt  # there is no design to keep yet
        return result.summary["vehicle_time"], result._model

    def _run_of_best(self, search: Search) -> Result:
        """Solve the best design from the scenario of design.toml, so that the file repeats the run."""
        scenario, table = self.scenario, design_table(search)
        place = f"{scenario.file.name}, the design"
        edits = (SourcedTable(edit, scenario.file, place) for edit in design_edits(table, self.case.network))
        solver = {key: value for key, value in scenario.table("solver").items() if key != "warm_start"}
        scenario = replace(
            scenario, settings=scenario.settings | {"solver": solver}, edits=(*scenario.edits, *edits)
        )
        result = self.builder.prepared(scenario, scenario.name).solve()
        return replace(result, design=table, _texts={SCENARIO_FILE: _HEADING + as_toml(as_record(scenario))})


def _place(scenario: Scenario, number: int, key: str) -> str:
    return where_written(scenario, ("design", number, key))


def _as_ordinary_run(scenario: Scenario) -> Scenario:
    """The scenario without the search's keys, but by default at its gap, since savings may be small."""
    settings = {key: value for key, value in scenario.settings.items() if key not in ("design", "optimize")}
    solver = {key: value for key, value in scenario.table("solver").items() if key != "max_seconds"}
    if solver.get("method", _DEFAULT_METHOD["method"]) == _DEFAULT_METHOD["method"]:
        solver.setdefault("gap", GAP)
    return replace(scenario, settings=settings | {"solver": solver}, repeats=None)


def _run_on_cluster(search: Search, scheduler: str, notify: Callable[[str], None]) -> None:
    try:
        with connected(scheduler, notify) as solver:
            search.run_elsewhere(cast(StartSolver, solver))
    except ConnectionError:
        search.warnings.append("The connection to the Dask scheduler was lost, so the search went on here.")


def _doubts(model: KeptModel, variables: Variables) -> Iterator[str]:
    """Warnings that the design may not do what the user expects."""
    if model.elastic is not None:
        yield (
            "With elastic demand, vehicle time also falls when trips are given up, and the design counts "
            "that as a gain. Judge it by the user benefit of a diff as well."
        )
    tolled = variables.by_column.keys() - {"capacity"}
    for each in model.classes:
        if tolled and each.toll_column not in tolled:
            yield f"The class {each.name} pays {each.toll_column!r}, so it pays none of the design's tolls."


def _not_repeated(search: Search, design: Mapping[str, Any]) -> Iterator[str]:
    """A warning if the run differs from the search by more than a hundredth of what the design gains."""
    found = min((each.objective for each in search.in_order), default=design["objective"])
    if (
        search.best.any()
        and abs(design["objective"] - found)
        > 0.01 * abs(design["vehicle_time_before"] - found) + 1e-6 * found
    ):
        yield (
            f"The search found an objective of {found:,.8g}, but the design's run has "
            f"{design['objective']:,.8g}. Either the run's gap is too loose, or vehicle time depends on how "
            "equally cheap routes are shared."
        )
