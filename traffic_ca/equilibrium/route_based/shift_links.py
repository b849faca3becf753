"""The links in which two routes of an OD pair differ, and what that difference costs.

Both routes are walked backwards, but only from where they first part to where they last meet. Their
sidetracks tell where that is. About half of the shifts were there in the last iteration, and need no walk.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import choose, inlined, kernel
from traffic_ca.equilibrium.route_based.pieces import GAINS, signed_sum
from traffic_ca.equilibrium.route_based.register import FlowShifts, Register, bucket_of
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import NONE, Graph


class Known(NamedTuple):
    """What is known beforehand, in the master's `Layout`."""

    cost: np.ndarray  # per place, for the block's class
    arc_piece: np.ndarray  # per arc
    register: Register  # of the last iteration's merged shifts
    first: np.ndarray  # the pieces of its shift m are pieces[first[m] : first[m + 1]]
    pieces: np.ndarray


class ShiftLinks(NamedTuple):
    """The places that some flow shifts change, and what each shift saves."""

    pieces: np.ndarray  # shift by shift; the sign is + where flow is gained
    size: np.ndarray  # per shift, its count of pieces
    saving: np.ndarray  # per shift


class _Tree(NamedTuple):
    """One origin's tree, with its nodes numbered in the order of its arcs: each above the node before it."""

    number: np.ndarray  # per node; the origin has 0
    parent: np.ndarray  # per number, that of the node before
    arc: np.ndarray  # per number, the arc from there


class _Walks(NamedTuple):
    """Room for the parts of two routes."""

    left: np.ndarray  # the arcs of the route that loses flow
    taken: np.ndarray  # the arcs of the route that gains it
    is_left: np.ndarray  # per arc


@kernel
def shift_links(
    graph: Graph, pairs: ODPairs, routes: Routes, shifts: FlowShifts, count: int, known: Known
) -> ShiftLinks:
    """Compare the two routes of each of the first `count` shifts. They are in the order of their pairs."""
    nodes = len(graph.first_in)
    tree = _Tree(np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32))
    walks = _Walks(
        np.empty(2 * nodes, np.uint32), np.empty(2 * nodes, np.uint32), np.zeros(len(graph.tail), np.int8)
    )
    room, size, saving = 64 * count + 6 * nodes, np.empty(count, np.uint32), np.empty(count, np.float64)
    while True:
        links = ShiftLinks(np.empty(room, known.pieces.dtype), size, saving)
        used = _list_links(graph, pairs, routes, shifts, known, links, tree, walks)
        if used >= 0:
            return ShiftLinks(links.pieces[:used], size, saving)
        room *= 4


@inlined
def _list_links(
    graph: Graph,
    pairs: ODPairs,
    routes: Routes,
    shifts: FlowShifts,
    known: Known,
    links: ShiftLinks,
    tree: _Tree,
    walks: _Walks,
) -> int:
    """Fill `links`. Returns how many pieces in all, or -1 if it has too little room."""
    used, pair, slot = 0, 0, -1
    for shift in range(len(links.saving)):
        if used + 3 * len(walks.left) > len(links.pieces):
            return -1
        source, target, pieces = shifts.source[shift], shifts.target[shift], links.pieces[used:]
        earlier = known.register.table[bucket_of(known.register, shifts.key, shift)]
        if earlier:
            listed = known.pieces[known.first[earlier - 1] : known.first[earlier]]
            count = np.uint32(len(listed))
            for k in range(len(listed)):
                pieces[k] = listed[k]
        else:
            while routes.first_route[pair + 1] <= target:
                pair += 1
            if pairs.first_pair[slot + 1] <= pair:
                while pairs.first_pair[slot + 1] <= pair:
                    slot += 1
                _number_nodes(graph, routes, slot, graph.source[pairs.origin[slot]], tree)
            end = graph.sink[pairs.destination[pair]]
            left, taken = _walk_both(graph, routes, source, target, end, tree, walks)
            count = _as_pieces(walks.left[:left], walks.taken[:taken], walks.is_left, known.arc_piece, pieces)
        links.size[shift], links.saving[shift] = count, -signed_sum(known.cost, pieces, 0, count)
        used += int(np.int64(count))
    return used


@inlined
def _number_nodes(graph: Graph, routes: Routes, slot: int, origin: int, tree: _Tree) -> None:
    number = tree.number[origin] = np.uint32(0)
    for k in range(routes.first_branch[slot], routes.first_branch[slot + 1]):
        arc, number = routes.tree[k], after(number)
        tree.number[graph.head[arc]] = number
        tree.parent[number], tree.arc[number] = tree.number[graph.tail[arc]], arc


@inlined
def _walk_both(
    graph: Graph, routes: Routes, source: int, target: int, end: int, tree: _Tree, walks: _Walks
) -> tuple[np.uint32, np.uint32]:
    """Write the arcs of two routes between their first parting and last meeting. Returns the two counts."""
    first, sidetrack, start = routes.first_sidetrack, routes.sidetrack, tree.number[end]
    b, b_end = first[target], first[target + 1]
    a, a_end = (b, b) if source == NONE else (first[source], first[source + 1])
    while (a < a_end) & (b < b_end) and sidetrack[a] == sidetrack[b]:
        a, b = after(a), after(b)
    while (a < a_end) & (b < b_end) and sidetrack[np.uint32(a_end - 1)] == sidetrack[np.uint32(b_end - 1)]:
        a_end, b_end = np.uint32(a_end - 1), np.uint32(b_end - 1)
    if source != NONE:
        start = tree.number[graph.head[sidetrack[a]]] if a < a_end else np.uint32(0)
        start = max(start, tree.number[graph.head[sidetrack[b]]]) if b < b_end else start
    here, left = _walk(graph, sidetrack[a:a_end], np.uint32(0) if source == NONE else start, tree, walks.left)
    there, taken = _walk(graph, sidetrack[b:b_end], start, tree, walks.taken)
    while here != there:
        farther, is_here = max(here, there), here > there
        walks.left[left] = walks.taken[taken] = tree.arc[farther]
        left, taken = np.uint32(left + is_here), np.uint32(taken + (not is_here))
        nearer = tree.parent[farther]
        here, there = choose(is_here, nearer, here), choose(is_here, there, nearer)
    return left, taken


@inlined
def _walk(
    graph: Graph, sidetracks: np.ndarray, number: np.uint32, tree: _Tree, arcs: np.ndarray
) -> tuple[np.uint32, np.uint32]:
    """Write a route's `arcs` from a node back over the sidetracks. Returns the last node, and the count."""
    count = np.uint32(0)
    for k in range(len(sidetracks)):
        head = tree.number[graph.head[sidetracks[k]]]
        while number > head:
            arcs[count], number, count = tree.arc[number], tree.parent[number], after(count)
        arcs[count], number, count = sidetracks[k], tree.number[graph.tail[sidetracks[k]]], after(count)
    return number, count


@inlined
def _as_pieces(
    left: np.ndarray, taken: np.ndarray, is_left: np.ndarray, arc_piece: np.ndarray, pieces: np.ndarray
) -> np.uint32:
    """Write the `pieces` of the arcs that only one of two routes has, and return their count."""
    for k in range(len(left)):
        is_left[left[k]] = True
    count = _add_pieces(taken, True, is_left, arc_piece, pieces, np.uint32(0))
    return _add_pieces(left, False, is_left, arc_piece, pieces, count)


@inlined
def _add_pieces(
    arcs: np.ndarray,
    gains: bool,
    is_left: np.ndarray,
    arc_piece: np.ndarray,
    pieces: np.ndarray,
    count: np.uint32,
) -> np.uint32:
    """Add one route's own arcs to the first `count` pieces, and return the count.

    The route that `gains` comes first, and unmarks the arcs that both routes have.
    """
    piece = np.uint64(0)
    for k in range(len(arcs)):
        arc = arcs[k]
        own, is_left[arc] = choose(is_left[arc] != gains, np.uint64(arc_piece[arc]), 0), False
        is_full = (own != 0) & (piece != 0) & ((own ^ piece) >= GAINS)
        piece, count = choose(is_full, own, own | piece), np.uint32(count + is_full)
        pieces[count] = piece | np.uint64(gains * GAINS)
    return np.uint32(count + (piece != 0))
