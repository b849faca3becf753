"""The pairs of alternative segments of each origin, among the arcs that it uses or that cost it the same.

Take a tree of those arcs. Each other arc closes one pair of segments with the tree, and every move between
the origin's routes is a sum of moves between such pairs.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.trees import Routes, load_origin
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import slots_within

USED, TIED, EMPTY, NEAR, DEAR = range(5)
"""An arc's status for one origin, from best to worst: it has the origin's flow; it is on a cheapest route
and has others' flow; it is on a cheapest route and has none; it is on a nearly cheapest route; or on none."""

TIE = 1e-9
"""Routes cost the same if they differ by less than this share."""


class Arcs(NamedTuple):
    """What is known of each arc, for one class."""

    cost: np.ndarray
    slope: np.ndarray
    key: np.ndarray
    is_empty: np.ndarray


class Segments(NamedTuple):
    """Pairs of segments. Moving *forth* takes flow off the tree's segment, and puts it on the other."""

    key: np.ndarray  # the difference of their hash keys
    status: np.ndarray  # the worst of their arcs'
    back: np.ndarray  # the flow that could move back
    forth: np.ndarray  # and forth
    first_arc: np.ndarray  # pair s has arcs[first_arc[s] : first_arc[s + 1]]
    arcs: np.ndarray  # the tree's arcs are written as ~arc


class _Bush(NamedTuple):
    """Room for one origin's work."""

    flow: np.ndarray  # per arc
    status: np.ndarray  # per arc
    parent: np.ndarray  # per node, the tree's arc into it; −1 outside the bush
    depth: np.ndarray  # per node; −1 until the tree reaches it
    queue: np.ndarray  # of nodes
    members: np.ndarray  # the bush's arcs


def find_segments(
    graph: Graph, pairs: ODPairs, routes: Routes, arcs: Arcs, label: np.ndarray, margin: float
) -> Segments:
    """The pairs of segments of one block. Arcs within the share `margin` of the `label` count as NEAR."""
    ties = np.zeros((2, graph.arcs), np.uint16)
    _note_ties(graph, arcs.cost, label, margin, ties)
    parent, depth, queue = np.empty((3, graph.nodes), np.int32)
    flow, members, most = np.empty(graph.arcs), np.empty(graph.arcs, np.int32), graph.arcs
    bush = _Bush(flow, np.empty(graph.arcs, np.int8), parent, depth, queue, members)
    while True:
        key, status = np.empty(most, np.uint64), np.empty(most, np.int8)
        back, forth, first = np.empty(most), np.empty(most), np.zeros(most + 1, np.int64)
        listed = np.empty(32 * most + 2 * graph.nodes, np.int32)
        found = Segments(key, status, back, forth, first, listed)
        count = _list_segments(graph, pairs, routes, arcs, label, ties, bush, found)
        if count >= 0:
            per_pair = key[:count], status[:count], back[:count], forth[:count]
            return Segments(*per_pair, first[: count + 1], listed[: first[count]])
        most *= 4


@kernel
def _note_ties(graph: Graph, cost: np.ndarray, label: np.ndarray, margin: float, ties: np.ndarray) -> None:
    """Per arc, a bit for each slot in which it is on a cheapest route, and one for nearly so."""
    for arc in range(len(cost)):
        if cost[arc] < np.inf:
            ties[0, arc] = slots_within(label, graph.head[arc], graph.tail[arc], cost[arc], 1 + TIE)
            ties[1, arc] = slots_within(label, graph.head[arc], graph.tail[arc], cost[arc], 1 + margin)


@kernel
def _list_segments(
    graph: Graph,
    pairs: ODPairs,
    routes: Routes,
    arcs: Arcs,
    label: np.ndarray,
    ties: np.ndarray,
    bush: _Bush,
    found: Segments,
) -> int:
    """Fill `found`. Returns how many pairs of segments, or −1 if it has too little room."""
    arriving, count = np.zeros((len(graph.first_in), 2)), 0
    for slot in range(len(pairs.origin)):
        for arc in range(len(bush.flow)):
            bush.flow[arc] = 0.0
        load_origin(graph, pairs, routes, slot, arriving, bush.flow)
        start = graph.source[pairs.origin[slot]]
        size = _gather_bush(graph, start, slot, ties, arcs.is_empty, bush)
        _grow_tree(graph, start, bush, size)
        for arc in bush.members[:size]:
            if bush.parent[graph.head[arc]] != arc and bush.depth[graph.tail[arc]] >= 0:
                if count == len(found.key) or found.first_arc[count] + 2 * len(label) > len(found.arcs):
                    return -1
                count += _write_segments(graph, arcs, bush, arc, label[graph.head[arc], slot], found, count)
    return count


@inlined
def _gather_bush(
    graph: Graph, start: int, slot: int, ties: np.ndarray, is_empty: np.ndarray, bush: _Bush
) -> int:
    """List the arcs that lead to the origin's flow, and note each node's best. Returns how many.

    An arc's status is no better than that of the best way from its head to the origin's flow.
    """
    flow, status, parent, depth, queue, members = bush
    for node in range(len(parent)):
        parent[node] = depth[node] = -1
    size = 0
    for arc in range(len(flow)):
        if flow[arc] > 0:
            status[arc], members[size], size = USED, arc, size + 1
            if parent[graph.head[arc]] < 0 or flow[arc] > flow[parent[graph.head[arc]]]:
                parent[graph.head[arc]] = arc
    nodes = 0
    for node in range(len(parent)):
        if parent[node] >= 0:
            queue[nodes], nodes = node, nodes + 1
    # `depth` serves as each flowless node's status, and the queue is gone through once for each.
    for level in range(TIED, DEAR):
        done, is_needed = 0, False
        while done < nodes:
            node, done = queue[done], done + 1
            for k in range(graph.first_in[node], graph.first_in[node + 1]):
                arc = graph.in_arc[k]
                if ties[1, arc] >> slot & 1 and not flow[arc] > 0:
                    own = NEAR if not ties[0, arc] >> slot & 1 else EMPTY if is_empty[arc] else TIED
                    is_needed |= own > level
                    if max(own, depth[node]) == level:
                        status[arc], members[size], size = level, arc, size + 1
                        parent[node] = arc if parent[node] < 0 else parent[node]
                        before = graph.tail[arc]
                        if parent[before] < 0 and depth[before] < 0 and before != start:
                            depth[before], queue[nodes], nodes = level, before, nodes + 1
        if not is_needed:
            break
    for node in queue[:nodes]:
        depth[node] = -1
    return size


@inlined
def _grow_tree(graph: Graph, start: int, bush: _Bush, size: int) -> None:
    """Grow the tree from the origin by each node's best arc, or by another where those go in a circle."""
    _, _, parent, depth, queue, members = bush
    depth[start], parent[start], queue[0], done, nodes = 0, -1, start, 0, 1
    while done < nodes:
        node, done = queue[done], done + 1
        for k in range(graph.first_out[node], graph.first_out[node + 1]):
            reached = graph.head[graph.out_arc[k]]
            if parent[reached] == graph.out_arc[k] and depth[reached] < 0:
                depth[reached], queue[nodes], nodes = depth[node] + 1, reached, nodes + 1
        for arc in members[: size if done == nodes else 0]:
            before, reached = graph.tail[arc], graph.head[arc]
            if depth[reached] < 0 <= depth[before]:
                parent[reached], depth[reached] = arc, depth[before] + 1
                queue[nodes], nodes = reached, nodes + 1
                break


@inlined
def _write_segments(
    graph: Graph, arcs: Arcs, bush: _Bush, arc: int, least: float, found: Segments, count: int
) -> bool:
    """Write the pair of segments that an arc closes. Returns whether drivers have that choice.

    `least` is the least cost to the arc's head.
    """
    own, other, used = graph.tail[arc], graph.head[arc], found.first_arc[count]
    key, status, back, forth = arcs.key[arc], bush.status[arc], bush.flow[arc], np.inf
    excess, curvature = arcs.cost[arc], arcs.slope[arc]
    found.arcs[used], used = arc, used + 1
    while own != other:
        if bush.depth[own] > bush.depth[other]:
            step = found.arcs[used] = bush.parent[own]
            key, excess, back = key + arcs.key[step], excess + arcs.cost[step], min(back, bush.flow[step])
            own = graph.tail[step]
        else:
            step = bush.parent[other]
            key, excess, forth = key - arcs.key[step], excess - arcs.cost[step], min(forth, bush.flow[step])
            other, found.arcs[used] = graph.tail[step], ~step
        status, curvature, used = max(status, bush.status[step]), curvature + arcs.slope[step], used + 1
    # A solve leaves traces of flow on routes that are not tied: too little to even out the costs by leaving.
    if abs(excess) > TIE * least + curvature * (back if excess > 0 else forth):
        status = NEAR
    found.key[count], found.status[count], found.first_arc[count + 1] = key, status, used
    found.back[count], found.forth[count] = back, forth
    return forth < np.inf  # or else the arc only closes a circle
