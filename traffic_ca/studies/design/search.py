"""The search for a design. The problem is not convex, so it descends from several starts."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple, Self

import numpy as np

from traffic_ca.analysis.derivatives.kept_model import KeptModel
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.solve import Monitor, Progress
from traffic_ca.errors import InputError
from traffic_ca.options.declaration import completed
from traffic_ca.studies.design.descent import FINE, ROUGH, descend, refine
from traffic_ca.studies.design.objective import Objective
from traffic_ca.studies.design.system_optimum import first_best_tolls
from traffic_ca.studies.design.variables import Variables
from traffic_ca.studies.equilibria import CutShort

REFINEMENT, FAILED = "refinement", "failed"

_FAILURES = InputError, ArithmeticError, RuntimeError
"""Costs that overflow, and derivatives that cannot be solved for. They end one start, not the search."""


class Reached(NamedTuple):
    """The result of the descent from one start. It has no design if it ended before any equilibrium."""

    name: str
    design: np.ndarray | None
    objective: float
    equilibria: int
    stop_reason: str


@dataclass(frozen=True, eq=False)
class Start:
    """A descent from one design, with all its input, so that it can be sent to a Dask worker."""

    name: str
    design: np.ndarray
    model: KeptModel
    variables: Variables
    options: dict[str, Any]
    """The `seed`, the `deadline` in seconds since the epoch or None, and perhaps `threads`."""

    def with_options(self, **options: Any) -> Self:
        return replace(self, options=self.options | options)

    def solve(self, progress: Progress | None = None) -> Reached:
        clock = new_clock(self.options["deadline"])
        today = replace(self.model, threads=self.options.get("threads", self.model.threads)).formulate()
        objective = Objective(today, self.variables, clock, progress and partial(self._tell, progress))
        with today.problem.threads, clock.catching_interrupts():
            try:
                if self.name == REFINEMENT:
                    best = refine(objective, self.design, np.random.default_rng(self.options["seed"]))
                else:
                    best = descend(objective, self.design, ROUGH)
                reason = "interrupted" if clock.interrupted.is_set() else "converged"
            except (CutShort, *_FAILURES) as stop:
                reason = str(stop) if isinstance(stop, CutShort) else FAILED
                if objective.best is None:
                    return Reached(self.name, None, np.inf, 0, reason)
                best = objective.best
        return Reached(self.name, best.design, best.objective, objective.equilibria, reason)

    def _tell(self, progress: Progress, equilibria: int, objective: float) -> None:
        progress({"start": self.name, "equilibria": equilibria, "objective": objective, "stop_reason": None})


StartSolver = Callable[[Iterable[Start]], Iterator[tuple[Start, Reached | Exception]]]
"""Solves starts on a cluster, and yields each with its result or its failure, in any order."""


@dataclass(eq=False)
class Search:
    """The starts, and then the refinement of the best. Whenever it is stopped, it has a `best` design."""

    model: KeptModel
    variables: Variables
    before: float  # the vehicle time with no design
    options: dict[str, Any]  # `starts`, and those of `Start`
    progress: Progress | None = None
    reached: dict[str, Reached] = field(default_factory=dict, init=False)
    stop_reason: str = field(default="converged", init=False)
    warnings: list[str] = field(default_factory=list, init=False)

    @property
    def in_order(self) -> list[Reached]:
        """The starts that have a design, by their numbers, and then the refinement."""
        found = (each for each in self.reached.values() if each.design is not None)
        return sorted(found, key=lambda each: np.inf if each.name == REFINEMENT else int(each.name))

    @property
    def best(self) -> np.ndarray:
        """The best design so far. Of equally good ones, the refined one or else the earliest.

        It is the least change if no start has done as well as that, as after an early Ctrl-C.
        """
        found = sorted(self.in_order, key=lambda each: each.name != REFINEMENT)
        unchanged = np.inf if self.variables.least.any() else self.before
        least = min([unchanged, *(each.objective for each in found)])
        designs = [each.design for each in found if each.objective <= least + 10 * FINE * abs(least)]
        return next((design for design in designs if design is not None), self.variables.least)

    def run_elsewhere(self, solver: StartSolver) -> None:
        """Have the starts solved, as on a cluster. Any that fail there are left to `run`."""
        for start, outcome in solver(self._starts()):
            if isinstance(outcome, Exception):
                self.warnings.append(
                    f"Start {start.name} failed on the cluster, so it was run here: {outcome}"
                )
            else:
                self._note(outcome)

    def run(self) -> None:
        """Solve the starts that are left, and refine the best."""
        for start in self._starts():
            self._note(start.solve(self.progress))
        if self.stop_reason == "converged":
            self._note(self._start(REFINEMENT, self.best).solve(self.progress))

    def _starts(self) -> Iterator[Start]:
        for number, design in enumerate(islice(self._first_designs(), self.options["starts"]), 1):
            if self.stop_reason == "converged" and str(number) not in self.reached:
                yield self._start(str(number), design)

    def _first_designs(self) -> Iterator[np.ndarray]:
        """Where the descents start: the least change, any first-best tolls, the upper bounds, then at random.

        Bounds are often far wider than any good design, so two in three of the random ones are drawn nearer
        to the least change.
        """
        random, variables = np.random.default_rng(self.options["seed"]), self.variables
        yield (least := variables.least)
        tolls = first_best_tolls(self.model, variables, new_clock(self.options["deadline"]))
        if tolls is not None:
            yield tolls
        yield variables.upper
        for reach in cycle((1.0, 0.3, 0.05)):
            yield least + reach * (random.uniform(variables.lower, variables.upper) - least)

    def _start(self, name: str, design: np.ndarray) -> Start:
        return Start(name, design, self.model, self.variables, self.options)

    def _note(self, reached: Reached) -> None:
        self.reached[reached.name] = reached
        if reached.stop_reason == FAILED:
            self.warnings.append(
                f"The search ({reached.name}) met a design whose equilibrium or derivatives could not be "
                "found, and went no further from there. Narrower bounds may avoid that."
            )
        elif reached.stop_reason != "converged":
            self.stop_reason = reached.stop_reason
        if self.progress and reached.design is not None:
            self.progress(as_row(reached))


def as_row(reached: Reached) -> dict[str, Any]:
    """A start's row in the summary's `starts`, which `progress` gets too."""
    figures = {name: getattr(reached, name) for name in ("equilibria", "objective", "stop_reason")}
    return {"start": reached.name, **figures}


def new_clock(deadline: float | None = None) -> Monitor:
    """A clock that runs out at the `deadline`, in seconds since the epoch."""
    max_seconds = None if deadline is None else max(deadline - time.time(), 0.0)
    return Monitor(completed(SolverOptions, {"max_seconds": max_seconds}, "optimize()"))
