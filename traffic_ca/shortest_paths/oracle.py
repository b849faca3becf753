"""The shortest-path oracle, which every method shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from traffic_ca.shortest_paths import cch as hierarchy
from traffic_ca.shortest_paths import dijkstra
from traffic_ca.shortest_paths.cch import Hierarchy
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.ordering import eliminate
from traffic_ca.shortest_paths.simd import LANES

TRIANGLES_PER_DIJKSTRA_ARC = 8
"""Dijkstra's search spends about as long on one arc as the hierarchy does on this many triangles."""

SMALL = 1e6
"""So few triangles take no time, however few the origins."""

Search = Callable[[np.ndarray], np.ndarray]
"""Up to LANES origin nodes ↦ label[node, lane], the least cost from the lane's origin."""


@dataclass(frozen=True)
class Oracle:
    graph: Graph
    hierarchy: Hierarchy | None

    @classmethod
    def build(cls, graph: Graph, origins: int) -> "Oracle":
        """Use a hierarchy unless Dijkstra's search from so many origins is faster. Renumbers the nodes."""
        elimination = eliminate(graph, SMALL + TRIANGLES_PER_DIJKSTRA_ARC * origins * graph.arcs)
        if elimination is None:
            return cls(graph, None)
        graph = graph.renumbered(elimination.rank)
        return cls(graph, hierarchy.build(graph, elimination))

    def priced(self, cost: np.ndarray) -> Search:
        """A search under these arc costs, none negative. An infinite cost closes its arc."""
        if self.hierarchy is None:
            spread = partial(dijkstra.search, self.graph, cost)
        else:
            spread = partial(hierarchy.search, self.hierarchy, hierarchy.customize(self.hierarchy, cost))

        def search(origins: np.ndarray) -> np.ndarray:
            room = np.empty(self.graph.nodes * LANES + 8)
            start = -room.ctypes.data % 64 // 8  # so that no row straddles a cache line
            label = room[start : start + self.graph.nodes * LANES].reshape(-1, LANES)
            spread(label, origins)
            return label

        return search
