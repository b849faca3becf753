"""The shortest-path oracle: least costs from origins to all nodes. Every method searches through it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from traffic_ca.compiled import aligned
from traffic_ca.shortest_paths import cch, dijkstra
from traffic_ca.shortest_paths.cch import Hierarchy
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.ordering import eliminate
from traffic_ca.shortest_paths.simd import SLOTS

TRIANGLES_PER_DIJKSTRA_ARC = 8
"""Dijkstra's search spends about as long on one arc as the hierarchy does on this many triangles."""

SMALL = 1e6
"""A hierarchy with so few triangles takes no time to customize, so it is used however few the origins."""

Search = Callable[[np.ndarray], np.ndarray]
"""Up to SLOTS origin nodes ↦ label[node, slot], the least cost from the slot's origin."""


@dataclass(frozen=True)
class Oracle:
    """A graph, and its contraction hierarchy. Without a hierarchy it uses Dijkstra's search."""

    graph: Graph
    hierarchy: Hierarchy | None

    @classmethod
    def build(cls, graph: Graph, origins: int) -> "Oracle":
        """Use a hierarchy unless Dijkstra's search from so many origins is faster. Renumbers the nodes."""
        elimination = eliminate(graph, SMALL + TRIANGLES_PER_DIJKSTRA_ARC * origins * graph.arcs)
        if elimination is None:
            return cls(graph, None)
        graph = graph.renumbered(elimination.rank)
        return cls(graph, cch.build(graph, elimination))

    def priced(self, cost: np.ndarray) -> Search:
        """A search under these arc costs, none negative. An infinite cost closes its arc."""
        if self.hierarchy is None:
            fill = partial(dijkstra.search, self.graph, cost)
        else:
            fill = partial(cch.search, self.hierarchy, cch.customize(self.hierarchy, cost))

        def search(origins: np.ndarray) -> np.ndarray:
            label = aligned(np.empty, self.graph.nodes * SLOTS).reshape(-1, SLOTS)
            fill(label, origins)
            return label

        return search
