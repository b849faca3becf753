"""Logit route choice over Dial's efficient routes, and Fisk's entropy term.

A route is efficient if each of its links ends farther from the origin than the one before, at
free-flow costs; the last link into a blocked zone may come from anywhere. That depends on no flow,
so the set is fixed while the flows converge, and is the same for every method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import offsets

LEAST_FLOW = 1e-280
"""Stands for a flow of zero in a logarithm."""


def efficient_bushes(formulation: Formulation) -> list[Bushes]:
    """Per block, the bushes of each origin's efficient routes, with no flows yet."""
    problem, network, ruled = formulation.problem, formulation.network, formulation.expansion.ruled
    graph, links = problem.graph, problem.links
    cost = problem.arc_costs(problem.times.cost(np.zeros(links)))
    epsilon = 1e-9 * (np.median(cost[cost > 0]) if cost.any() else 1.0)  # lets a link of no cost lead onwards
    cost[:, :links] = np.maximum(cost[:, :links], epsilon)

    is_sink = np.diff(graph.first_out) == 0
    # The links that leave an expanded node, and so have a start node of their own:
    after_turn = np.flatnonzero(np.isin(graph.tail[:links], graph.head[links:]))
    is_start = np.isin(np.arange(graph.nodes), graph.tail[after_turn])
    # The links that enter a node which is expanded only to count its turns:
    plain = np.flatnonzero(np.isin(graph.head[:links], graph.tail[links:]) & ~ruled[network.head])

    def distances(label: np.ndarray, origin: int) -> np.ndarray:
        """Per node, the distance from the origin by which arcs are judged efficient.

        A node that is expanded only to count its turns must keep the routes that it would have had. So all
        the links into it get the distance of the nearest.
        """
        distance, nearest = label.copy(), np.full(len(network.nodes), np.inf)
        nearest[formulation.zones.node[origin]] = 0.0
        np.minimum.at(nearest, network.head[plain], label[graph.head[plain]])
        distance[graph.head[plain]] = nearest[network.head[plain]]
        distance[is_sink] = 1e300
        distance[graph.tail[after_turn]] = distance[graph.head[after_turn]]
        return distance

    def bushes(block: Block, label: np.ndarray, cost: np.ndarray) -> Bushes:
        pairs, parts, vertices = block.pairs, [], 1
        for slot, origin in enumerate(pairs.origin):
            distance = distances(label[:, slot], origin)
            onwards = (distance[graph.tail] + epsilon / 2 < distance[graph.head]) | is_start[graph.tail]
            arcs = np.flatnonzero(onwards & np.isfinite(cost + label[graph.tail, slot]))
            arcs = arcs[np.lexsort((~is_start[graph.head[arcs]], distance[graph.head[arcs]]))]
            vertex = np.arange(vertices, vertices + graph.nodes, dtype=np.uint32)
            vertex[graph.source[origin]], vertices = 0, vertices + graph.nodes
            ends = graph.sink[pairs.destination[pairs.first_pair[slot] : pairs.first_pair[slot + 1]]]
            parts.append(
                (arcs.astype(np.uint32), vertex[graph.tail[arcs]], vertex[graph.head[arcs]], vertex[ends])
            )
        arc, tail, head, end = map(np.concatenate, zip(*parts, strict=True))
        return _trimmed(Bushes(arc, tail, head, np.empty(0), end), vertices)

    return list(problem.search(cost, bushes))


def _trimmed(bushes: Bushes, vertices: int) -> Bushes:
    """Without the entries that lie on no route from an origin to one of its destinations."""
    shares, logsum = np.empty(len(bushes.arc)), np.full(vertices, np.inf)
    _choose(bushes, np.zeros(bushes.arc.max() + 1), 1.0, logsum, shares)
    if np.isinf(logsum[bushes.end]).any():
        raise InputError(
            "Logit route choice cannot tell which links lead onwards: their costs differ too widely."
        )
    kept = bushes.loaded(np.isfinite(logsum[bushes.tail]) * 1.0, np.ones(len(bushes.end))) > 0
    number = (np.bincount(bushes.head[kept], minlength=vertices) > 0).cumsum(dtype=np.uint32)
    tail, head = number[bushes.tail[kept]], number[bushes.head[kept]]
    return Bushes(bushes.arc[kept], tail, head, bushes.flow, number[bushes.end])


def choose(bushes: Bushes, cost: np.ndarray, theta: float) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's share of its vertex, and each pair's logsum: −ln Σ exp(−θ × route cost) / θ."""
    shares, logsum = np.empty(len(bushes.arc)), np.full(bushes.vertices, np.inf)
    _choose(bushes, cost, theta, logsum, shares)
    return shares / np.bincount(bushes.head, shares)[bushes.head], logsum[bushes.end]


def detours(bushes: Bushes, cost: np.ndarray, theta: float) -> np.ndarray:
    """−ln(each entry's share of its vertex) / θ, which holds where the share itself rounds to zero."""
    logsum = np.full(bushes.vertices, np.inf)
    _choose(bushes, cost, theta, logsum, np.empty(len(bushes.arc)))
    return logsum[bushes.tail] + cost[bushes.arc] - logsum[bushes.head]


@kernel
def _choose(bushes: Bushes, cost: np.ndarray, theta: float, logsum: np.ndarray, shares: np.ndarray) -> None:
    """Dial's forward pass: fill each vertex's `logsum`, and each entry's share of the flow into its head."""
    arc, tail, head, _, _ = bushes
    logsum[0] = 0.0
    for entry in range(len(arc)):
        offer, held = logsum[tail[entry]] + cost[arc[entry]], logsum[head[entry]]
        logsum[head[entry]] = min(offer, held)
        if max(offer, held) < np.inf:
            logsum[head[entry]] -= np.log1p(np.exp(-theta * abs(offer - held))) / theta
    for entry in range(len(arc)):
        shares[entry] = np.exp(theta * (logsum[head[entry]] - (logsum[tail[entry]] + cost[arc[entry]])))


@dataclass(frozen=True)
class Entropy:
    """Σ route flow × ln(its share of the pair) / θ, as a cost mapping on the entries of all bushes."""

    head: np.ndarray  # numbered across the blocks
    theta: float

    @classmethod
    def of(cls, blocks: Sequence[Bushes], theta: float) -> "Entropy":
        first = offsets(np.array([bushes.vertices for bushes in blocks], np.int64))
        heads = [bushes.head + at for bushes, at in zip(blocks, first, strict=False)]
        return cls(np.concatenate([first[:0], *heads]), theta)

    def cost(self, flow: np.ndarray) -> np.ndarray:
        flow = np.maximum(flow, LEAST_FLOW)
        return np.log(flow / np.bincount(self.head, flow)[self.head]) / self.theta

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """Zero: the term is kept whole in every subproblem, so no bound on a step counts its curvature."""
        return np.zeros(len(flow))

    def integral(self, flow: np.ndarray) -> float:
        return dot(flow, self.cost(flow))
