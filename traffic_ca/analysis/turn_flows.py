"""Turning flows, read off the bushes. So asking for them changes nothing in the problem that is solved."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import NONE, Turns, star, turns_at


class PlainTurns(NamedTuple):
    """The turns at some nodes that have no rules. A route makes one by two links with no arc between them."""

    turns: Turns
    first_turn: np.ndarray  # per arc, the first of the turns from it, or NONE
    exit_rank: np.ndarray  # per arc, how many links before it leave the same node

    @classmethod
    def at(cls, formulation: Formulation, chosen: np.ndarray) -> "PlainTurns":
        """At those of the `chosen` nodes that routes may pass, and where turns have no arcs of their own."""
        network, expansion = formulation.network, formulation.expansion
        turns = turns_at(network.tail, network.head, chosen & ~expansion.ruled & ~expansion.blocked)
        first_turn, exit_rank = np.full((2, expansion.graph.arcs), NONE)
        entering, first = np.unique(turns.from_link, return_index=True)
        first_out, leaving = star(network.tail, len(chosen))
        first_turn[entering] = first
        exit_rank[leaving] = np.arange(len(leaving)) - first_out[network.tail[leaving]]
        return cls(turns, first_turn, exit_rank)

    def add_flows(self, bushes: Bushes, shares: np.ndarray, flow: np.ndarray) -> None:
        """Add the bushes' flows to each turn's `flow`."""
        if len(flow):
            last, earlier = np.full(bushes.vertices, NONE), np.empty(len(shares), np.uint32)
            _add_flows(self.first_turn, self.exit_rank, bushes, shares, last, earlier, flow)


@kernel
def _add_flows(
    first_turn: np.ndarray,
    exit_rank: np.ndarray,
    bushes: Bushes,
    shares: np.ndarray,
    last: np.ndarray,
    earlier: np.ndarray,
    flow: np.ndarray,
) -> None:
    """Each entry's flow has come by the entries into its tail, in their shares.

    The counted entries into a vertex are its `last`, that one's `earlier`, and so on.
    """
    arc, tail, head, own, _ = bushes
    for entry in range(len(arc)):
        before = last[tail[entry]]
        while before != NONE and exit_rank[arc[entry]] != NONE:
            flow[first_turn[arc[before]] + exit_rank[arc[entry]]] += shares[before] * own[entry]
            before = earlier[before]
        if first_turn[arc[entry]] != NONE:
            earlier[entry], last[head[entry]] = last[head[entry]], entry
