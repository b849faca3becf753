"""How far one run is from the exact equilibrium. It is measured by solving on, where the routes are kept."""

from collections import deque
from typing import NamedTuple

import numpy as np

from traffic_ca.analysis.noise.restoring import fitted_times, link_values, restored_problem
from traffic_ca.analysis.run import Run
from traffic_ca.ca.loop import descend
from traffic_ca.compiled import Threads
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.drift import EXACT_GAP
from traffic_ca.equilibrium.methods import METHODS, Algorithm
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.first_loading import load_incrementally
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.warm_start.copying import BlockRoutes, Renumbering, copy_routes
from traffic_ca.routes.blocks import origin_slots
from traffic_ca.routes.store import RouteStore

FURTHER, LOOSEST_GOAL, MOST_ITERATIONS = 1e-4, 1e-8, 30
"""Solving on aims at this share of the run's gap, and at least at this gap, within so many iterations."""

NOISE_PER_GAP = 20
"""A total is taken to be uncertain by so many times the gap. On the public networks it was 0.2 to 16."""

SHARE_OF_BOUND, ON_FLAT_LINKS = 0.5, 20
"""With only the gap to go by, a link's error is taken to be this share of its bound. Where the time hardly
rises that is vast, and it is at most so many times √(gap × its flow × the largest flow)."""

LEFT_OVER = 0.02
"""After solving on, a link's error is its last step, and this share of what the gap alone would suggest."""


class RunError(NamedTuple):
    """A run's flows less the exact ones, as far as that is known."""

    measured: np.ndarray  # per link, with its sign
    doubt: np.ndarray  # per link, by how much more the flow may be off, either way
    cost: float  # by how much the cost of all trips may be off, in vehicles × time units
    method: str  # "solved_on", or "gap" if there is only the gap to go by


def run_error(run: Run, store: RouteStore | None) -> RunError:
    """Estimate the error of a run, whose routes are `store` if it has kept them."""
    flow, gap, options = link_values(run, "flow"), run.relative_gap, run.summary["options"]
    total_cost = dot(flow, link_values(run, "cost"))
    by_gap = NOISE_PER_GAP * gap * total_cost
    if options["route_choice"]:
        return RunError(0 * flow, _misplaced(flow, gap), by_gap, "gap")
    if store is None or not store.blocks or gap <= EXACT_GAP:
        return RunError(0 * flow, _bounded(run, flow, gap, total_cost), by_gap, "gap")

    with Threads() as threads, np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        problem, goal = restored_problem(run, store, threads), np.clip(FURTHER * gap, EXACT_GAP, LOOSEST_GOAL)
        # A link-based method's routes are many and poor: starting afresh is faster.
        x, step = _solved_on(problem, store if METHODS[run.summary["method"]].on_routes else None, goal)
        saving = problem.least_costs(np.where(problem.barred, 0.0, store.cost)) - x.least
    pce = [each["pce"] for each in run.summary["classes"]]
    cost = abs(sum(dot(store.trips[b.span], saving[b.span]) / pce[b.user_class] for b in store.blocks))
    left = max(x.gap_and_bounds.gap, EXACT_GAP)
    doubt = abs(step[: len(flow)]) + LEFT_OVER * _bounded(run, flow, left, total_cost)
    cost += by_gap * left / gap
    if options["elastic"] or "distribution" in run.summary:  # solving on has left the trips as they were
        # They would follow the pairs' costs, which can be further off than the gap.
        share = gap + dot(store.trips, abs(saving)) / max(total_cost, 1e-300)
        doubt, cost = doubt + _misplaced(flow, share), cost + by_gap
    if options["objective"] == "system" or options["junctions"]:  # these costs only stand in for the true
        cost += by_gap
    error = flow - x.state[: len(flow)]
    # The split chose these flows, and the solver's are arbitrary. They are about as exact as the roads'.
    error[store.free_links] = doubt[store.free_links] = 0.0
    doubt[store.free_links] = (abs(error) + doubt).max()
    return RunError(error, doubt, cost, "solved_on")


def _solved_on(
    problem: TrafficProblem, start: RouteStore | None, goal: float
) -> tuple[RouteFlows, np.ndarray]:
    """Newton's method from these routes, or else afresh. Returns the last iterate, and the flows' last step.

    The step is scaled by the root of the gap's fall over it, to stand for the error that is left.
    """
    recent: deque[tuple[np.ndarray, float]] = deque(maxlen=2)

    def first() -> RouteFlows:
        if start is None:
            return load_incrementally(problem, goal)
        sources = [BlockRoutes(block.pairs, start.routes(block)) for block in start.blocks]
        routes = copy_routes(problem, origin_slots(start.blocks), sources, Renumbering.none(problem.graph))
        return RouteFlows.of(problem, routes, goal)

    def is_done(x: RouteFlows, iteration: int, _: float) -> bool:
        x.generate_columns(keep_least=True)
        recent.append((x.state, max(x.gap_and_bounds.gap, 1e-16)))
        return x.gap_and_bounds.gap <= goal or iteration >= MOST_ITERATIONS

    newton = Algorithm(METHODS["truncated-newton"], "armijo", {})
    x = descend(first(), newton.subproblem(), newton.step_rule(), is_done)[0]
    (before, gap_before), (after, gap) = recent[0], recent[-1]
    return x, (after - before) * np.sqrt(min(gap / gap_before, 1.0))


def _bounded(run: Run, flow: np.ndarray, gap: float, total_cost: float) -> np.ndarray:
    """Per link, the error that a gap leaves room for, since Σ slope × error² is at most the excess cost."""
    slope = np.maximum(fitted_times(run, flow, np.empty(0), np.empty(0))[0].slope(flow), 1e-100)
    held = ON_FLAT_LINKS * np.sqrt((flow + flow.mean()) * flow.max())
    return np.sqrt(gap) * np.minimum(SHARE_OF_BOUND * np.sqrt(total_cost / slope), held)


def _misplaced(flow: np.ndarray, share: float) -> np.ndarray:
    """Per link, the error if this share of all traffic is misplaced, which a gap of logit or demand means."""
    return 10 * share * np.sqrt(flow * flow.max(initial=0))
