"""Route flows as acyclic networks, one per origin: the form of logit choice and of all route analysis.

Whoever is at a vertex has come by each of its entries in proportion to their flows, wherever they
are going. So a bush holds all combinations of its choices, which are far too many to list.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel


class Bushes(NamedTuple):
    """The bushes of one block. A vertex is a node as one origin uses it; vertex 0 is every origin."""

    arc: np.ndarray  # per entry; those into a vertex come before those out of it
    tail: np.ndarray  # vertices
    head: np.ndarray
    flow: np.ndarray
    end: np.ndarray  # per pair, a vertex

    @property
    def vertices(self) -> int:
        return int(max(self.head.max(initial=0), self.end.max(initial=0))) + 1

    def shares(self) -> np.ndarray:
        """Per entry, its part of the flow into its vertex."""
        shares = np.empty(len(self.flow))
        _share(self.head, self.flow, np.zeros(self.vertices), shares)
        return shares

    def add_flows(self, total: np.ndarray) -> None:
        """Add to each arc's `total`."""
        _add_flows(self.arc, self.flow, total)

    def loaded(self, shares: np.ndarray, trips: np.ndarray) -> np.ndarray:
        """Per entry, the flow when these trips arrive by these shares."""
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
