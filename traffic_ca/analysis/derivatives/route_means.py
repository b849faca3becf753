"""Between OD pairs and arcs, with each pair's trips divided among its routes as they are now."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.graph import Graph


@dataclass(frozen=True)
class RouteMeans:
    """The matrix [OD pair, arc] of the share of each pair's trips that uses each arc. It is never formed."""

    problem: TrafficProblem
    routes: Sequence[Routes]  # per block

    def along(self, values: np.ndarray) -> np.ndarray:
        """Per OD pair, the mean over its trips of the sum of values[class, arc] along their routes."""
        problem, means = self.problem, np.zeros(len(self.problem.trips))
        values = np.broadcast_to(values, problem.fixed.shape).copy()
        list(
            problem.threads.map(
                lambda block, routes: mean_sums(
                    problem.graph, block.pairs, routes, values[block.user_class], means[block.span]
                ),
                problem.blocks,
                self.routes,
            )
        )
        return means

    def loaded(self, trips: np.ndarray) -> np.ndarray:
        """Per arc, the flow of so many trips per OD pair. They may be negative."""
        return self.loaded_by_class(trips).sum(axis=0)

    def loaded_by_class(self, trips: np.ndarray) -> np.ndarray:
        """The same as [class, arc]."""
        problem = self.problem
        flows = problem.threads.map(
            lambda block, routes: spread(problem.graph, block.pairs, routes, trips[block.span]),
            problem.blocks,
            self.routes,
        )
        return problem.by_class(flows)


@kernel
def mean_sums(graph: Graph, pairs: ODPairs, routes: Routes, values: np.ndarray, means: np.ndarray) -> None:
    """`RouteMeans.along` for one block."""
    tail, head, by_tree = graph.tail, graph.head, np.zeros(len(graph.first_in))
    for slot in range(len(pairs.origin)):
        by_tree[graph.source[pairs.origin[slot]]] = 0.0
        for k in range(routes.first_branch[slot], routes.first_branch[slot + 1]):
            arc = routes.tree[k]
            by_tree[head[arc]] = by_tree[tail[arc]] + values[arc]
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            detours = flow = 0.0
            for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
                flow += routes.flow[route]
                for k in range(routes.first_sidetrack[route], routes.first_sidetrack[route + 1]):
                    arc = routes.sidetrack[k]
                    detours += routes.flow[route] * (by_tree[tail[arc]] + values[arc] - by_tree[head[arc]])
            means[pair] = by_tree[graph.sink[pairs.destination[pair]]] + detours / flow if flow > 0 else 0.0


@kernel
def spread(graph: Graph, pairs: ODPairs, routes: Routes, trips: np.ndarray) -> np.ndarray:
    """`RouteMeans.loaded` for one block: the steps of `mean_sums`, backwards."""
    tail, head, total = graph.tail, graph.head, np.zeros(len(graph.tail))
    arriving = np.zeros(len(graph.first_in))
    for slot in range(len(pairs.origin)):
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            flow = 0.0
            for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
                flow += routes.flow[route]
            if flow > 0:
                arriving[graph.sink[pairs.destination[pair]]] += trips[pair]
                for route in range(routes.first_route[pair], routes.first_route[pair + 1]):
                    amount = trips[pair] * (routes.flow[route] / flow)
                    for k in range(routes.first_sidetrack[route], routes.first_sidetrack[route + 1]):
                        arc = routes.sidetrack[k]
                        total[arc] += amount
                        arriving[head[arc]] -= amount
                        arriving[tail[arc]] += amount
        last, first = np.int64(routes.first_branch[slot + 1]), np.int64(routes.first_branch[slot])
        for k in range(last - 1, first - 1, -1):
            arc = routes.tree[np.uint64(k)]
            total[arc] += arriving[head[arc]]
            arriving[tail[arc]] += arriving[head[arc]]
            arriving[head[arc]] = 0.0
        arriving[graph.source[pairs.origin[slot]]] = 0.0
    return total
