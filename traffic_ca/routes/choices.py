"""The parts of the bushes that offer a choice, which are few, as a small graph of their own.

A *merge* is a vertex with several entries into it. Each of those ends a *way*, which runs back to the merge
before it. Where all routes to a merge share an entry, a *bridge*, what comes before that has no bearing on
the choice. So ways stop there too, and are said to come from merge 0.

Most choices recur in many origins' bushes, and are listed once with all their trips. Ways over the same arcs
share one *segment*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.keys import ODD
from traffic_ca.shortest_paths.graph import offsets, spans


class Choices(NamedTuple):
    """Merges in topological order, each with its ways."""

    first_way: np.ndarray  # per merge, and one more
    trips: np.ndarray  # per merge: those that pass it, and then no other before a bridge or their destination
    merge_key: np.ndarray  # per merge, a hash of its class and of all the ways that lead to it
    tail: np.ndarray  # per way, a merge
    excess: np.ndarray  # per way, what it costs beyond the shortest route
    segment: np.ndarray  # per way
    segment_key: np.ndarray  # per segment, a hash of its arcs
    first_arc: np.ndarray  # per segment, and one more
    arcs: np.ndarray


class _Vertices(NamedTuple):
    first_entry: np.ndarray
    is_bridged: np.ndarray  # whether a bridge leads to it, or it is vertex 0
    merge: np.ndarray  # its number as a merge, or 0
    root: np.ndarray  # the last bridged vertex on the routes to it
    trips: np.ndarray


def choices_of(
    bushes: Bushes, user_class: int, trips: np.ndarray, excess: np.ndarray, certain: np.ndarray
) -> Choices:
    """The choices in bushes whose entries are sorted by their heads. `excess` is per entry.

    The flow that is on an arc whatever is chosen is added to `certain`.
    """
    count = bushes.vertices
    first_entry, merge, root = np.zeros((3, count + 1), np.uint32)
    vertices = _Vertices(
        first_entry, np.empty(count, bool), merge, root, np.bincount(bushes.end, trips, count)
    )
    merges, ways, arcs = _find_merges(bushes, vertices, np.zeros((2, count), np.uint64))
    choices = Choices(
        first_way=np.zeros(merges + 1, np.int64),
        trips=np.zeros(merges),
        merge_key=np.full(merges, user_class, np.uint64),
        tail=np.empty(ways, np.int64),
        excess=np.zeros(ways),
        segment=np.arange(ways),
        segment_key=np.zeros(ways, np.uint64),
        first_arc=np.zeros(ways + 1, np.int64),
        arcs=np.empty(arcs, np.uint32),
    )
    _list_ways(bushes, vertices, excess, choices)
    _pass_trips_back(bushes, vertices, choices.trips, certain)
    choices.merge_key[0] = 0
    return _without_repeats(choices)


def joined(parts: Sequence[Choices]) -> Choices:
    """The choices of several blocks as one."""
    every = Choices(*map(np.concatenate, zip(*parts, strict=True)))
    ways = [len(each.tail) for each in parts]
    merges = offsets(np.array([len(each.merge_key) for each in parts]))[:-1]
    segments = offsets(np.array([len(each.segment_key) for each in parts]))[:-1]
    every = every._replace(
        first_way=offsets(np.concatenate([np.diff(each.first_way) for each in parts])),
        tail=every.tail + np.repeat(merges, ways),
        segment=every.segment + np.repeat(segments, ways),
        first_arc=offsets(np.concatenate([np.diff(each.first_arc) for each in parts])),
    )
    return _without_repeats(every)


def _without_repeats(choices: Choices) -> Choices:
    """The same choices, with each distinct merge and segment listed once."""
    merge, merges = distinct(choices.merge_key)
    way_count = np.diff(choices.first_way)[merges]
    ways = spans(choices.first_way[merges], way_count)
    segment, first_use = distinct(choices.segment_key[choices.segment[ways]])
    segments = choices.segment[ways[first_use]]
    arc_count = np.diff(choices.first_arc)[segments]
    return Choices(
        first_way=offsets(way_count),
        trips=np.bincount(merge, choices.trips),
        merge_key=choices.merge_key[merges],
        tail=merge[choices.tail[ways]],
        excess=choices.excess[ways],
        segment=segment,
        segment_key=choices.segment_key[segments],
        first_arc=offsets(arc_count),
        arcs=choices.arcs[spans(choices.first_arc[segments], arc_count)],
    )


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct keys as they come. Returns each key's number, and where each number first is."""
    number = pd.factorize(keys)[0]
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


@inlined
def _hashed(number: int | np.uint64) -> np.uint64:
    key = (np.uint64(number) + np.uint64(1)) * np.uint64(ODD)
    key = (key ^ (key >> np.uint64(32))) * np.uint64(ODD)
    return key ^ (key >> np.uint64(29))


@kernel
def _find_merges(bushes: Bushes, vertices: _Vertices, room: np.ndarray) -> tuple[int, int, int]:
    """Fill in the vertices, but for their trips. Returns the counts of merges, of ways, and of ways' arcs.

    Each vertex's first entry makes a tree, and any other closes a loop with it. A hash of that entry is sent
    round its loop, so the bridges are the entries over which nothing is sent.
    """
    (first_entry, is_bridged, merge, root, _), tail, head = vertices, bushes.tail, bushes.head
    sent, length = room[0], room[1]
    first_entry[len(is_bridged)], is_bridged[0] = len(head), True
    for entry in range(len(head) - 1, -1, -1):
        vertex = head[entry]
        if entry > 0 and head[entry - 1] == vertex:
            sent[vertex] -= _hashed(entry)
            sent[tail[entry]] += _hashed(entry)
        else:
            first_entry[vertex], is_bridged[vertex] = entry, sent[vertex] == 0
            sent[tail[entry]] += sent[vertex]
    merges, ways, arcs = 1, 0, 0
    for vertex in range(1, len(is_bridged)):
        first, last = first_entry[vertex], first_entry[vertex + 1]
        root[vertex] = vertex if is_bridged[vertex] else root[tail[first]]
        if last > first + 1:
            merge[vertex], merges = merges, merges + 1
            for entry in range(first, last):
                ways, arcs = ways + 1, arcs + 1 + int(np.int64(length[tail[entry]]))
        elif not is_bridged[vertex]:
            length[vertex] = length[tail[first]] + np.uint64(1)
    return merges, ways, arcs


@kernel
def _list_ways(bushes: Bushes, vertices: _Vertices, excess: np.ndarray, choices: Choices) -> None:
    """Walk back from each merge by each of its entries."""
    (first_entry, is_bridged, merge, _, _), way, count = vertices, 0, 0
    for vertex in range(len(is_bridged)):
        if merge[vertex]:
            for last in range(first_entry[vertex], first_entry[vertex + 1]):
                entry = np.uint32(last)
                while True:
                    choices.arcs[count], before, count = bushes.arc[entry], bushes.tail[entry], count + 1
                    choices.segment_key[way] += _hashed(bushes.arc[entry])
                    choices.excess[way] += excess[entry]
                    if merge[before] or is_bridged[before]:
                        break
                    entry = first_entry[before]
                behind = choices.merge_key[merge[before]]
                choices.merge_key[merge[vertex]] += _hashed(choices.segment_key[way] ^ behind)
                choices.tail[way], choices.first_arc[way + 1], way = merge[before], count, way + 1
            choices.first_way[merge[vertex] + 1] = way


@kernel
def _pass_trips_back(bushes: Bushes, vertices: _Vertices, of_merge: np.ndarray, certain: np.ndarray) -> None:
    """Follow the trips backwards. At a merge they join its trips, and are seen again at the bridge before."""
    first_entry, _, merge, root, trips = vertices
    for vertex in range(len(trips) - 1, 0, -1):
        if merge[vertex]:
            of_merge[merge[vertex]] = trips[vertex]
            trips[root[vertex]] += trips[vertex]
        else:
            certain[bushes.arc[first_entry[vertex]]] += trips[vertex]
            trips[bushes.tail[first_entry[vertex]]] += trips[vertex]
