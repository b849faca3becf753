"""Listing the routes of one OD pair, with their flows."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import route_store
from traffic_ca.compiled import Threads
from traffic_ca.errors import InputError, shown
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.proportion import Proportioned, proportioned
from traffic_ca.shortest_paths.graph import star
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.tables import ids


class RouteListing:
    """Lists a run's routes. They are split in proportion once, when the first OD pair is asked for."""

    def __init__(self, run: Run) -> None:
        if (store := route_store(run)) is None:
            raise InputError(
                "This run keeps no routes: its routes.npz is gone, or a link-based method found too "
                "many to keep. "
                "Solve it again with the default method."
            )
        self.links, self.summary = run.links, run.summary
        self.store = store

    @cached_property
    def _proportioned(self) -> Proportioned:
        with Threads() as threads:
            oracle, flow = Oracle(self.store.graph, None), self.links["flow"].to_numpy(float)
            return proportioned(self.store, oracle, flow, self.summary["relative_gap"], threads)

    def of(self, origin: Any, destination: Any, most: int) -> pd.DataFrame:
        """The routes between two zones: per class, the `most` that have the largest flows."""
        start, end = ids.positions([origin, destination], self.store.zones)
        if min(start, end) < 0:
            raise InputError(f"The run has no zone {shown(origin if start < 0 else destination)}.")
        rows = []
        for block in self.store.blocks:
            pairs, user_class = block.pairs, self.summary["classes"][block.user_class]
            of_origin = np.repeat(pairs.origin, np.diff(pairs.first_pair)) == start
            for pair in np.flatnonzero(of_origin & (pairs.destination == end)):
                trips = self.store.trips[block.span][pair] / user_class["pce"]
                bushes = (each for each in self._proportioned.bushes(block) if each.end[pair])
                for share, arcs in islice(
                    (route for each in bushes for route in _likeliest(each, each.end[pair])), most
                ):
                    cost = self.store.cost[block.user_class, arcs].sum()
                    rows.append((user_class["name"], trips * share, cost, *self._named(arcs)))
        routes = pd.DataFrame(rows, columns=["class", "flow", "cost", "links", "nodes"])
        return routes if self.summary["classes"][0]["name"] else routes.drop(columns="class")

    def _named(self, arcs: list[int]) -> tuple[list[Any], list[Any]]:
        """A route's link ids and node ids."""
        links = self.links.iloc[[arc for arc in arcs if arc < len(self.links)]]
        keys = links["link_id"].tolist()
        if "direction" in links:
            keys = list(zip(keys, links["direction"].tolist(), strict=True))
        return keys, [*links["from_node"].iloc[:1].tolist(), *links["to_node"].tolist()]


def _likeliest(bushes: Bushes, end: int) -> Iterator[tuple[float, list[int]]]:
    """The routes to a vertex with their shares, the largest first, by a best-first search backwards."""
    shares, (first, entering) = bushes.shares(), star(bushes.head, bushes.vertices)
    queue: list[tuple[float, int, list[int]]] = [(-1.0, end, [])]
    while queue:
        share, vertex, arcs = heapq.heappop(queue)
        if vertex == 0:
            yield -share, arcs
        for entry in entering[first[vertex] : first[vertex + 1]]:
            if shares[entry] > 0:
                heapq.heappush(
                    queue, (share * shares[entry], bushes.tail[entry], [int(bushes.arc[entry]), *arcs])
                )
