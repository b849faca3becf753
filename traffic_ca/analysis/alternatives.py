"""Finding the choices that drivers face: two segments that part at one node and meet at another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.routing.graph import NONE, Graph, offsets, spans


class Alternatives(NamedTuple):
    """Choice c is between arcs[first[2c] : first[2c + 1]] and those up to first[2c + 2], each from its
    end back.
    """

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


class Search(NamedTuple):
    """The shortest routes of a block's origins."""

    cost: np.ndarray
    label: np.ndarray
    last: np.ndarray
    slack: float  # a way in that costs at most this share more counts as tied


def find(
    graph: Graph,
    bushes: Bushes,
    first_entry: np.ndarray,
    search: Search,
    in_use: np.ndarray,
    arc_key: np.ndarray,
    user_class: int,
) -> Alternatives:
    """The choices in a block's bushes, and those between a bush and a tied route that others use."""
    room = len(bushes.arc) + 4 * graph.nodes
    while True:
        arrays = np.zeros(room + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.uint64)
        count = _find(graph, bushes, first_entry, search, in_use, arc_key, *arrays)
        if count >= 0:
            first, arcs, key = arrays
            return Alternatives(
                first[: 2 * count + 1], arcs, key[:count], np.full(count, user_class)
            ).distinct()
        room *= 4


@kernel
def _find(
    graph: Graph,
    bushes: Bushes,
    first_entry: np.ndarray,
    search: Search,
    in_use: np.ndarray,
    arc_key: np.ndarray,
    first: np.ndarray,
    arcs: np.ndarray,
    key: np.ndarray,
) -> int:
    """Set every other way into a node against its busiest. Returns how many, or -1 if out of room."""
    tail, head = graph.tail, graph.head
    arc_of, tail_of, head_of, flow_of, _ = bushes
    cost, label, last, slack = search
    busiest, vertex, other = np.empty((3, len(label)), np.uint32)
    most, taken_by = np.empty(len(label)), np.zeros(len(tail), np.int64)
    count = used = 0
    for lane in range(len(first_entry) - 1):
        vertex[:] = NONE
        for entry in range(first_entry[lane], first_entry[lane + 1]):
            arc = arc_of[entry]
            if vertex[head[arc]] == NONE or flow_of[entry] > most[head[arc]]:
                busiest[head[arc]], most[head[arc]] = arc, flow_of[entry]
            vertex[head[arc]], vertex[tail[arc]], taken_by[arc] = head_of[entry], tail_of[entry], lane + 1
        for way in range(len(tail) * (first_entry[lane] < first_entry[lane + 1])):
            node = head[way]
            tied = label[tail[way], lane] + cost[way] <= label[node, lane] * (1 + slack)
            if not (
                (tied | (taken_by[way] == lane + 1)) & (way != busiest[node]) & (0 < vertex[node] < NONE)
            ):
                continue
            if used + 2 * len(label) > len(arcs):
                return -1
            step, size, b = np.uint32(way), 0, node
            while step != NONE and in_use[step] and size < len(label) - 1:  # to the bush, by shortest routes
                other[size], size, b = step, size + 1, tail[step]
                step = last[b, lane] if vertex[b] == NONE else NONE
            if vertex[b] == NONE:
                continue
            a, end = tail[busiest[node]], used + 1
            arcs[used] = busiest[node]
            while b != a and b != node:  # whichever is later in the bush steps back
                if vertex[a] > vertex[b]:
                    arcs[end], end, a = busiest[a], end + 1, tail[busiest[a]]
                else:
                    other[size], size, b = busiest[b], size + 1, tail[busiest[b]]
            if b == node:
                continue
            difference = np.uint64(0)
            for k in range(used, end):
                difference += arc_key[arcs[k]]
            for k in range(size):
                arcs[end + k], difference = other[k], difference - arc_key[other[k]]
            key[count] = min(difference, np.uint64(0) - difference)
            first[2 * count + 1], used = end, end + size
            first[2 * count + 2], count = used, count + 1
    return count
