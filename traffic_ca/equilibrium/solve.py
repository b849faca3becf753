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
from traffic_ca.equilibrium.drift import Drift
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.loading import Loader
from traffic_ca.equilibrium.link_based.route_sets import RouteSet, deterministic, dial_set, equilibrium_set
from traffic_ca.equilibrium.methods import Algorithm, Preset
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.problem import GapAndBounds, TrafficProblem
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.equilibrium.warm_start.presolve import presolve
from traffic_ca.options.declaration import completed

Iterate = RouteFlows | LinkFlows
Progress = Callable[[dict[str, Any]], None]

ROUTE_SET_GAP = 1e-12
"""The gap of the user equilibrium behind a route set. It is fixed, so that every run gets the same set."""

OVERTIME = 2
"""A route-based method takes at most so many iterations beyond its gap, for the flows to settle."""


class Measured(Protocol):
    """Any iterate, once its gap is known."""

    @property
    def problem(self) -> TrafficProblem: ...

    @property
    def gap_and_bounds(self) -> GapAndBounds: ...

    @property
    def state(self) -> np.ndarray: ...


@dataclass
class Monitor:
    """The stopping test, step 5 of the loop. It also keeps the history and reports progress."""

    options: SolverOptions
    progress: Progress | None = None
    started: float = field(default_factory=time.perf_counter)
    interrupted: threading.Event = field(default_factory=threading.Event)
    history: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str = "no_descent"
    drift: Drift = field(default_factory=Drift)
    overtime: int = 0  # the iterates so far that have reached the gap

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
        self.drift.note(measured.gap, x.state[: problem.links])
        limits = {
            "interrupted": self.interrupted.is_set(),
            "max_iterations": iteration >= options["max_iterations"],
            "max_seconds": options["max_seconds"] is not None and self.seconds >= options["max_seconds"],
        }
        if not measured.gap <= options["gap"]:
            self.stop_reason = next((reason for reason, holds in limits.items() if holds), "no_descent")
            return any(limits.values())
        self.stop_reason, self.overtime = "converged", self.overtime + 1
        may_go_on = isinstance(x, RouteFlows) and self.overtime <= OVERTIME and not any(limits.values())
        return not (may_go_on and self.drift.is_unsettled(measured.gap, options["gap"]))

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
    without_logit: Formulation | None = None,
) -> Iterate:
    """Iterate from the first loading until the `monitor` stops the loop, and return the last iterate.

    With `keep_least` that has each OD pair's `least` cost, whatever the method. `without_logit` is the
    problem behind an equilibrium route set, if that differs in more than its route choice.
    """

    def is_done(x: Iterate, iteration: int, step: float) -> bool:
        if isinstance(x, RouteFlows):
            x.generate_columns(keep_least)  # only here has the loop let go of the last iterate's routes
        return monitor(x, iteration, step)

    first = partial(
        _first_loading, formulation, algorithm.preset, monitor, warm, without_logit or formulation
    )
    # The first iterate gets no name, which would keep it in memory. A step that overflows is cut.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        x = descend(first(), algorithm.subproblem(), algorithm.step_rule(), is_done)[0]
    if isinstance(x, RouteFlows):
        x.load()
    return x


def _first_loading(
    formulation: Formulation,
    preset: Preset,
    monitor: Monitor,
    warm: WarmStart | None,
    without_logit: Formulation,
) -> Iterate:
    """The first iterate: from an earlier run's routes, or else its link flows, or else an empty network."""
    problem, gap = formulation.problem, monitor.options["gap"]
    problem.searched.origins = 0
    start = None
    if warm and warm.has_routes and problem.theta is None:
        start = presolve(RouteFlows.of(problem, warm.routes(formulation), gap))
    if preset.on_routes:
        return load_incrementally(problem, gap, start)
    route_set, flow = _route_set(formulation, without_logit, monitor, warm)
    loader = Loader(problem, _parts_of_blocks(problem, preset.parts), route_set, flow)
    if start is not None:
        return LinkFlows(loader, loader.adopt(load_incrementally(problem, gap, start)), problem.times)
    return LinkFlows(loader, loader.respond(problem.times.cost(flow))[0], problem.times)


def _route_set(
    formulation: Formulation, without_logit: Formulation, monitor: Monitor, warm: WarmStart | None
) -> tuple[RouteSet | None, np.ndarray]:
    """The routes of logit choice, if the model has it, and the link flows for a link-based method's start."""
    problem, logit = formulation.problem, formulation.model["route_choice"]
    flow = warm.link_flows(problem) if warm else np.zeros(problem.links)
    if logit is None or problem.theta is None:
        return None, flow
    if logit.routes == "dial":
        return dial_set(formulation), flow
    options = completed(SolverOptions, {"gap": ROUTE_SET_GAP, "max_iterations": 200}, "solve()")
    options["max_seconds"] = monitor.options["max_seconds"]
    own = Monitor(options, started=monitor.started, interrupted=monitor.interrupted)
    x = solve(deterministic(without_logit), Algorithm.of(options), own, warm)
    route_set = equilibrium_set(formulation, x.cost, x.gap_and_bounds.gap)
    return route_set, flow if warm and not warm.has_routes else x.state[: problem.links]


def _parts_of_blocks(problem: TrafficProblem, parts: int) -> np.ndarray:
    """Divide the blocks into about so many parts, none with two classes. Returns the part of each."""
    user_class = np.array([block.user_class for block in problem.blocks], int)
    group = np.arange(len(user_class)) * max(parts // len(problem.fixed), 1) // max(len(user_class), 1)
    return np.unique(group * len(problem.fixed) + user_class, return_inverse=True)[1]
