"""Running the CA loop on a traffic problem: the first loading, the history, and when to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Any

import numpy as np

from traffic_ca.ca.loop import descend
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.loading import Loader
from traffic_ca.equilibrium.link_based.logit import efficient_bushes
from traffic_ca.equilibrium.methods import Choice, Method
from traffic_ca.equilibrium.options import SolverOptions
from traffic_ca.equilibrium.problem import Problem
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.equilibrium.warm_start.presolve import with_head_start

Iterate = RouteFlows | LinkFlows
Progress = Callable[[dict[str, Any]], None]


@dataclass
class Watch:
    """Step 5 of the loop. It also keeps the history."""

    options: SolverOptions
    progress: Progress | None = None
    started: float = field(default_factory=time.perf_counter)
    interrupted: threading.Event = field(default_factory=threading.Event)
    history: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str = "no_descent"

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def __call__(self, x: Iterate, iteration: int, step: float) -> bool:
        standing, problem, options = x.standing, x.problem, self.options
        bound = self.history[-1]["lower_bound"] if self.history else -inf
        self.history.append({
            "iteration": iteration,
            "seconds": self.seconds,
            "relative_gap": max(standing.gap, 0.0),
            "objective": standing.objective,
            "lower_bound": float(np.maximum(bound, standing.lower_bound)),
            "step": step,
            "oracle_calls": ceil(problem.searched.origins / max(problem.origins, 1)),
        })  # fmt: skip
        if self.progress:
            self.progress(dict(self.history[-1]))
        reasons = {
            "converged": standing.gap <= options["gap"],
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


def solve(formulation: Formulation, choice: Choice, watch: Watch, warm: WarmStart | None = None) -> Iterate:
    # A trial step may overflow, and is then cut.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        return descend(
            _first_loading(
                formulation, choice.method, watch.options["gap"], warm
            ),  # a name would keep it alive
            choice.subproblem(),
            choice.step_rule(),
            watch,
        )[0]


def _first_loading(formulation: Formulation, method: Method, gap: float, warm: WarmStart | None) -> Iterate:
    problem = formulation.problem
    problem.searched.origins = 0
    routes = warm.routes(formulation) if warm and problem.theta is None else None
    if routes is not None:
        routes = with_head_start(problem, routes)
    if method.on_routes:
        return RouteFlows.first(problem, gap, routes)
    bushes = None if problem.theta is None else efficient_bushes(formulation)
    loader = Loader(problem, _parts(problem, method.parts), bushes)
    if routes is not None:
        return LinkFlows(loader, loader.adopt(RouteFlows.first(problem, gap, routes)), problem.times)
    flow = warm.flow if warm else np.zeros(problem.links)
    return LinkFlows(loader, loader.respond(problem.times.cost(flow))[0], problem.times)


def _parts(problem: Problem, parts: int) -> np.ndarray:
    """Each block's part: about so many in all, and none with two classes."""
    user_class = np.array([block.user_class for block in problem.blocks], int)
    slot = np.arange(len(user_class)) * max(parts // len(problem.fixed), 1) // max(len(user_class), 1)
    return np.unique(slot * len(problem.fixed) + user_class, return_inverse=True)[1]
