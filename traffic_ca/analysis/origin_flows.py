"""Each origin's flow on each arc, as one table, and the bushes that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_ca.compiled import Threads, kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.equilibrium.problem import Block
from traffic_ca.equilibrium.route_store import RouteStore
from traffic_ca.equilibrium.routes import Pairs, Routes, load
from traffic_ca.routing.graph import NONE, Graph, offsets

OPEN = NONE - np.uint32(1)


@dataclass(frozen=True, eq=False)
class OriginFlows:
    """Columns are the lanes of all blocks.

    Arcs come first, since a choice touches a few arcs of many origins.
    """

    store: RouteStore
    on_arc: np.ndarray  # [arc, column]
    into_node: np.ndarray  # [node, column]

    @classmethod
    def of(cls, store: RouteStore, threads: Threads) -> "OriginFlows":
        graph, columns = store.graph, sum(len(block.pairs.origin) for block in store.blocks)
        table = cls(store, np.zeros((graph.arcs, columns)), np.zeros((graph.nodes, columns)))
        list(threads.map(table.fill, store.blocks))
        return table

    @cached_property
    def first_column(self) -> np.ndarray:
        return offsets(np.array([len(block.pairs.origin) for block in self.store.blocks], np.int64))

    def fill(self, block: Block) -> None:
        graph, routes, first = (
            self.store.graph,
            self.store.flows[block.number],
            self.first_column[block.number],
        )
        assert isinstance(routes, Routes)
        flows = np.zeros((len(block.pairs.origin), graph.arcs))
        load(graph, block.pairs, routes, flows)
        _enter(graph.head, flows, first, self.on_arc, self.into_node)

    def bushes(self, block: Block) -> tuple[Bushes, np.ndarray]:
        """The block's bushes and where each lane's entries start.

        A lane whose flows go round a cycle has none.
        """
        graph, pairs, first = self.store.graph, block.pairs, self.first_column[block.number]
        room = np.count_nonzero(self.on_arc[:, first : first + len(pairs.origin)])
        arc, tail, head = np.empty((3, room), np.uint32)
        bushes = Bushes(arc, tail, head, np.empty(room), np.zeros(len(pairs.destination), np.uint32))
        first_entry = np.zeros(len(pairs.origin) + 1, np.int64)
        _grow(graph, pairs, self.on_arc, first, bushes, first_entry)
        used = first_entry[-1]
        return Bushes(arc[:used], tail[:used], head[:used], bushes.flow[:used], bushes.end), first_entry


def chains(store: RouteStore, block: Block, lanes: np.ndarray) -> Iterator[Bushes]:
    """Bushes that keep every route apart, for the origins whose routes cannot be merged without a cycle."""
    for lane in lanes.tolist():
        routes = store.spelled(block, lane)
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
def _enter(
    head: np.ndarray, flows: np.ndarray, first: int, on_arc: np.ndarray, into_node: np.ndarray
) -> None:
    for node in range(len(into_node)):
        for lane in range(len(flows)):
            into_node[node, first + lane] = 0.0
    for arc in range(len(head)):
        for lane in range(len(flows)):
            on_arc[arc, first + lane] = flows[lane, arc]
            into_node[head[arc], first + lane] += flows[lane, arc]


@kernel
def _grow(
    graph: Graph, pairs: Pairs, on_arc: np.ndarray, first: int, bushes: Bushes, first_entry: np.ndarray
) -> None:
    """Search back from the destinations, depth first.

    A node gets its vertex once all that lead to it have theirs.
    """
    tail, first_in, in_arc, nodes = graph.tail, graph.first_in, graph.in_arc, len(graph.first_in) - 1
    arc_of, tail_of, head_of, flow_of, end = bushes
    vertex, path, next_in = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    entries, vertices = 0, 1
    for lane in range(len(pairs.origin)):
        vertex[:] = NONE
        vertex[graph.source[pairs.origin[lane]]], column, acyclic = 0, np.uint64(first + lane), True
        for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
            node = path[0] = graph.sink[pairs.destination[pair]]
            depth = np.int64(vertex[node] == NONE)
            if depth:
                vertex[node], next_in[0] = OPEN, first_in[node]
            while depth:
                node, k = path[depth - 1], next_in[depth - 1]
                while k < first_in[node + 1] and not (
                    on_arc[in_arc[k], column] > 0 and vertex[tail[in_arc[k]]] == NONE
                ):
                    k = np.uint32(k + 1)
                if k < first_in[node + 1]:
                    before = path[depth] = tail[in_arc[k]]
                    next_in[depth - 1], next_in[depth], vertex[before], depth = (
                        k + 1,
                        first_in[before],
                        OPEN,
                        depth + 1,
                    )
                    continue
                for j in range(first_in[node], first_in[node + 1]):
                    arc = in_arc[j]
                    if on_arc[arc, column] > 0:
                        acyclic &= vertex[tail[arc]] != OPEN
                        arc_of[entries], tail_of[entries], head_of[entries] = arc, vertex[tail[arc]], vertices
                        flow_of[entries], entries = on_arc[arc, column], entries + 1
                vertex[node], vertices, depth = vertices, vertices + 1, depth - 1
            end[pair] = vertex[graph.sink[pairs.destination[pair]]]
        if not acyclic:
            entries = first_entry[lane]
            for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
                end[pair] = 0
        first_entry[lane + 1] = entries
