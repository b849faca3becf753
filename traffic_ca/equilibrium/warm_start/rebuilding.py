"""Rebuilding routes link by link, on a graph that has lost arcs or has other zones and turns.

It is the slow way of a warm start. Where the old graph is part of the new one, see `carrying`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.equilibrium.problem import Block, Problem
from traffic_ca.equilibrium.warm_start.copying import Places
from traffic_ca.routes.store import RouteStore, Spelled
from traffic_ca.routes.trees import Pairs, Routes, after, trimmed, with_room
from traffic_ca.shortest_paths.graph import NONE, Graph, offsets

GONE, NO_LINK = -1, -2


class _Roads(NamedTuple):
    graph: Graph
    links: int
    link_now: np.ndarray  # per earlier arc: its row now, GONE or NO_LINK
    barred: np.ndarray
    arc_key: np.ndarray


def respelled(
    problem: Problem, store: RouteStore, places: Places, link_now: np.ndarray, zone_now: np.ndarray
) -> list[Routes]:
    """For each of the problem's blocks, the routes that are still open, with the flows that they had."""
    graph, link_now = (
        problem.graph,
        np.pad(link_now, (0, store.graph.arcs - store.links), constant_values=NO_LINK),
    )

    def rebuilt(block: Block) -> Routes:
        pairs, k, lanes = block.pairs, block.user_class, []
        for lane, origin in enumerate(pairs.origin.tolist()):
            if place := places.get((k, origin)):
                then, own = store.blocks[place[0]], np.arange(*pairs.first_pair[lane : lane + 2])
                old, pair_now = store.spelled(then, place[1]), np.full(len(graph.source) + 1, GONE)
                pair_now[pairs.destination[own]] = own
                lanes.append(old._replace(pair=pair_now[zone_now[then.pairs.destination[old.pair]]]))
        old = _joined(lanes)
        new = with_room(
            Routes.none(graph, pairs),
            len(pairs.origin) * graph.nodes,
            len(old.flow),
            2 * len(old.arcs) + len(old.flow),
        )
        roads = _Roads(graph, problem.links, link_now, problem.barred[k], problem.arc_key[k])
        _encode(roads, pairs, old, np.argsort(old.pair, kind="stable")[np.count_nonzero(old.pair < 0) :], new)
        return trimmed(new)

    return list(problem.threads.map(rebuilt, problem.blocks))


def _joined(lanes: Sequence[Spelled]) -> Spelled:
    none = Spelled(np.empty(0, np.int64), np.empty(0), np.zeros(1, np.int64), np.empty(0, np.uint32))
    pair, flow, _, arcs = map(np.concatenate, zip(none, *lanes, strict=True))
    return Spelled(
        pair, flow, offsets(np.concatenate([np.diff(each.first_arc) for each in (none, *lanes)])), arcs
    )


@kernel
def _encode(roads: _Roads, pairs: Pairs, old: Spelled, order: np.ndarray, new: Routes) -> None:
    """Store the old routes that can be retraced, taken in the `order` of their pairs."""
    graph, nodes = roads.graph, len(roads.graph.first_in)
    parent, walk, seen = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), np.zeros(nodes, np.int64)
    turn, count = 0, np.uint32(0)
    for lane in range(len(pairs.origin)):
        parent[:], new.first_branch[lane + 1] = NONE, new.first_branch[lane]
        start = graph.source[pairs.origin[lane]]
        for pair in range(pairs.first_pair[lane], pairs.first_pair[lane + 1]):
            end = graph.sink[pairs.destination[pair]]
            while turn < len(order) and old.pair[order[turn]] == pair:
                route, turn = order[turn], turn + 1
                arcs = old.arcs[old.first_arc[route] : old.first_arc[route + 1]]
                size = _retrace(roads, arcs, start, end, walk, seen, turn)
                if size > 0:
                    _store(roads, walk[:size], parent, new, lane, count)
                    new.flow[count], new.is_cheapest[count], count = old.flow[route], True, after(count)
            new.first_route[pair + 1] = count


@inlined
def _retrace(
    roads: _Roads, arcs: np.ndarray, start: int, node: int, walk: np.ndarray, seen: np.ndarray, stamp: int
) -> int:
    """Follow the links of the old `arcs` back from `node`. Returns how many steps; 0 at a bar or a loop."""
    graph, size, k = roads.graph, 0, 0
    while node != start:
        while k < len(arcs) and roads.link_now[arcs[k]] == NO_LINK:
            k += 1
        link = roads.link_now[arcs[k]] if k < len(arcs) else NO_LINK
        if link == GONE or seen[node] == stamp:
            return 0
        if link >= 0 and graph.head[link] == node:
            arc, k = np.uint32(link), k + 1
        else:
            arc = _joining_arc(graph, roads.links, graph.head[link] if link >= 0 else start, node)
        if arc == NONE or roads.barred[arc]:
            return 0
        seen[node], walk[size], node, size = stamp, arc, graph.tail[arc], size + 1
    return size


@inlined
def _joining_arc(graph: Graph, links: int, start: int, end: int) -> np.uint32:
    """The turn, or the tie to a zone, between two nodes."""
    for k in range(graph.first_out[start], graph.first_out[start + 1]):
        if graph.out_arc[k] >= links and graph.head[graph.out_arc[k]] == end:
            return graph.out_arc[k]
    return NONE


@inlined
def _store(
    roads: _Roads, walk: np.ndarray, parent: np.ndarray, new: Routes, lane: int, route: np.uint32
) -> None:
    """Grow the lane's tree to reach the nodes of a walk, and note the route's key and sidetracks."""
    head, sidetracks, key = roads.graph.head, new.first_sidetrack[route], np.uint64(0)
    for k in range(len(walk) - 1, -1, -1):
        if parent[head[walk[k]]] == NONE:
            parent[head[walk[k]]] = new.tree[new.first_branch[lane + 1]] = walk[k]
            new.first_branch[lane + 1] += 1
    for k in range(len(walk)):
        key += roads.arc_key[walk[k]]
        if parent[head[walk[k]]] != walk[k]:
            new.sidetrack[sidetracks], sidetracks = walk[k], after(sidetracks)
    new.key[route], new.first_sidetrack[route + 1] = key, sidetracks
