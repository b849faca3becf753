"""Solving and saving many cases, and writing the table that compares them."""

import errno
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from traffic_ca.equilibrium.solve import Progress
from traffic_ca.errors import InputError, InputWarning, Warner
from traffic_ca.io.files.manifest import replacing
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.results.folder_format import MISSING, SUMMARY, reason_for
from traffic_ca.results.result import Result, read_result
from traffic_ca.scenario.batch.cluster import CaseSolver, connected
from traffic_ca.scenario.batch.comparison import BREAKDOWN, Outcome, breakdowns, comparison, loose_gaps
from traffic_ca.scenario.batch.repeats import Repeats
from traffic_ca.scenario.batch.sweeps import Case
from traffic_ca.scenario.build import Builder
from traffic_ca.scenario.messages import faults_at
from traffic_ca.scenario.prepared_case import PreparedCase

TABLE = "comparison.csv"


class Watcher:
    """Receives a batch's progress, and passes on only its warnings. The command line's subclass prints it."""

    def __init__(self) -> None:
        self.repeats = Repeats()

    @contextmanager
    def solving(self, name: str) -> Iterator[Progress | None]:
        show = warnings.showwarning

        def show_if_new(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, InputWarning) or self.repeats.is_new(name, str(message)):
                show(message, category, *place)

        with warnings.catch_warnings():
            warnings.showwarning = show_if_new  # type: ignore[assignment]
            yield None

    def finished(self, name: str, outcome: Outcome) -> None:
        pass

    def notice(self, message: str) -> None:
        pass


@dataclass(frozen=True)
class Batch:
    """Cases that have been checked, and the folder for their results."""

    cases: Sequence[Case]
    out: Path
    builder: Builder
    unchanged: dict[str, Outcome]
    """The cases whose earlier runs can stay."""
    doubts: dict[str, list[str]]
    """What the checks have warned of, by case. A closure shares the doubts of its open case."""

    def run(self, scheduler: str | None, watcher: Watcher) -> pd.DataFrame:
        """Solve and save the cases, then write their table. Ctrl-C ends the batch with what it has."""
        outcomes = dict(self.unchanged)
        for name, outcome in outcomes.items():
            watcher.finished(name, outcome)
        pending = [case for case in self.cases if case.name not in outcomes]
        cluster = connected(scheduler, watcher.notice) if scheduler is not None and pending else None
        try:
            with cluster or nullcontext(_on_this_machine(watcher)) as solver:
                if cluster:
                    self._show_doubts(watcher)
                self._work_through(pending, solver, outcomes, watcher)
        except KeyboardInterrupt:
            watcher.notice("Interrupted. Run the batch again to go on from here.")
        except OSError:  # the disk is full, or the scheduler is lost
            with suppress(InputError, OSError):
                self._compared(outcomes)
            raise
        table = self._compared(outcomes)
        Warner()([*watcher.repeats.summary(), *loose_gaps(table)])
        return table

    def _show_doubts(self, watcher: Watcher) -> None:
        """Warn of doubtful input now, since a worker's warnings come back only with its result."""
        for name, messages in self.doubts.items():
            with watcher.solving(name):
                Warner()(messages)

    def _work_through(
        self, pending: list[Case], solver: CaseSolver, outcomes: dict[str, Outcome], watcher: Watcher
    ) -> None:
        for closures in (False, True):  # closures start from the routes of their open cases
            wave = [case for case in pending if bool(case.open_case) == closures]
            for name, outcome in self._solved(wave, solver, outcomes):
                outcomes[name] = outcome
                watcher.finished(name, outcome)
                if outcome.summary and outcome.summary["stop_reason"] == "interrupted":
                    raise KeyboardInterrupt

    def _compared(self, outcomes: dict[str, Outcome]) -> pd.DataFrame:
        table = comparison(self.cases, outcomes)
        try:
            with replacing(self.out, kind="batch") as staging:
                write_csv(table, staging / TABLE)
                write_csv(breakdowns(table, self.out), staging / BREAKDOWN)
        except (InputError, OSError) as error:
            way_out = f"The finished cases are saved. Run the batch again for {TABLE}."
            raise OSError(getattr(error, "errno", None), f"{reason_for(error)}. {way_out}") from error
        return table

    def _solved(
        self, wave: list[Case], solver: CaseSolver, outcomes: dict[str, Outcome]
    ) -> Iterator[tuple[str, Outcome]]:
        for case in wave:
            if case.open_case and outcomes[case.open_case].summary is None:
                yield case.name, self._failed(case.name, f"{case.open_case} failed.")
        for prepared, result in solver(self._prepared(case for case in wave if case.name not in outcomes)):
            yield prepared.name, self._saved(prepared.name, result)

    def _prepared(self, wave: Iterable[Case]) -> Iterator[PreparedCase]:
        """Prepare the cases one at a time, since each holds an edited network in memory."""
        open_case, start = None, None
        for case in wave:
            prepared = self.builder.prepared(case.scenario, case.name)
            if case.open_case and case.open_case != open_case:
                open_case, start = case.open_case, _warm_start(prepared, self.out / case.open_case)
            yield prepared.with_options(warm_start=start) if start else prepared

    def _saved(self, name: str, result: Result | Exception) -> Outcome:
        if isinstance(result, InputError) and len(self.cases) == 1:
            with faults_at(name):
                raise result  # a lone case is refused, as `assign` would refuse it
        if isinstance(result, InputError | OSError):
            return self._failed(name, str(result))
        if isinstance(result, Exception):
            return self._failed(name, f"{type(result).__name__}: {result}")
        try:
            result.save(self.out / name)
        except (InputError, OSError) as error:
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise  # the other cases would be solved in vain
            return Outcome(error=f"{reason_for(error)}.")
        if missing := result.summary.get(MISSING):
            return Outcome(
                error="Saved without " + "; ".join(f"{f}: {why}" for f, why in missing.items()) + "."
            )
        return Outcome(result.summary)

    def _failed(self, name: str, reason: str) -> Outcome:
        is_stale = (self.out / name / SUMMARY).exists()
        return Outcome(error=reason + (" Its folder still holds an earlier run." if is_stale else ""))


def _warm_start(prepared: PreparedCase, folder: Path) -> Result | None:
    """The run in this folder, if the case's method and model can start from it without complaint."""
    with suppress(InputError):
        start = read_result(folder)
        return start if prepared.can_start_from(start) else None
    return None


def _on_this_machine(watcher: Watcher) -> CaseSolver:
    def solve_all(cases: Iterable[PreparedCase]) -> Iterator[tuple[PreparedCase, Result | Exception]]:
        for prepared in cases:
            result: Result | Exception
            try:
                with watcher.solving(prepared.name) as progress:
                    result = prepared.solve(progress)
            except Exception as error:
                result = error
            yield prepared, result

    return solve_all
