"""Route flows as *bushes*: an acyclic network per origin. Logit choice and all route analysis use this form.

A bush does not list routes. The traffic at a node is taken to have come by each arc into it in proportion
to that arc's flow, wherever it is going next. So a bush stands for every route through it, and those can be
far too many to list.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import choose, inlined, kernel


class Bushes(NamedTuple):
    """The bushes of one block, in one set of arrays. The field names are keys of routes.npz.

    A *vertex* is a node as one origin uses it, and an *entry* is an arc as one origin uses it. All origins
    share vertex 0. Entries are in topological order: those into a vertex come before those out of it.
    """

    arc: np.ndarray  # per entry
    tail: np.ndarray  # per entry, a vertex
    head: np.ndarray  # per entry, a vertex
    flow: np.ndarray  # per entry
    end: np.ndarray  # per OD pair, the vertex of its destination

    @property
    def vertices(self) -> int:
        return int(max(self.head.max(initial=0), self.end.max(initial=0))) + 1

    def shares(self) -> np.ndarray:
        """Per entry, its share of all the flow into its head."""
        shares = np.empty(len(self.flow))
        _share(self.head, self.flow, np.zeros(self.vertices), shares)
        return shares

    def add_flows(self, total: np.ndarray) -> None:
        """Add the bushes' flows to each arc's `total`."""
        _add_flows(self.arc, self.flow, total)

    def loaded(self, shares: np.ndarray, trips: np.ndarray) -> np.ndarray:
        """Per entry, the flow when each OD pair's `trips` are split backwards by these shares."""
        flow = np.empty(len(shares))
        _load(self.tail, self.head, shares, np.bincount(self.end, trips, self.vertices), flow)
        return flow

    def excess_costs(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Per entry, what the best route over it costs beyond the shortest; per OD pair, its least cost."""
        least, excess = np.full(self.vertices, np.inf), np.empty(len(self.arc))
        _compare_costs(self.arc, self.tail, self.head, cost, least, excess)
        return excess, least[self.end]

    def logit_shares(self, weight: np.ndarray) -> np.ndarray:
        """Each entry's share, if routes are taken in proportion to exp(the sum of their entries' weights).

        The entries must be sorted by their heads, and each vertex but 0 must have one.
        """
        shares = weight.copy()
        first = np.flatnonzero(np.diff(self.head, prepend=0, append=0))
        share_by_logit(np.append(0, first), self.tail, shares, np.zeros(self.vertices))
        return shares


@kernel
def _add_flows(arc: np.ndarray, flow: np.ndarray, total: np.ndarray) -> None:
    for entry in range(len(arc)):
        total[arc[entry]] += flow[entry]


@kernel
def _share(head: np.ndarray, flow: np.ndarray, arriving: np.ndarray, shares: np.ndarray) -> None:
    for entry in range(len(flow)):
        arriving[head[entry]] += flow[entry]
    for entry in range(len(flow)):
        shares[entry] = flow[entry] / max(arriving[head[entry]], 1e-300)


@kernel
def _load(
    tail: np.ndarray, head: np.ndarray, shares: np.ndarray, arriving: np.ndarray, flow: np.ndarray
) -> None:
    for entry in range(len(flow) - 1, -1, -1):
        flow[entry] = shares[entry] * arriving[head[entry]]
        arriving[tail[entry]] += flow[entry]


@kernel
def _compare_costs(
    arc: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    least: np.ndarray,
    excess: np.ndarray,
) -> None:
    least[0] = 0.0
    for entry in range(len(arc)):
        least[head[entry]] = min(least[head[entry]], least[tail[entry]] + cost[arc[entry]])
    for entry in range(len(arc)):
        excess[entry] = least[tail[entry]] + cost[arc[entry]] - least[head[entry]]


@kernel
def share_by_logit(first: np.ndarray, tail: np.ndarray, values: np.ndarray, logsum: np.ndarray) -> None:
    """Dial's forward pass: turn the entries' `values` from weights into shares, and fill in each `logsum`.

    The entries first[v] … first[v + 1] − 1 enter vertex v.
    """
    for vertex in range(1, len(first) - 1):
        if first[vertex + 1] - first[vertex] == 2:
            logsum[vertex] = _share_between_two(np.uint64(first[vertex]), tail, values, logsum)
            continue
        entries, best, total = range(np.uint64(first[vertex]), np.uint64(first[vertex + 1])), -np.inf, 0.0
        for entry in entries:
            values[entry] += logsum[tail[entry]]
            best = max(best, values[entry])
        for entry in entries:
            values[entry] = np.exp(values[entry] - best) if values[entry] < best else 1.0
            total += values[entry]
        for entry in entries:
            values[entry] /= total
        logsum[vertex] = best + np.log(total) if total > 1 else best


@inlined
def _share_between_two(one: np.uint64, tail: np.ndarray, values: np.ndarray, logsum: np.ndarray) -> float:
    """The usual choice, with no branch to mispredict. Returns its logsum."""
    other = one + np.uint64(1)
    a, b = values[one] + logsum[tail[one]], values[other] + logsum[tail[other]]
    odds = np.exp(-abs(a - b)) if a != b else 1.0
    most = 1 / (1 + odds)
    values[one], values[other] = choose(a > b, most, odds * most), choose(a > b, odds * most, most)
    return max(a, b) + np.log(1 + odds)
