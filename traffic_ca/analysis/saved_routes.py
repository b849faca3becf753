"""The routes that a run keeps, and a warm start from them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.zone_connectors import free_connectors
from traffic_ca.compiled import Threads
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.equilibrium.solve import Iterate
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.network.matching import match_one_to_one
from traffic_ca.network.network import Network
from traffic_ca.routes.store import RouteStore
from traffic_ca.tables import ids

MOST_KEPT = 2e7
"""A link-based run keeps its routes up to so many OD pairs × loadings, or so many entries of bushes."""


class SavedRoutes(Mapping[str, np.ndarray]):
    """The routes of a solved problem, as the mapping of arrays that routes.npz holds.

    A link-based method has to find its routes again, so that waits until they are first needed.
    """

    def __init__(self, formulation: Formulation, x: Iterate) -> None:
        problem = formulation.problem
        cost = np.where(problem.barred, np.inf, x.cost)
        zones = ids.canonical(formulation.zones.ids).astype(str)
        links, total = len(formulation.network.links), x.state[: problem.links]
        markup = (x.time - formulation.times.cost(total))[links:]
        later = markup, formulation.times.slope(total), np.empty(0) if problem.theta is None else x.least
        free = free_connectors(formulation).ravel()
        self._bare = RouteStore(problem.graph, links, zones, cost, problem.blocks, x.trips, (), *later, free)
        self._source = x.routes if isinstance(x, RouteFlows) else x

    @property
    def is_small(self) -> bool:
        """Whether the routes are few enough to keep when no analysis has asked for them."""
        x = self._source
        if isinstance(x, list):
            return True
        size = len(x.loading.values) if x.loader.bushes else len(x.trips) * len(x.loading.weights)
        return size <= MOST_KEPT

    @cached_property
    def store(self) -> RouteStore:
        x = self._source
        if isinstance(x, list):
            return replace(self._bare, flows=x)
        if x.loader.bushes is not None:
            return replace(self._bare, flows=x.bushes)
        with Threads(x.problem.threads.count) as threads:
            loader = replace(x.loader, problem=replace(x.problem, threads=threads))
            return replace(self._bare, flows=loader.replay(x.loading.weights))

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return self.store.arrays()

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._arrays,)


def route_store(run: Run) -> RouteStore | None:
    """A run's routes, if it kept them. Those from a file are checked; those still in memory need no check."""
    if isinstance(run._routes, SavedRoutes) and run._routes.store.links == len(run.links):
        return run._routes.store
    return None if run._routes is None else RouteStore.of(run._routes, len(run.links))


def warm_start(run: Run, network: Network) -> WarmStart:
    """A start from `run` for an assignment on `network`.

    Links are matched by their end nodes and their order among parallel links: a route needs no more.
    """
    ends = [network.node_rows(run.links[end]) for end in ("from_node", "to_node")]
    link_now = match_one_to_one(ends, [network.tail, network.head])
    flow = np.zeros(len(network.links))
    flow[link_now[link_now >= 0]] = np.nan_to_num(run.links["flow"].to_numpy(float)[link_now >= 0])
    store = route_store(run)
    return WarmStart(link_now, flow, [each["name"] for each in run.summary["classes"]], store)


def start_from(formulation: Formulation, x: RouteFlows) -> WarmStart:
    """A warm start from the iterate x, for other trips or costs on the same links."""
    links, names = np.arange(len(formulation.network.links)), [each.name for each in formulation.classes]
    return WarmStart(links, x.state[links], names, SavedRoutes(formulation, x).store)
