"""Each origin's routes merged into a bush, together with the unused ways that cost it the same."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.routes.blocks import Block, ODPairs
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.trees import Routes, after, load_origin
from traffic_ca.routes.walking import full_routes
from traffic_ca.shortest_paths.graph import NONE, Graph
from traffic_ca.shortest_paths.simd import slots_within

OPEN = NONE - np.uint32(1)


class _Search(NamedTuple):
    """A depth-first search back from the destinations, for one origin at a time."""

    flow: np.ndarray  # per arc
    tied: np.ndarray  # per arc, a bit for each slot in which it lies on a shortest route
    vertex: np.ndarray  # per node: NONE until it is met, and OPEN until all that lead to it are done
    ways: np.ndarray  # a stack of the arcs into the open nodes
    path: np.ndarray  # [depth, (node, its first way, its next way)]


def grow(
    store: RouteStore, block: Block, label: np.ndarray, in_use: np.ndarray, slack: float
) -> tuple[Bushes, np.ndarray]:
    """The block's bushes, and the slots that have none because their flows go round a cycle.

    An arc `in_use` counts as tied if a route over it costs at most the share `slack` above the `label`.
    Vertices are numbered in topological order, and entries are sorted by their heads.
    """
    graph, slots = store.graph, len(block.pairs.origin)
    ways, path = np.empty(graph.arcs + 1, np.uint32), np.empty((graph.nodes, 3), np.uint32)
    vertex, tied = np.empty(graph.nodes, np.uint32), np.zeros(graph.arcs, np.uint16)
    _note_ties(graph, store.cost[block.user_class], label, in_use, 1 + slack, tied)

    arc, tail, head = np.empty((3, slots * graph.arcs), np.uint32)
    room = Bushes(arc, tail, head, np.empty(len(arc)), np.zeros(len(block.pairs.destination), np.uint32))
    search, cyclic = _Search(np.empty(graph.arcs), tied, vertex, ways, path), np.zeros(slots, bool)
    used = _grow(graph, block.pairs, store.routes(block), search, np.zeros((graph.nodes, 2)), room, cyclic)
    arc, tail, head, flow = (array[:used].copy() for array in room[:4])
    return Bushes(arc, tail, head, flow, room.end), np.flatnonzero(cyclic)


def chains(store: RouteStore, block: Block, slots: np.ndarray) -> Iterator[Bushes]:
    """Bushes that keep every route apart, for the origins whose routes cannot be merged without a cycle."""
    for slot in slots.tolist():
        routes = full_routes(store.graph, block.pairs, store.routes(block), slot)
        pairs, last = len(block.pairs.destination), routes.first_arc[:-1]  # arcs run from the end backwards
        head = 1 + pairs + np.arange(len(routes.arcs))
        tail = head + 1
        head[last], tail[routes.first_arc[1:] - 1] = 1 + routes.pair, 0
        flow = np.repeat(routes.flow, np.diff(routes.first_arc))
        end = np.zeros(pairs, np.uint32)
        end[routes.pair] = 1 + routes.pair
        arc, starts, ends = (array[::-1].astype(np.uint32) for array in (routes.arcs, tail, head))
        yield Bushes(arc, starts, ends, flow[::-1].copy(), end)


@kernel
def _note_ties(
    graph: Graph, cost: np.ndarray, label: np.ndarray, in_use: np.ndarray, factor: float, tied: np.ndarray
) -> None:
    for k in range(len(graph.in_arc)):
        arc = graph.in_arc[k]
        tied[arc] = slots_within(label, graph.head[arc], graph.tail[arc], cost[arc], factor) * in_use[arc]


@kernel
def _grow(
    graph: Graph,
    pairs: ODPairs,
    routes: Routes,
    search: _Search,
    arriving: np.ndarray,
    bushes: Bushes,
    cyclic: np.ndarray,
) -> int:
    """Returns how many entries. Where ties close a cycle, an origin does without them."""
    entries, vertices = 0, 1
    for slot in range(len(pairs.origin)):
        for arc in range(len(search.flow)):
            search.flow[arc] = 0.0
        load_origin(graph, pairs, routes, slot, arriving, search.flow)
        for bit in (1 << slot, 0):
            for node in range(len(search.vertex)):
                search.vertex[node] = NONE
            search.vertex[graph.source[pairs.origin[slot]]], more, further = 0, entries, vertices
            for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
                end = graph.sink[pairs.destination[pair]]
                if more >= 0 and search.vertex[end] == NONE:
                    more, further = _reach(graph, search, bit, end, bushes, more, further)
                bushes.end[pair] = search.vertex[end]
            if more >= 0:
                entries, vertices = more, further
                break
        else:
            cyclic[slot] = True
            for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
                bushes.end[pair] = 0
    return entries


@inlined
def _reach(
    graph: Graph, search: _Search, bit: int, node: np.uint32, bushes: Bushes, entries: int, vertices: int
) -> tuple[int, int]:
    """Add a node after all that lead to it. Returns the new counts, with -1 entries on a cycle of flow."""
    flow, _, vertex, ways, path = search
    depth = first = following = np.uint32(0)
    top = _open(graph, search, bit, node, first)
    while True:
        if following < top:
            before, following = graph.tail[ways[following]], after(following)
            if vertex[before] == NONE:
                path[depth, 0], path[depth, 1], path[depth, 2] = node, first, following
                depth, node, first, following = after(depth), before, top, top
                top = _open(graph, search, bit, node, top)
            continue
        for k in range(first, top):
            arc, entry = ways[k], np.uint64(entries)
            if vertex[graph.tail[arc]] != OPEN:
                bushes.arc[entry], bushes.flow[entry] = arc, flow[arc]
                bushes.tail[entry], bushes.head[entry] = vertex[graph.tail[arc]], vertices
                entries += 1
            elif flow[arc] > 0:
                return -1, vertices
        vertex[node], vertices = vertices, vertices + 1
        if depth == 0:
            return entries, vertices
        depth, top = np.uint32(depth - 1), first
        node, first, following = path[depth, 0], path[depth, 1], path[depth, 2]


@inlined
def _open(graph: Graph, search: _Search, bit: int, node: np.uint32, top: np.uint32) -> np.uint32:
    """Push the arcs into a node that have flow, or are tied and do not run against a flow."""
    search.vertex[node] = OPEN
    for k in range(graph.first_in[node], graph.first_in[node + 1]):
        arc = search.ways[top] = graph.in_arc[k]
        is_way = search.flow[arc] > 0
        if ((search.tied[arc] & bit) != 0) > is_way:
            is_way = not _has_flow(graph, search.flow, node, graph.tail[arc])
        top = np.uint32(top + is_way)
    return top


@inlined
def _has_flow(graph: Graph, flow: np.ndarray, start: np.uint32, end: np.uint32) -> bool:
    found = False
    for k in range(graph.first_in[end], graph.first_in[end + 1]):
        found |= (graph.tail[graph.in_arc[k]] == start) & (flow[graph.in_arc[k]] > 0)
    return found
