"""The links in which two routes differ, and what that difference costs."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.trees import Pairs, Routes, note_parents, spell_out
from traffic_ca.shortest_paths.graph import NONE, Graph


class Prices(NamedTuple):
    cost: np.ndarray  # per arc
    varies: np.ndarray  # per arc, whether its flow can change any time
    trip_cost: np.ndarray  # per pair, under elastic demand
    first_trip_entry: int  # where the pairs' trips stand in the problem's state


class Spelling(NamedTuple):
    entries: np.ndarray  # swap by swap: those that lose flow, and then those that gain it
    sizes: np.ndarray  # of these runs
    saving: np.ndarray  # per swap


def spelled(
    graph: Graph, pairs: Pairs, routes: Routes, ends: np.ndarray, prices: Prices, entry: type
) -> Spelling:
    """The swaps from the routes ends[0] to ends[1], which come in the order of their pairs."""
    swaps = ends.shape[1]
    room, sizes, saving = 128 * swaps, np.empty(2 * swaps, np.uint32), np.empty(swaps)
    parent, arcs = np.empty((2, 2 * graph.nodes), np.uint32)
    while True:
        spelling = Spelling(np.empty(room + len(arcs), entry), sizes, saving)
        used = _spell(
            graph, pairs, routes, ends, prices, spelling, (parent, arcs, np.zeros(graph.arcs, np.int8))
        )
        if used >= 0:
            return Spelling(spelling.entries[:used].copy(), sizes, saving)
        room *= 4


@kernel
def _spell(
    graph: Graph,
    pairs: Pairs,
    routes: Routes,
    ends: np.ndarray,
    prices: Prices,
    spelling: Spelling,
    scratch: tuple[np.ndarray, ...],
) -> int:
    """Returns how many entries in all, or -1 if out of room."""
    (entries, sizes, saving), (parent, arcs, gain) = spelling, scratch
    used, pair, lane = 0, 0, -1
    for swap in range(len(saving)):
        if used + len(arcs) > len(entries):
            return -1
        while routes.first_route[pair + 1] <= ends[1, swap]:
            pair += 1
        if pairs.first_pair[lane + 1] <= pair:
            while pairs.first_pair[lane + 1] <= pair:
                lane += 1
            note_parents(graph, routes, lane, parent)
        start, end, middle, count = (
            graph.source[pairs.origin[lane]],
            graph.sink[pairs.destination[pair]],
            0,
            0,
        )
        for side in range(2):
            middle = count
            if ends[side, swap] != NONE:
                count += spell_out(graph, routes, parent, ends[side, swap], start, end, arcs[count:])
            for k in range(np.uint64(middle), np.uint64(count)):
                gain[arcs[k]] += 2 * side - 1
        sizes[2 * swap], left = _sift(arcs[:middle], gain, prices, entries[used:])
        used += sizes[2 * swap]
        sizes[2 * swap + 1], taken = _sift(arcs[middle:count], gain, prices, entries[used:])
        used, saving[swap] = used + sizes[2 * swap + 1], left - taken
        if ends[0, swap] == NONE:
            entries[used], used = prices.first_trip_entry + pair, used + 1
            sizes[2 * swap + 1] += 1
            saving[swap] -= prices.trip_cost[pair]
    return used


@inlined
def _sift(arcs: np.ndarray, gain: np.ndarray, prices: Prices, entries: np.ndarray) -> tuple[int, float]:
    """Of the arcs that only one route has: list those whose time varies, and add up the cost of all."""
    count, total = 0, 0.0
    for k in range(len(arcs)):
        arc = entries[np.uint64(count)] = arcs[k]
        count += (gain[arc] != 0) & prices.varies[arc]  # no branch to mispredict
        total += abs(gain[arc]) * prices.cost[arc]
        gain[arc] = 0
    return count, total
