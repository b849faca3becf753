"""The graph that routes are searched on: the road network, with zones and turns made explicit.

Its *arcs* are the links in their own order, then the turns, then the arcs that tie a zone to a node whose
turns are expanded. A *blocked* node, which routes may not pass through, is split into a source with no way
in and a sink with no way out. So no search needs to know about zones or turns.
"""

from typing import NamedTuple

import numpy as np

NONE = np.uint32(2**32 - 1)
"""No node, or no arc. Indices are unsigned, which spares every array access a test for a negative one."""


class Graph(NamedTuple):
    """A directed graph, with the arcs into and out of each node listed (its backward and forward stars)."""

    tail: np.ndarray  # per arc, the node where it starts
    head: np.ndarray  # per arc, the node where it ends
    first_in: np.ndarray  # in_arc[first_in[n] : first_in[n + 1]] enter node n
    in_arc: np.ndarray
    in_tail: np.ndarray  # tail[in_arc]; neighbours are near each other here, whatever the order of the links
    first_out: np.ndarray  # out_arc[first_out[n] : first_out[n + 1]] leave node n
    out_arc: np.ndarray
    source: np.ndarray  # per zone, the node where its trips start
    sink: np.ndarray  # per zone, the node where its trips end

    @classmethod
    def of(
        cls, nodes: int, tail: np.ndarray, head: np.ndarray, source: np.ndarray, sink: np.ndarray
    ) -> "Graph":
        first_in, in_arc = star(head, nodes)
        arrays = tail, head, first_in, in_arc, tail[in_arc], *star(tail, nodes), source, sink
        return cls(*(array.astype(np.uint32) for array in arrays))

    @property
    def nodes(self) -> int:
        return len(self.first_in) - 1

    @property
    def arcs(self) -> int:
        return len(self.tail)

    def renumbered(self, number: np.ndarray) -> "Graph":
        """The same graph with node n called number[n]. Arcs keep their numbers."""
        return Graph.of(self.nodes, *(number[n] for n in (self.tail, self.head, self.source, self.sink)))


class Turns(NamedTuple):
    """The links that each turn joins. Turn k is arc `links + k`."""

    from_link: np.ndarray
    to_link: np.ndarray


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each group starts when groups of these sizes are laid end to end: [2, 3] gives [0, 2, 5]."""
    first = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=first[1:])
    return first


def spans(start: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The ranges of count[k] integers from start[k], joined: [5, 0] and [2, 1] give [5, 6, 0]."""
    first = offsets(count)
    return np.repeat(start - first[:-1], count) + np.arange(first[-1])


def star(end: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Group the arcs by one of their ends. Returns where each node's arcs start, and the arcs."""
    return offsets(np.bincount(end, minlength=nodes)), np.argsort(end, kind="stable")


def turns_at(tail: np.ndarray, head: np.ndarray, chosen: np.ndarray) -> Turns:
    """Every turn at the `chosen` nodes, ordered by the link that enters and then the one that leaves."""
    first_out, out_link = star(tail, len(chosen))
    entering = np.flatnonzero(chosen[head])
    exits = np.diff(first_out)[head[entering]]
    return Turns(np.repeat(entering, exits), out_link[spans(first_out[head[entering]], exits)])


def expand(
    tail: np.ndarray,
    head: np.ndarray,
    zone_node: np.ndarray,
    blocked: np.ndarray,
    junction: np.ndarray,
    turns: Turns,
) -> Graph:
    """Build the graph of a network whose links run from `tail` to `head`.

    `blocked` and `junction` are masks of the nodes. Each blocked node is split in two. At a junction each
    link gets an end node of its own, and only the `turns` join those.
    """
    is_zone = np.zeros(len(blocked), bool)
    is_zone[zone_node] = True
    split = blocked | (junction & is_zone)
    enters, leaves = junction[head], junction[tail]
    first = len(blocked) + offsets(np.array([split.sum(), enters.sum(), leaves.sum()]))

    sink = np.where(split, first[0] + split.cumsum() - 1, np.arange(len(blocked)))
    link_head = np.where(enters, first[1] + enters.cumsum() - 1, sink[head])
    link_tail = np.where(leaves, first[2] + leaves.cumsum() - 1, tail)
    starts, ends = leaves & is_zone[tail], enters & is_zone[head]
    arc_tail = np.concatenate([link_tail, link_head[turns.from_link], tail[starts], link_head[ends]])
    arc_head = np.concatenate([link_head, link_tail[turns.to_link], link_tail[starts], sink[head[ends]]])
    return Graph.of(int(first[3]), arc_tail, arc_head, zone_node, sink[zone_node])
