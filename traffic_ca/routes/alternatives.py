"""Finding the choices that drivers face: two segments that part at one node and meet at another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import after
from traffic_ca.shortest_paths.graph import NONE, offsets, spans


class Alternatives(NamedTuple):
    """Choice c is between arcs[first[2c] : first[2c + 1]] and those up to first[2c + 2]."""

    first: np.ndarray
    arcs: np.ndarray  # of each segment, from its end back
    key: np.ndarray
    user_class: np.ndarray  # of someone who faces it

    def take(self, chosen: np.ndarray) -> "Alternatives":
        sizes = np.diff(self.first).reshape(-1, 2)[chosen]
        arcs = self.arcs[spans(self.first[2 * chosen], sizes.sum(axis=1))]
        return Alternatives(offsets(sizes.ravel()), arcs, self.key[chosen], self.user_class[chosen])

    def faced_by(self, cost: np.ndarray) -> np.ndarray:
        """[class, choice]: whether the class sees the same saving as the one that found the choice."""
        segments = np.add.reduceat(cost[:, self.arcs], self.first[:-1], axis=1)
        own = self.user_class, np.arange(len(self.key))
        with np.errstate(invalid="ignore"):  # a ban makes both segments infinite
            saving = segments[:, ::2] - segments[:, 1::2]
            return np.abs(saving - saving[own]) <= 1e-12 * (segments[:, ::2] + segments[:, 1::2])[own]


def joined(found: Iterable[Alternatives]) -> Alternatives:
    sizes, arcs, key, user_class = zip(*((np.diff(each.first), *each[1:]) for each in found), strict=True)
    every = Alternatives(offsets(np.concatenate(sizes)), *map(np.concatenate, (arcs, key, user_class)))
    return every.take(np.unique(every.key, return_index=True)[1])


class Merges(NamedTuple):
    """The vertices of a block's bushes that have several ways in."""

    first_entry: np.ndarray  # per vertex of any kind
    vertex: np.ndarray  # per merge

    @classmethod
    def of(cls, bushes: Bushes) -> "Merges":
        first_entry, vertex = np.zeros((2, bushes.vertices + 1), np.uint32)
        return cls(first_entry, vertex[: _index(bushes.head, first_entry, vertex)])


def find(bushes: Bushes, merges: Merges, arc_key: np.ndarray, user_class: int) -> Alternatives:
    """At each merge, every other way in set against the busiest. Most repeats are left out."""
    most, room = len(bushes.arc), len(bushes.arc) + 2 * len(arc_key)
    first, key, other = (
        np.empty(2 * most + 1, np.int64),
        np.empty(most, np.uint64),
        np.empty(len(arc_key), np.uint32),
    )
    while True:
        found = Alternatives(first, np.empty(room, np.uint32), key, np.empty(0, np.int64))
        count = _find(bushes, merges, arc_key, found, other, np.zeros(1 + 2 * len(merges.vertex), np.uint64))
        if count >= 0:
            arcs = found.arcs[: first[2 * count]].copy()
            return Alternatives(
                first[: 2 * count + 1].copy(), arcs, key[:count].copy(), np.full(count, user_class)
            )
        room *= 4


@kernel
def _index(head: np.ndarray, first_entry: np.ndarray, merges: np.ndarray) -> int:
    for entry in range(len(head)):
        first_entry[after(head[entry])] = entry + 1
    count = 0
    for vertex in range(len(first_entry) - 1):
        first_entry[vertex + 1], merges[count] = max(first_entry[vertex + 1], first_entry[vertex]), vertex
        count += first_entry[vertex + 1] > after(first_entry[vertex])
    return count


@kernel
def _find(
    bushes: Bushes,
    merges: Merges,
    arc_key: np.ndarray,
    found: Alternatives,
    other: np.ndarray,
    seen: np.ndarray,
) -> int:
    """Returns how many choices, or -1 if out of room. `other` is room for a segment, and `seen` for keys."""
    first_entry, arcs, count, used = merges.first_entry, found.arcs, 0, 0
    found.first[0] = 0
    for vertex in merges.vertex:
        busiest = _busiest(bushes, first_entry, vertex)
        for way in range(first_entry[vertex], first_entry[vertex + 1]):
            if way == busiest or bushes.flow[busiest] == 0:
                continue
            if used + 2 * len(other) > len(arcs):
                return -1
            size, other_size = _walk_apart(bushes, first_entry, busiest, np.uint32(way), arcs[used:], other)
            middle, difference = used + size, np.uint64(0)
            for k in range(used, middle):
                difference += arc_key[arcs[k]]
            for k in range(other_size):
                arcs[middle + k], difference = other[k], difference - arc_key[other[k]]
            key = min(difference, np.uint64(0) - difference)
            if size > 0 and seen[key % np.uint64(len(seen))] != key:
                seen[key % np.uint64(len(seen))] = found.key[count] = key
                found.first[2 * count + 1], used = middle, middle + other_size
                found.first[2 * count + 2], count = used, count + 1
    return count


@inlined
def _walk_apart(
    bushes: Bushes, first_entry: np.ndarray, a: np.uint32, b: np.uint32, of_a: np.ndarray, of_b: np.ndarray
) -> tuple[int, int]:
    """List the arcs back from two entries, by the busiest ways, until they meet. Returns how many of each."""
    of_a[0], of_b[0], size_a, size_b = bushes.arc[a], bushes.arc[b], 1, 1
    while bushes.tail[a] != bushes.tail[b]:
        later = _busiest(bushes, first_entry, max(bushes.tail[a], bushes.tail[b]))
        if later == NONE:
            return 0, 0
        if bushes.tail[a] > bushes.tail[b]:
            of_a[size_a], a, size_a = bushes.arc[later], later, size_a + 1
        else:
            of_b[size_b], b, size_b = bushes.arc[later], later, size_b + 1
    return size_a, size_b


@inlined
def _busiest(bushes: Bushes, first_entry: np.ndarray, vertex: np.uint32) -> np.uint32:
    """The entry with most flow into a vertex. NONE at the start of a tied way that leads from nowhere."""
    best, end = first_entry[vertex], first_entry[after(vertex)]
    for entry in range(after(best), end):
        best = np.uint32(entry) if bushes.flow[entry] > bushes.flow[best] else best
    return best if best < end else NONE
