"""Running the CA loop on a traffic problem: the first loading, the history, and when to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from math import ceil, inf
from typing import Any, Protocol

import numpy as np

from traffic_ca.ca.loop import descend
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.loading import Loader
from traffic_ca.equilibrium.link_based.logit import efficient_bushes
from traffic_ca.equilibrium.methods import Algorithm, Preset
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.problem import GapAndBounds, TrafficProblem
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.equilibrium.warm_start.presolve import presolve

Iterate = RouteFlows | LinkFlows
Progress = Callable[[dict[str, Any]], None]


class Measured(Protocol):
    """Any iterate, once its gap is known."""

    @property
    def problem(self) -> TrafficProblem: ...

    @property
    def gap_and_bounds(self) -> GapAndBounds: ...


@dataclass
class Monitor:
    """The stopping test, step 5 of the loop. It also keeps the history and reports progress."""

    options: SolverOptions
    progress: Progress | None = None
    started: float = field(default_factory=time.perf_counter)
    interrupted: threading.Event = field(default_factory=threading.Event)
    history: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str = "no_descent"

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def __call__(self, x: Measured, iteration: int, step: float) -> bool:
        """Record an iterate, and return whether to stop at it."""
        measured, problem, options = x.gap_and_bounds, x.problem, self.options
        bound = self.history[-1]["lower_bound"] if self.history else -inf
        self.history.append({
            "iteration": iteration,
            "seconds": self.seconds,
            "relative_gap": max(measured.gap, 0.0),
            "objective": measured.objective,
            "lower_bound": float(np.maximum(bound, measured.lower_bound)),
            "step": step,
            "oracle_calls": ceil(problem.searched.origins / max(problem.origins, 1)),
        })  # fmt: skip
        if self.progress:
            self.progress(dict(self.history[-1]))
        reasons = {
            "converged": measured.gap <= options["gap"],
            "interrupted": self.interrupted.is_set(),
            "max_iterations": iteration >= options["max_iterations"],
            "max_seconds": options["max_seconds"] is not None and self.seconds >= options["max_seconds"],
        }
        self.stop_reason = next((reason for reason, holds in reasons.items() if holds), "no_descent")
        return any(reasons.values())

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """A first Ctrl-C ends the run after its iteration. A second one is not caught."""

        def interrupt(*_: object) -> None:
            self.interrupted.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        try:
            if ours:
                signal.signal(signal.SIGINT, interrupt)
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def solve(
    formulation: Formulation,
    algorithm: Algorithm,
    monitor: Monitor,
    warm: WarmStart | None = None,
    keep_least: bool = False,
) -> Iterate:
    """Iterate from the first loading until the `monitor` stops the loop, and return the last iterate.

    With `keep_least` that has each OD pair's `least` cost, whatever the method.
    """

    def is_done(x: Iterate, iteration: int, step: float) -> bool:
        if isinstance(x, RouteFlows):
            x.generate_columns(keep_least)  # only here has the loop let go of the last iterate's routes
        return monitor(x, iteration, step)

    first = partial(_first_loading, formulation, algorithm.preset, monitor.options["gap"], warm)
    # The first iterate gets no name, which would keep it in memory. A step that overflows is cut.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return descend(first(), algorithm.subproblem(), algorithm.step_rule(), is_done)[0]


def _first_loading(formulation: Formulation, preset: Preset, gap: float, warm: WarmStart | None) -> Iterate:
    """The first iterate: from an earlier run's routes, or else its link flows, or else an empty network."""
    problem = formulation.problem
    problem.searched.origins = 0
    start = None
    if warm and warm.has_routes and problem.theta is None:
        start = presolve(RouteFlows.of(problem, warm.routes(formulation), gap))
    if preset.on_routes:
        return load_incrementally(problem, gap, start)
    bushes = None if problem.theta is None else efficient_bushes(formulation)
    loader = Loader(problem, _parts_of_blocks(problem, preset.parts), bushes)
    if start is not None:
        return LinkFlows(loader, loader.adopt(load_incrementally(problem, gap, start)), problem.times)
    flow = warm.link_flows(problem) if warm else np.zeros(problem.links)
    return LinkFlows(loader, loader.respond(problem.times.cost(flow))[0], problem.times)


def _parts_of_blocks(problem: TrafficProblem, parts: int) -> np.ndarray:
    """Divide the blocks into about so many parts, none with two classes. Returns the part of each."""
    user_class = np.array([block.user_class for block in problem.blocks], int)
    group = np.arange(len(user_class)) * max(parts // len(problem.fixed), 1) // max(len(user_class), 1)
    return np.unique(group * len(problem.fixed) + user_class, return_inverse=True)[1]
