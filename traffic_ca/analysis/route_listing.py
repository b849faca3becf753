"""Listing the routes of one OD pair, with their flows."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import route_store
from traffic_ca.compiled import Threads
from traffic_ca.errors import InputError, shown
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.split import Split, split
from traffic_ca.shortest_paths.graph import star
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.tables import ids


class RouteListing:
    """Lists a run's routes. Its flows are split once, when the first OD pair is asked for."""

    def __init__(self, run: Run) -> None:
        if (store := route_store(run)) is None:
            raise InputError(
                "This run keeps no routes: its routes.npz is gone, or a link-based method found too "
                "many to keep. "
                "Solve it again with the default method."
            )
        self.links, self.summary = run.links, run.summary
        self.store = store
        self._last: tuple[int, list[_Ranking]] = (-1, [])

    @cached_property
    def _split(self) -> Split:
        with Threads() as threads:
            return split(self.store, Oracle(self.store.graph, None), self.summary["relative_gap"], threads)

    @cached_property
    def _cost(self) -> np.ndarray:
        """[class, arc]: what drivers pay. The system optimum chose its routes by marginal costs instead."""
        if self.summary["options"]["objective"] != "system":
            return self.store.cost
        markup = np.append(self.links["first_best_toll"].to_numpy(float), self.store.turn_markup)
        return self.store.cost - np.pad(markup, (0, self.store.graph.arcs - len(markup)))

    def _rankings(self, block: Block) -> list["_Ranking"]:
        """A block's bushes. The last block's are kept, as the next OD pair often has the same origin."""
        last = self._last
        if last[0] != block.number:
            last = self._last = block.number, [_Ranking(*each) for each in self._split.bushes(block)]
        return last[1]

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
                found = (each.routes(int(pair)) for each in self._rankings(block))
                for flow, arcs in islice(heapq.merge(*found, key=itemgetter(0), reverse=True), most):
                    cost = self._cost[block.user_class, arcs].sum()
                    rows.append((user_class["name"], flow / user_class["pce"], cost, *self._named(arcs)))
        routes = pd.DataFrame(rows, columns=["class", "flow", "cost", "links", "nodes"])
        return routes if self.summary["classes"][0]["name"] else routes.drop(columns="class")

    @cached_property
    def _names(self) -> list[tuple[Any, Any, Any]]:
        """Per link: its id, or its id and direction, and the ids of its two nodes."""
        links, keys = self.links, self.links["link_id"].tolist()
        if "direction" in links:
            keys = list(zip(keys, links["direction"].tolist(), strict=True))
        return list(zip(keys, links["from_node"].tolist(), links["to_node"].tolist(), strict=True))

    def _named(self, arcs: list[int]) -> tuple[list[Any], list[Any]]:
        """A route's link ids and node ids."""
        links = [self._names[arc] for arc in arcs if arc < len(self._names)]
        return [key for key, _, _ in links], [start for _, start, _ in links[:1]] + [end for *_, end in links]


class _Ranking:
    """Lists the routes in some bushes, from the likeliest down."""

    def __init__(self, bushes: Bushes, trips: np.ndarray) -> None:
        self.bushes, self.trips, self.shares = bushes, trips, bushes.shares()
        self.first, self.entering = star(bushes.head, bushes.vertices)
        # With −ln(share) as an entry's cost, the likeliest route is the shortest.
        by_entry = bushes._replace(arc=np.arange(len(bushes.arc), dtype=np.uint32))
        self.detour, self.least = by_entry.excess_costs(-np.log(np.maximum(self.shares, 1e-300)))

    def routes(self, pair: int) -> Iterator[tuple[float, list[int]]]:
        """An OD pair's routes with their flows, by a best-first search back from its destination."""
        bushes = self.bushes
        queue: list[tuple[float, int, int, float, list[int]]] = []
        if bushes.end[pair] and self.trips[pair] > 0:
            queue.append((self.least[pair], 0, bushes.end[pair], self.trips[pair], []))
        while queue:
            length, depth, vertex, flow, arcs = heapq.heappop(queue)
            if vertex == 0:
                yield flow, arcs
            for entry in self.entering[self.first[vertex] : self.first[vertex + 1]]:
                if self.shares[entry] > 0:
                    way = bushes.tail[entry], flow * self.shares[entry], [int(bushes.arc[entry]), *arcs]
                    heapq.heappush(
                        queue, (length + self.detour[entry], depth - 1, *way)
                    )  # of equals, the longest is finished first
