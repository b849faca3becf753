"""The links in which two routes differ, and what that difference costs."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes
from traffic_ca.routes.walking import note_parents, walk_route
from traffic_ca.shortest_paths.graph import NONE, Graph


class ShiftCosts(NamedTuple):
    """The costs of one block, from which the saving of a flow shift is worked out."""

    cost: np.ndarray  # per arc
    varies: np.ndarray  # per arc, whether its flow can change any time
    trip_cost: np.ndarray  # per pair, under elastic demand
    first_trip_entry: int  # where the pairs' trips stand in the problem's state


class ShiftLinks(NamedTuple):
    """The entries of the problem's state that some flow shifts change, and what each shift saves."""

    entries: np.ndarray  # shift by shift: those that lose flow, and then those that gain it
    sizes: np.ndarray  # two per shift: how many lose flow, and how many gain it
    saving: np.ndarray  # per shift


def shift_links(
    graph: Graph, pairs: ODPairs, routes: Routes, ends: np.ndarray, costs: ShiftCosts, entry: type
) -> ShiftLinks:
    """Compare the routes ends[0] and ends[1] of each flow shift.

    The shifts are in the order of their OD pairs. `entry` is the integer type of the entries.
    """
    shifts = ends.shape[1]
    room, sizes, saving = 128 * shifts, np.empty(2 * shifts, np.uint32), np.empty(shifts)
    parent, arcs = np.empty((2, 2 * graph.nodes), np.uint32)
    while True:
        links = ShiftLinks(np.empty(room + len(arcs), entry), sizes, saving)
        used = _list_links(
            graph, pairs, routes, ends, costs, links, (parent, arcs, np.zeros(graph.arcs, np.int8))
        )
        if used >= 0:
            return ShiftLinks(links.entries[:used].copy(), sizes, saving)
        room *= 4


@kernel
def _list_links(
    graph: Graph,
    pairs: ODPairs,
    routes: Routes,
    ends: np.ndarray,
    costs: ShiftCosts,
    links: ShiftLinks,
    scratch: tuple[np.ndarray, ...],
) -> int:
    """Fill `links`. Returns how many entries in all, or -1 if it has too little room.

    Both routes are walked. gain[arc] becomes −1 on the first alone, +1 on the second alone, and 0 on both.
    """
    (entries, sizes, saving), (parent, arcs, gain) = links, scratch
    used, pair, slot = 0, 0, -1
    for shift in range(len(saving)):
        if used + len(arcs) > len(entries):
            return -1
        while routes.first_route[pair + 1] <= ends[1, shift]:
            pair += 1
        if pairs.first_pair[slot + 1] <= pair:
            while pairs.first_pair[slot + 1] <= pair:
                slot += 1
            note_parents(graph, routes, slot, parent)
        start, end = graph.source[pairs.origin[slot]], graph.sink[pairs.destination[pair]]
        middle = count = 0
        for side in range(2):
            middle = count
            if ends[side, shift] != NONE:
                count += walk_route(graph, routes, parent, ends[side, shift], start, end, arcs[count:])
            for k in range(np.uint64(middle), np.uint64(count)):
                gain[arcs[k]] += 2 * side - 1
        sizes[2 * shift], left = _unshared(arcs[:middle], gain, costs, entries[used:])
        used += sizes[2 * shift]
        sizes[2 * shift + 1], taken = _unshared(arcs[middle:count], gain, costs, entries[used:])
        used, saving[shift] = used + sizes[2 * shift + 1], left - taken
        if ends[0, shift] == NONE:
            entries[used], used = costs.first_trip_entry + pair, used + 1
            sizes[2 * shift + 1] += 1
            saving[shift] -= costs.trip_cost[pair]
    return used


@inlined
def _unshared(
    arcs: np.ndarray, gain: np.ndarray, costs: ShiftCosts, entries: np.ndarray
) -> tuple[int, float]:
    """Of the arcs that only one route has: list those whose time varies, and add up the cost of all."""
    count, total = 0, 0.0
    for k in range(len(arcs)):
        arc = entries[np.uint64(count)] = arcs[k]
        count += (gain[arc] != 0) & costs.varies[arc]  # no branch to mispredict
        total += abs(gain[arc]) * costs.cost[arc]
        gain[arc] = 0
    return count, total
