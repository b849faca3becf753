"""Finding the choices that drivers face: two segments that part at one node and meet at another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.routing.graph import NONE, Graph, offsets, spans


class Alternatives(NamedTuple):
    """Choice c is between arcs[first[2c] : first[2c + 1]] and those up to first[2c + 2], each from its end back."""

    first: np.ndarray
    arcs: np.ndarray
    key: np.ndarray
    user_class: np.ndarray  # of someone who faces it

    def take(self, chosen: np.ndarray) -> "Alternatives":
        sizes = np.diff(self.first).reshape(-1, 2)[chosen]
        arcs = self.arcs[spans(self.first[2 * chosen], sizes.sum(axis=1))]
        return Alternatives(offsets(sizes.ravel()), arcs, self.key[chosen], self.user_class[chosen])

    def distinct(self) -> "Alternatives":
        return self.take(np.unique(self.key, return_index=True)[1])


def joined(found: Iterable[Alternatives]) -> Alternatives:
    sizes, arcs, key, user_class = zip(*((np.diff(each.first), *each[1:]) for each in found), strict=True)
    return Alternatives(
        offsets(np.concatenate(sizes)), *map(np.concatenate, (arcs, key, user_class))
    ).distinct()


def find(
    graph: Graph,
    bushes: Bushes,
    first_entry: np.ndarray,
    last: np.ndarray,
    in_use: np.ndarray,
    arc_key: np.ndarray,
    user_class: int,
) -> Alternatives:
    """The choices in a block's bushes. `last` has the shortest routes, which other origins may take instead."""
    room = len(bushes.arc) + 4 * graph.nodes
    while True:
        first, arcs, key = np.zeros(room + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.uint64)
        count = _find(graph, bushes, first_entry, last, in_use, arc_key, first, arcs, key)
        if count >= 0:
            return Alternatives(
                first[: 2 * count + 1], arcs, key[:count], np.full(count, user_class)
            ).distinct()
        room *= 4


@kernel
def _find(
    graph: Graph,
    bushes: Bushes,
    first_entry: np.ndarray,
    last: np.ndarray,
    in_use: np.ndarray,
    arc_key: np.ndarray,
    first: np.ndarray,
    arcs: np.ndarray,
    key: np.ndarray,
) -> int:
    """Set every other way into a node against its busiest. Returns how many, or -1 if out of room."""
    tail, head, nodes = graph.tail, graph.head, len(graph.first_in) - 1
    arc_of, tail_of, head_of, flow_of, _ = bushes
    busiest, vertex = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    most, other = np.empty(nodes), np.empty(nodes, np.uint32)
    count = used = 0
    for lane in range(len(first_entry) - 1):
        vertex[:] = NONE
        for entry in range(first_entry[lane], first_entry[lane + 1]):
            node = head[arc_of[entry]]
            if vertex[node] == NONE or flow_of[entry] > most[node]:
                busiest[node], most[node] = arc_of[entry], flow_of[entry]
            vertex[node], vertex[tail[arc_of[entry]]] = head_of[entry], tail_of[entry]
        for entry in range(first_entry[lane], first_entry[lane + 1]):
            node = head[arc_of[entry]]
            way = last[node, lane] if arc_of[entry] == busiest[node] else arc_of[entry]
            if way == busiest[node]:
                continue
            if used + 2 * nodes > len(arcs):
                return -1
            size = 0
            while way != NONE and in_use[way] and size < nodes - 1:  # back to the bush, by shortest routes
                other[size], size = way, size + 1
                if vertex[tail[way]] != NONE:
                    break
                way = last[tail[way], lane]
            if size == 0 or vertex[tail[other[size - 1]]] >= vertex[node]:
                continue
            a, b, end, difference = (
                tail[busiest[node]],
                tail[other[size - 1]],
                used + 1,
                arc_key[busiest[node]],
            )
            arcs[used] = busiest[node]
            while a != b:  # whichever is later in the bush steps back
                if vertex[a] > vertex[b]:
                    arcs[end], end, difference, a = (
                        busiest[a],
                        end + 1,
                        difference + arc_key[busiest[a]],
                        tail[busiest[a]],
                    )
                else:
                    other[size], size, b = busiest[b], size + 1, tail[busiest[b]]
            for k in range(size):
                arcs[end + k], difference = other[k], difference - arc_key[other[k]]
            opposite = np.uint64(0) - difference
            key[count] = difference if difference < opposite else opposite
            first[2 * count + 1], used = end, end + size
            first[2 * count + 2], count = used, count + 1
    return count
