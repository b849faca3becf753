"""Skims: the cost, time, distance and toll between every two zones."""

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.equilibrium.problem import Problem
from traffic_ca.routing.graph import Graph
from traffic_ca.routing.lanes import LANES
from traffic_ca.routing.tracing import KNOWN, last_arcs, trace

NAMES = "cost", "time", "distance", "toll"


def along_cheapest(problem: Problem, cost: np.ndarray, values: np.ndarray, skip: np.ndarray) -> np.ndarray:
    """[NAMES, origin, destination]: the least cost, and values[arc] summed along its route except where
    `skip`.
    """
    graph, search = problem.graph, problem.oracle.priced(cost)
    skims = np.full((len(NAMES), *skip.shape), np.inf)

    def fill(first: int) -> None:
        label = search(graph.source[first : first + LANES])
        _sum_along(graph, cost, values, label, last_arcs(graph, cost, label), first, skip, skims)

    list(problem.threads.map(fill, range(0, len(skip), LANES)))
    skims[:, np.arange(len(skip)), np.arange(len(skip))] = 0.0
    return skims


def means(bushes: Bushes, shares: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[pair, value]: values[arc] summed along each route, and averaged by route flow."""
    totals = np.zeros((bushes.vertices, values.shape[1]))
    _average(bushes, shares, values, totals)
    return totals[bushes.end]


@kernel
def _average(bushes: Bushes, shares: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    arc, tail, head, _, _ = bushes
    for entry in range(len(arc)):
        for k in range(len(NAMES) - 1):
            totals[head[entry], k] += shares[entry] * (totals[tail[entry], k] + values[arc[entry], k])


@kernel
def _sum_along(
    graph: Graph,
    cost: np.ndarray,
    values: np.ndarray,
    label: np.ndarray,
    last: np.ndarray,
    first: int,
    skip: np.ndarray,
    skims: np.ndarray,
) -> None:
    tail, head, first_in, in_arc, _, _, source, sink = graph
    totals, visit, walk = (
        np.zeros((len(label), len(NAMES) - 1)),
        np.zeros(len(label), np.int64),
        np.empty(len(label), np.uint32),
    )
    for origin in range(first, min(first + LANES, len(source))):
        lane = origin - first
        visit[source[origin]] = KNOWN + lane
        for k in range(len(NAMES) - 1):
            totals[source[origin], k] = 0.0
        for destination in range(len(sink)):
            end = sink[destination]
            skims[0, origin, destination] = label[end, lane]
            if label[end, lane] < np.inf and not skip[origin, destination]:
                for step in range(
                    trace(first_in, in_arc, tail, cost, label, last, lane, end, visit, walk) - 1, -1, -1
                ):
                    arc = walk[step]
                    visit[head[arc]] = KNOWN + lane
                    for k in range(len(NAMES) - 1):
                        totals[head[arc], k] = totals[tail[arc], k] + values[arc, k]
                for k in range(len(NAMES) - 1):
                    skims[k + 1, origin, destination] = totals[end, k]
