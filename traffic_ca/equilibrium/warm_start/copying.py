"""Copying origins' routes into the blocks of a problem, whose graph has every arc that they use.

Trees and sidetracks are copied as they are, with no route walked. A route is left out if it uses an arc
that is now barred, or if its OD pair has no trips any more.
"""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.routes.blocks import Block, ODPairs, OriginSlots
from traffic_ca.routes.trees import Routes, after, trimmed, with_room
from traffic_ca.shortest_paths.graph import NONE, Graph


class BlockRoutes(NamedTuple):
    pairs: ODPairs
    routes: Routes


class Renumbering(NamedTuple):
    """The numbers that the arcs and zones of the copied routes have in the problem."""

    arc: np.ndarray
    zone: np.ndarray  # the count of zones stands for one that is gone

    @classmethod
    def none(cls, graph: Graph) -> "Renumbering":
        """For routes that are on this graph already."""
        return cls(np.arange(graph.arcs, dtype=np.uint32), np.arange(len(graph.source), dtype=np.uint32))


KEY, BARRED, SLOT = range(3)
"""Noted for the tree's route to each node: its key, its count of barred arcs, and its origin's slot + 1."""


class _Target(NamedTuple):
    """The block that is being filled."""

    pairs: ODPairs
    routes: Routes
    barred: np.ndarray
    arc_key: np.ndarray
    sums: np.ndarray  # [node, (KEY, BARRED, SLOT)]
    old_pair: np.ndarray  # per destination zone, its OD pair in the source, for the origin being copied


def copy_routes(
    problem: TrafficProblem, places: OriginSlots, sources: Sequence[BlockRoutes], renumbering: Renumbering
) -> list[Routes]:
    """For each of the problem's blocks, the routes that are still open, with the flows that they had.

    `places` tells which of the `sources`, and which slot of it, holds the routes of each class and origin.
    """
    return list(
        problem.threads.map(partial(_copy_block, problem, sources, places, renumbering), problem.blocks)
    )


def _copy_block(
    problem: TrafficProblem,
    sources: Sequence[BlockRoutes],
    places: OriginSlots,
    renumbering: Renumbering,
    block: Block,
) -> Routes:
    graph, pairs, k = problem.graph, block.pairs, block.user_class
    found = [places.get((k, origin), (-1, 0)) for origin in pairs.origin.tolist()]
    taken = [sources[number].routes for number in {number for number, _ in found if number >= 0}]
    sizes = [(len(each.tree), len(each.flow), len(each.sidetrack)) for each in taken]
    new = with_room(Routes.none(graph, pairs), *np.sum([(0, 0, 0), *sizes], axis=0))
    sums, old_pair = np.zeros((graph.nodes, 3), np.uint64), np.empty(len(graph.source) + 1, np.uint32)
    target, slot = _Target(pairs, new, problem.barred[k], problem.arc_key[k], sums, old_pair), 0
    for number, run in groupby(found, lambda place: place[0]):
        old_slots = np.array([old_slot for _, old_slot in run])
        end = slot + len(old_slots)
        if number >= 0:
            _copy_origins(graph, sources[number], old_slots, renumbering, target, slot)
        else:
            new.first_branch[slot : end + 1] = new.first_branch[slot]
            first, last = pairs.first_pair[slot], pairs.first_pair[end]
            new.first_route[first : last + 1] = new.first_route[first]
        slot = end
    return trimmed(new)


@kernel
def _copy_origins(
    graph: Graph, old: BlockRoutes, old_slots: np.ndarray, renumbering: Renumbering, new: _Target, slot: int
) -> None:
    """Copy the origins in `old_slots` to `slot` and those after it."""
    for old_slot in old_slots:
        _copy_tree(graph, old.routes, old_slot, renumbering.arc, new, slot)
        for zone in range(len(new.old_pair)):
            new.old_pair[zone] = NONE
        for pair in range(old.pairs.first_pair[old_slot], old.pairs.first_pair[old_slot + 1]):
            new.old_pair[renumbering.zone[old.pairs.destination[pair]]] = pair
        for pair in range(new.pairs.first_pair[slot], new.pairs.first_pair[slot + 1]):
            count, zone = new.routes.first_route[pair], new.pairs.destination[pair]
            old_pair, end = new.old_pair[zone], graph.sink[zone]
            if old_pair != NONE and new.sums[end, SLOT] == slot + 1:
                for route in range(old.routes.first_route[old_pair], old.routes.first_route[old_pair + 1]):
                    if _copy_route(graph, old.routes, route, renumbering.arc, new, count, end):
                        count = after(count)
            new.routes.first_route[pair + 1] = count
        slot += 1


@inlined
def _copy_tree(
    graph: Graph, old: Routes, old_slot: int, arc_now: np.ndarray, new: _Target, slot: int
) -> None:
    """Copy one origin's tree, and note its `sums`. Barred arcs stay in it, as routes may go round them."""
    sums, branches, start = new.sums, new.routes.first_branch[slot], graph.source[new.pairs.origin[slot]]
    sums[start, KEY], sums[start, BARRED], sums[start, SLOT] = 0, 0, slot + 1
    for k in range(old.first_branch[old_slot], old.first_branch[old_slot + 1]):
        arc = arc_now[old.tree[k]]
        if sums[graph.tail[arc], SLOT] == slot + 1 != sums[graph.head[arc], SLOT]:
            tail, head = graph.tail[arc], graph.head[arc]
            sums[head, KEY] = sums[tail, KEY] + new.arc_key[arc]
            sums[head, BARRED] = sums[tail, BARRED] + np.uint64(new.barred[arc])
            sums[head, SLOT], new.routes.tree[branches], branches = slot + 1, arc, after(branches)
    new.routes.first_branch[slot + 1] = branches


@inlined
def _copy_route(
    graph: Graph, old: Routes, route: int, arc_now: np.ndarray, new: _Target, place: int, end: int
) -> bool:
    """Write a route as number `place`, and return whether it is open."""
    sums, sidetracks = new.sums, new.routes.first_sidetrack[place]
    key, barred, slot = sums[end, KEY], sums[end, BARRED], sums[end, SLOT]
    for k in range(old.first_sidetrack[route], old.first_sidetrack[route + 1]):
        arc = arc_now[old.sidetrack[k]]
        tail, head = graph.tail[arc], graph.head[arc]
        if sums[tail, SLOT] != slot or sums[head, SLOT] != slot:
            return False
        key += sums[tail, KEY] + new.arc_key[arc] - sums[head, KEY]
        barred += sums[tail, BARRED] + np.uint64(new.barred[arc]) - sums[head, BARRED]
        new.routes.sidetrack[sidetracks], sidetracks = arc, after(sidetracks)
    new.routes.flow[place], new.routes.key[place] = max(old.flow[route], 0.0), key
    new.routes.is_cheapest[place], new.routes.first_sidetrack[place + 1] = True, sidetracks
    return barred == 0
