"""A run's traffic problem, made again from its links and its routes, without its input files."""

import numpy as np

from traffic_ca.analysis.run import Run
from traffic_ca.compiled import Threads
from traffic_ca.equilibrium.costs import Costs, LinkTimes, Marginal
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.network.delay_functions.bpr import BPR
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.routes.keys import arc_keys
from traffic_ca.routes.store import RouteStore
from traffic_ca.shortest_paths.oracle import Oracle

ROUNDING = 1e-9
"""Times that differ by less than this share are the same."""


def restored_problem(run: Run, store: RouteStore, threads: Threads) -> TrafficProblem:
    """The run's problem, with the trips fixed at those that it ended with. It is not for logit choice.

    At the run's flows it has the run's costs. Elsewhere it has those of `fitted_times`.
    """
    links = store.links + len(store.turn_markup)
    flow = np.zeros(store.graph.arcs)
    for block in store.blocks if links > store.links else ():
        flow += store.arc_flows(block)
    flow[: store.links] = link_values(run, "flow")
    turn_time = store.cost[:, store.links : links].min(axis=0) - store.turn_markup
    times, varies = fitted_times(run, flow[:links], np.nan_to_num(turn_time, posinf=0.0), store.slope)

    barred, more = np.isinf(store.cost), (0, store.graph.arcs - links)
    fixed = store.cost - np.pad(times.cost(flow[:links]), more)
    fixed[barred | (np.abs(fixed) < ROUNDING * store.cost)] = 0.0
    return TrafficProblem(
        oracle=Oracle.build(store.graph, sum(len(block.pairs.origin) for block in store.blocks)),
        links=links,
        times=times,
        varies=np.pad(varies, more),
        fixed=fixed,
        barred=barred,
        arc_key=arc_keys(np.where(barred, np.inf, fixed.astype(np.float32).astype(float))),  # less rounding
        blocks=store.blocks,
        trips=store.trips,
        place="Link or turn {}".format,
        threads=threads,
    )


def fitted_times(
    run: Run, flow: np.ndarray, turn_time: np.ndarray, slope: np.ndarray
) -> tuple[Costs, np.ndarray]:
    """BPR curves through the run's times, and whether each rises. `flow` is per link and congestible turn.

    Where the table's own BPR curve gives a link's time, it is that. For another delay function, and for a
    turn, it is a curve with the same time and `slope`. If the run has saved none, it is the chord
    from free flow. No convex curve is flatter, so that errs towards more noise.
    """

    def column(name: str) -> np.ndarray:
        return np.append(link_values(run, name), np.zeros(len(turn_time)))

    time, preload = np.append(link_values(run, "time"), turn_time), column("preload")
    free = np.append(link_values(run, "free_flow_time"), turn_time / (1 + DEFAULTS["alpha"]))
    alpha, beta, volume = column("alpha"), column("beta"), flow + preload
    capacity = column("capacity") * run.summary["options"]["period_hours"]
    capacity[~(capacity > 0)] = np.inf
    rises = (time > 0) & (capacity < np.inf) & (alpha * beta > 0)
    own = np.where(rises, free * (1 + alpha * (volume / capacity) ** beta), free)

    fit = np.flatnonzero((np.abs(own - time) > ROUNDING * time) & (time > 0) & (volume > 0))
    delay = np.maximum(time - free, 0.0)[fit]
    rise = delay  # slope × volume
    if len(slope):
        rise = (slope * volume)[fit]
    beta[fit] = np.maximum(rise / np.maximum(delay, ROUNDING * time[fit]), 1.0).clip(max=20)
    free[fit] = np.maximum(time[fit] - rise / beta[fit], ROUNDING * time[fit])
    alpha[fit], capacity[fit], rises[fit] = time[fit] / free[fit] - 1, volume[fit], rise > 0

    rows = np.flatnonzero(rises)
    times = LinkTimes(time, [(rows, BPR(free[rows], alpha[rows], beta[rows]))], capacity, preload)
    return Marginal(times) if run.summary["options"]["objective"] == "system" else times, rises


def link_values(run: Run, column: str) -> np.ndarray:
    """A column of numbers, with its default if the input had none. A closed link has zero."""
    values = run.links[column] if column in run.links else DEFAULTS[column]
    return np.nan_to_num(np.where(run.links["time"].notna(), values, 0.0).astype(float), posinf=np.inf)
