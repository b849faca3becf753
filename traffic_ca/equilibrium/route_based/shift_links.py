"""The links in which two routes of an OD pair differ, and what that difference costs.

Both routes are walked backwards, but only from where they first part to where they last meet. Their
sidetracks tell where that is.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import choose, inlined, kernel
from traffic_ca.equilibrium.route_based.pieces import GAINS, signed_sum
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import NONE, Graph


class ShiftCosts(NamedTuple):
    """The costs of one block, in the master's `Layout`."""

    cost: np.ndarray  # per place
    arc_piece: np.ndarray  # per arc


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


def shift_links(
    graph: Graph, pairs: ODPairs, routes: Routes, ends: np.ndarray, costs: ShiftCosts
) -> ShiftLinks:
    """Compare the routes ends[0] and ends[1] of each flow shift. Shifts are in the order of their pairs."""
    shifts = ends.shape[1]
    number, parent, arc, left, taken = np.empty((5, 2 * graph.nodes + 1), np.uint32)
    tree, walks = _Tree(number, parent, arc), _Walks(left, taken, np.zeros(graph.arcs, bool))
    room, size, saving = 64 * shifts + 3 * len(left), np.empty(shifts, np.uint32), np.empty(shifts)
    while True:
        links = ShiftLinks(np.empty(room, costs.arc_piece.dtype), size, saving)
        if (used := _list_links(graph, pairs, routes, ends, costs, links, tree, walks)) >= 0:
            return ShiftLinks(links.pieces[:used], size, saving)
        room *= 4


@kernel
def _list_links(
    graph: Graph,
    pairs: ODPairs,
    routes: Routes,
    ends: np.ndarray,
    costs: ShiftCosts,
    links: ShiftLinks,
    tree: _Tree,
    walks: _Walks,
) -> int:
    """Fill `links`. Returns how many pieces in all, or -1 if it has too little room."""
    used, pair, slot = 0, 0, -1
    for shift in range(len(links.saving)):
        if used + 3 * len(walks.left) > len(links.pieces):
            return -1
        source, target, pieces = ends[0, shift], ends[1, shift], links.pieces[used:]
        while routes.first_route[pair + 1] <= target:
            pair += 1
        if pairs.first_pair[slot + 1] <= pair:
            while pairs.first_pair[slot + 1] <= pair:
                slot += 1
            _number_nodes(graph, routes, slot, graph.source[pairs.origin[slot]], tree)
        left, taken = _walk_both(
            graph, routes, source, target, graph.sink[pairs.destination[pair]], tree, walks
        )
        for k in range(left):
            walks.is_left[walks.left[k]] = True
        count = _add_pieces(walks.taken[:taken], True, walks.is_left, costs.arc_piece, pieces, np.uint32(0))
        count = _add_pieces(walks.left[:left], False, walks.is_left, costs.arc_piece, pieces, count)
        links.size[shift], links.saving[shift] = count, -signed_sum(costs.cost, pieces, 0, count)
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
