"""Route flows as *bushes*: an acyclic network per origin. Logit choice and all route analysis use this form.

A bush does not list routes. The traffic at a node is taken to have come by each arc into it in proportion
to that arc's flow, wherever it is going next. So a bush stands for every route through it, and those can be
far too many to list.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel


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
