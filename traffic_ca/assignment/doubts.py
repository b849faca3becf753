"""The plausibility checks before a solve. It loads the kernels anyway, so their searches can be compiled."""

from collections.abc import Sequence

import numpy as np

from traffic_ca import checks
from traffic_ca.checks.survey import Survey
from traffic_ca.demand.demand import Demand
from traffic_ca.errors import Finding
from traffic_ca.network.network import Network
from traffic_ca.shortest_paths import dijkstra
from traffic_ca.shortest_paths.graph import expand, turns_at

FEW_LINKS = 3000
"""On fewer, Python searches in about the time that a kernel takes to load, and a first run compiles less."""


class CompiledSurvey(Survey):
    """A Survey whose searches use the compiled Dijkstra."""

    def least_times(self, origins: list[int], time: np.ndarray, *, backward: bool = False) -> np.ndarray:
        tail, head = (self.network.tail, self.network.head)[:: -1 if backward else 1]
        nodes, nowhere = np.arange(self.node_count), np.zeros(self.node_count, bool)
        graph = expand(tail, head, nodes, self.is_blocked, nowhere, turns_at(tail, head, nowhere))
        label = np.empty((graph.nodes, len(origins)))
        dijkstra.search(graph, np.where(self.is_open, time, np.inf), label, graph.source[origins])
        least = label[graph.sink].T
        least[np.arange(len(origins)), origins] = 0.0  # a blocked origin's sink is another node
        return least


def doubts(network: Network, demands: Sequence[Demand]) -> list[Finding]:
    """What `checks.doubts` finds."""
    survey = Survey if len(network.links) < FEW_LINKS else CompiledSurvey
    return checks.findings(survey(network, tuple(demands)))
