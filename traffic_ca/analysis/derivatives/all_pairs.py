"""Derivatives by the trips between every two zones. A pair that has none yet takes its shortest route."""

from collections.abc import Iterator

import numpy as np

from traffic_ca.analysis.derivatives.linearisation import Adjoint, Linearisation
from traffic_ca.analysis.derivatives.route_means import mean_sums, spread
from traffic_ca.equilibrium.route_based.iterate import with_shortest_routes
from traffic_ca.routes.blocks import Block, ODPairs
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.simd import SLOTS


def by_all_trips(linear: Linearisation, adjoint: Adjoint) -> np.ndarray:
    """[class, origin, destination]: the derivative by a car equivalent. NaN where there is no route."""
    graph, ends = linear.x.problem.graph, linear.formulation.pair_ends()
    zones = np.arange(len(graph.source))
    cells = np.full((len(linear.x.flow), len(zones), len(zones)), np.nan)
    cells[ends], cells[:, zones, zones] = linear.by_trips(adjoint), 0.0
    for where, pairs, routes in _shortest_routes(linear, np.isnan(cells)):
        sums = np.empty(len(pairs.destination))
        mean_sums(graph, pairs, routes, adjoint.along[where[0]], sums)
        cells[where] = sums
    return cells


def load_all_trips(linear: Linearisation, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per arc, the flow of these [class, zone, zone] trips before rerouting; and which lack a route."""
    graph, ends = linear.x.problem.graph, linear.formulation.pair_ends()
    loaded, is_left = linear.means.loaded(cells[ends] * linear.trips_made), cells != 0
    zones = np.arange(len(graph.source))
    is_left[ends] = is_left[:, zones, zones] = False
    for where, pairs, routes in _shortest_routes(linear, is_left.copy()):
        loaded += spread(graph, pairs, routes, cells[where])
        is_left[where] = False
    return loaded, is_left


def _shortest_routes(
    linear: Linearisation, wanted: np.ndarray
) -> Iterator[tuple[tuple[int, np.ndarray, np.ndarray], ODPairs, Routes]]:
    """Block by block, those of the `wanted` cells that have a route: where they are, and that route."""
    problem, graph, nothing = linear.x.problem, linear.x.problem.graph, np.empty(0, np.uint32)
    blocks = [
        Block(0, k, ODPairs(origins[start : start + SLOTS], nothing, nothing), slice(0))
        for k, origins in enumerate(
            np.flatnonzero(rows).astype(np.uint32) for rows in np.asarray(wanted.any(axis=2))
        )
        for start in range(0, len(origins), SLOTS)
    ]

    def traced(block: Block, label: np.ndarray, cost: np.ndarray) -> tuple:
        k, origin = block.user_class, block.pairs.origin
        chosen = wanted[k, origin] & np.isfinite(label[graph.sink, : len(origin)].T)
        slot, destination = np.nonzero(chosen)
        pairs = ODPairs.of(origin, chosen.sum(axis=1), destination.astype(np.uint32))
        routes = with_shortest_routes(
            problem, block._replace(pairs=pairs), Routes.none(graph, pairs), np.ones(len(slot)), label, cost
        )
        return (k, origin[slot], destination), pairs, routes

    return problem.search(linear.x.cost, traced, blocks)
