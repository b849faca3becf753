"""Copying origins' routes into other blocks, on a graph that may have gained arcs or closed some."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.equilibrium.problem import Block, Problem
from traffic_ca.routes.trees import Pairs, Routes, after, trimmed, with_room
from traffic_ca.shortest_paths.graph import NONE, Graph


class Source(NamedTuple):
    pairs: Pairs
    routes: Routes


class Translation(NamedTuple):
    """What the sources' numbers are now."""

    arc: np.ndarray
    zone: np.ndarray


Places = Mapping[tuple[int, int], tuple[int, int]]
"""(class, origin) now ↦ (source, lane)."""


KEY, BARRED, LANE = range(3)
"""Of a tree's route to a node: its key, how many barred arcs it has, and its lane counted from 1."""


class _Target(NamedTuple):
    pairs: Pairs
    routes: Routes
    barred: np.ndarray
    arc_key: np.ndarray
    sums: np.ndarray  # [node, (KEY, BARRED, LANE)]
    old_pair: np.ndarray  # per zone, for the origin in hand


def carried(
    problem: Problem, sources: Sequence[Source], places: Places, translation: Translation
) -> list[Routes]:
    """For each of the problem's blocks, the routes that are still open, with the flows that they had."""
    return list(problem.threads.map(partial(_block, problem, sources, places, translation), problem.blocks))


def _block(
    problem: Problem, sources: Sequence[Source], places: Places, translation: Translation, block: Block
) -> Routes:
    graph, pairs, k = problem.graph, block.pairs, block.user_class
    found = [places.get((k, origin), (-1, 0)) for origin in pairs.origin.tolist()]
    taken = [sources[number].routes for number in {number for number, _ in found if number >= 0}]
    sizes = [(len(each.tree), len(each.flow), len(each.sidetrack)) for each in taken]
    new = with_room(Routes.none(graph, pairs), *np.sum([(0, 0, 0), *sizes], axis=0))
    sums, old_pair = np.zeros((graph.nodes, 3), np.uint64), np.empty(len(graph.source), np.uint32)
    target, lane = _Target(pairs, new, problem.barred[k], problem.arc_key[k], sums, old_pair), 0
    for number, run in groupby(found, lambda place: place[0]):
        old_lanes = np.array([old_lane for _, old_lane in run])
        end = lane + len(old_lanes)
        if number >= 0:
            _carry(graph, sources[number], old_lanes, translation, target, lane)
        else:
            new.first_branch[lane : end + 1] = new.first_branch[lane]
            first, last = pairs.first_pair[lane], pairs.first_pair[end]
            new.first_route[first : last + 1] = new.first_route[first]
        lane = end
    return trimmed(new)


@kernel
def _carry(
    graph: Graph, old: Source, old_lanes: np.ndarray, translation: Translation, new: _Target, lane: int
) -> None:
    """Copy these lanes to `lane` and those after it."""
    for old_lane in old_lanes:
        _carry_tree(graph, old.routes, old_lane, translation.arc, new, lane)
        for zone in range(len(new.old_pair)):
            new.old_pair[zone] = NONE
        for pair in range(old.pairs.first_pair[old_lane], old.pairs.first_pair[old_lane + 1]):
            new.old_pair[translation.zone[old.pairs.destination[pair]]] = pair
        for pair in range(new.pairs.first_pair[lane], new.pairs.first_pair[lane + 1]):
            count, zone = new.routes.first_route[pair], new.pairs.destination[pair]
            old_pair, end = new.old_pair[zone], graph.sink[zone]
            if old_pair != NONE and new.sums[end, LANE] == lane + 1:
                for route in range(old.routes.first_route[old_pair], old.routes.first_route[old_pair + 1]):
                    if _carry_route(graph, old.routes, route, translation.arc, new, count, end):
                        count = after(count)
            new.routes.first_route[pair + 1] = count
        lane += 1


@inlined
def _carry_tree(
    graph: Graph, old: Routes, old_lane: int, arc_now: np.ndarray, new: _Target, lane: int
) -> None:
    """Barred arcs stay in the tree, as routes may go round them."""
    sums, branches, start = new.sums, new.routes.first_branch[lane], graph.source[new.pairs.origin[lane]]
    sums[start, KEY], sums[start, BARRED], sums[start, LANE] = 0, 0, lane + 1
    for k in range(old.first_branch[old_lane], old.first_branch[old_lane + 1]):
        arc = arc_now[old.tree[k]]
        if sums[graph.tail[arc], LANE] == lane + 1 != sums[graph.head[arc], LANE]:
            tail, head = graph.tail[arc], graph.head[arc]
            sums[head, KEY] = sums[tail, KEY] + new.arc_key[arc]
            sums[head, BARRED] = sums[tail, BARRED] + np.uint64(new.barred[arc])
            sums[head, LANE], new.routes.tree[branches], branches = lane + 1, arc, after(branches)
    new.routes.first_branch[lane + 1] = branches


@inlined
def _carry_route(
    graph: Graph, old: Routes, route: int, arc_now: np.ndarray, new: _Target, place: int, end: int
) -> bool:
    """Write a route to its `place`, and say whether it is open."""
    sums, sidetracks = new.sums, new.routes.first_sidetrack[place]
    key, barred, lane = sums[end, KEY], sums[end, BARRED], sums[end, LANE]
    for k in range(old.first_sidetrack[route], old.first_sidetrack[route + 1]):
        arc = arc_now[old.sidetrack[k]]
        tail, head = graph.tail[arc], graph.head[arc]
        if sums[tail, LANE] != lane or sums[head, LANE] != lane:
            return False
        key += sums[tail, KEY] + new.arc_key[arc] - sums[head, KEY]
        barred += sums[tail, BARRED] + np.uint64(new.barred[arc]) - sums[head, BARRED]
        new.routes.sidetrack[sidetracks], sidetracks = arc, after(sidetracks)
    new.routes.flow[place], new.routes.key[place] = max(old.flow[route], 0.0), key
    new.routes.is_cheapest[place], new.routes.first_sidetrack[place + 1] = True, sidetracks
    return barred == 0
