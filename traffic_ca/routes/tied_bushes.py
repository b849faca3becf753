"""Each origin's bush of tied routes: those that it uses, and the unused ones that cost it the same."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import ODPairs
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.free_cycles import Unrolled
from traffic_ca.routes.trees import Routes, after, load_origin
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.simd import slots_within

NEW, OPEN, DEAD_END, REACHED = 0, 1, 2, 3
"""A node is OPEN from when the search meets it until all the nodes that lead to it are done."""


class TiedBushes(NamedTuple):
    """The bushes of one block as lists of edges, which take a fifth of the memory of `Bushes`."""

    first_edge: np.ndarray  # per slot
    edge: np.ndarray  # of the unrolled graph, in topological order; those into one node stand together

    def expanded(self, graph: Graph, unrolled: Unrolled, pairs: ODPairs) -> Bushes:
        """The bushes, with no flows yet. An OD pair that they do not serve ends at vertex 0."""
        arc, tail, head = np.empty((3, len(self.edge)), np.uint32)
        bushes = Bushes(arc, tail, head, np.empty(0), np.empty(len(pairs.destination), np.uint32))
        _number_vertices(graph, unrolled, pairs, self, np.zeros(len(unrolled.original), np.uint32), bushes)
        return bushes


class Growth(NamedTuple):
    """A block's bushes, and how the routes that they were grown from fit them."""

    bushes: TiedBushes
    flow: np.ndarray  # per arc, of all the routes
    cut: np.ndarray  # per arc, a bit for each slot that uses it, but left it out to break a cycle


class _Search(NamedTuple):
    """A depth-first search back from the destinations, for one origin at a time."""

    flow: np.ndarray  # per arc, the origin's own
    allowed: np.ndarray  # per edge, a bit for each slot whose bush may hold it
    state: np.ndarray  # per node
    pending: np.ndarray  # a stack of the allowed edges into the open nodes
    path: np.ndarray  # [depth, (node, its first pending edge, its next)]


def grow(
    graph: Graph,
    unrolled: Unrolled,
    pairs: ODPairs,
    routes: Routes,
    cost: np.ndarray,
    label: np.ndarray,
    slack: float,
) -> Growth:
    """The bushes of the arcs that the `routes` use, and of those that are tied.

    An arc is tied if the best route over it costs at most the share `slack` above its head's `label`.
    """
    edges, nodes, slots = len(unrolled.arc), len(unrolled.original), len(pairs.origin)
    pending, path = np.empty(edges + 1, np.uint32), np.empty((nodes, 3), np.uint32)
    search = _Search(
        np.zeros(graph.arcs), np.empty(edges, np.uint16), np.empty(nodes, np.uint8), pending, path
    )
    _note_ties(unrolled, cost, label, 1 + slack, search.allowed)
    first_edge, edge = np.zeros(slots + 1, np.int64), np.empty(slots * edges, np.uint32)
    growth = Growth(TiedBushes(first_edge, edge), np.zeros(graph.arcs), np.zeros(graph.arcs, np.uint16))
    _grow(graph, unrolled, pairs, routes, search, np.zeros((graph.nodes, 2)), growth)
    return growth._replace(bushes=TiedBushes(first_edge, edge[: first_edge[-1]].copy()))


@kernel
def _note_ties(
    unrolled: Unrolled, cost: np.ndarray, label: np.ndarray, factor: float, tied: np.ndarray
) -> None:
    _, tail, head, arc, original = unrolled
    for edge in range(len(arc)):
        tied[edge] = slots_within(label, original[head[edge]], original[tail[edge]], cost[arc[edge]], factor)


@kernel
def _grow(
    graph: Graph,
    unrolled: Unrolled,
    pairs: ODPairs,
    routes: Routes,
    search: _Search,
    arriving: np.ndarray,
    growth: Growth,
) -> None:
    flow, allowed, state, _, _ = search
    for slot in range(len(pairs.origin)):
        load_origin(graph, pairs, routes, slot, arriving, flow)
        for edge in range(len(allowed)):
            allowed[edge] |= (flow[unrolled.arc[edge]] > 0) << slot
        source, count = graph.source[pairs.origin[slot]], growth.bushes.first_edge[slot]
        for node in range(len(state)):
            state[node] = REACHED if unrolled.original[node] == source else NEW
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            if state[graph.sink[pairs.destination[pair]]] == NEW:
                count = _reach(
                    unrolled, search, 1 << slot, graph.sink[pairs.destination[pair]], growth, count
                )
        growth.bushes.first_edge[slot + 1] = count
        for arc in range(len(flow)):
            growth.flow[arc] += flow[arc]
            flow[arc] = 0.0


@inlined
def _reach(unrolled: Unrolled, search: _Search, bit: int, node: np.uint32, growth: Growth, count: int) -> int:
    """Add the edges into a node to the bush, after all that lead to them. Returns the new count of edges."""
    _, allowed, state, pending, path = search
    depth = first = following = np.uint32(0)
    top = _open(unrolled, search, bit, node, first)
    while True:
        if following < top:
            before, following = unrolled.tail[pending[following]], after(following)
            path[depth, 0], path[depth, 1], path[depth, 2] = node, first, following
            if state[before] == NEW:
                depth, node, first, following = after(depth), before, top, top
                top = _open(unrolled, search, bit, node, top)
            elif state[before] == OPEN:
                weakest = _cut_cycle(unrolled, search, bit, before, depth, growth.cut)
                while depth > weakest:
                    state[node], depth, top = NEW, np.uint32(depth - 1), first
                    node, first, following = path[depth, 0], path[depth, 1], path[depth, 2]
            continue
        state[node] = DEAD_END
        for k in range(first, top):
            if state[unrolled.tail[pending[k]]] == REACHED and allowed[pending[k]] & bit:
                growth.bushes.edge[np.uint64(count)], state[node], count = pending[k], REACHED, count + 1
        if depth == 0:
            return count
        depth, top = np.uint32(depth - 1), first
        node, first, following = path[depth, 0], path[depth, 1], path[depth, 2]


@inlined
def _open(unrolled: Unrolled, search: _Search, bit: int, node: np.uint32, top: np.uint32) -> np.uint32:
    """Push the allowed edges into a node. Returns the new height of the stack."""
    search.state[node] = OPEN
    for edge in range(unrolled.first_in[node], unrolled.first_in[node + 1]):
        search.pending[top] = edge
        top = np.uint32(top + ((search.allowed[edge] & bit) != 0))
    return top


@inlined
def _cut_cycle(
    unrolled: Unrolled, search: _Search, bit: int, start: np.uint32, depth: np.uint32, cut: np.ndarray
) -> int:
    """The path has come back to `start`. Forbid the cycle's edge of least flow, and return its depth."""
    weakest, least = 0, np.inf
    for level in range(np.int64(depth), -1, -1):
        flow = search.flow[unrolled.arc[search.pending[search.path[level, 2] - 1]]]
        if flow < least:
            weakest, least = level, flow
        if search.path[level, 0] == start:
            break
    edge = search.pending[search.path[weakest, 2] - 1]
    search.allowed[edge] &= ~bit
    cut[unrolled.arc[edge]] |= bit * (least > 0)
    return weakest


@kernel
def _number_vertices(
    graph: Graph, unrolled: Unrolled, pairs: ODPairs, tied: TiedBushes, vertex: np.ndarray, bushes: Bushes
) -> None:
    """Fill `bushes`. `vertex` is room for each node's vertex, which is stale if it is an earlier slot's."""
    count = np.uint32(0)
    for slot in range(len(pairs.origin)):
        stale = count
        for entry in range(tied.first_edge[slot], tied.first_edge[slot + 1]):
            edge = tied.edge[entry]
            before, node = unrolled.tail[edge], unrolled.head[edge]
            count = vertex[node] = np.uint32(count + (vertex[node] <= stale))
            bushes.arc[entry], bushes.head[entry] = unrolled.arc[edge], count
            bushes.tail[entry] = vertex[before] if vertex[before] > stale else 0
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            end = vertex[graph.sink[pairs.destination[pair]]]
            bushes.end[pair] = end if end > stale else 0
