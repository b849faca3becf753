"""The ways in which flow can move between known routes, merged where they are the same.

A *swap* moves flow between a pair's busiest route and another of its routes. Thousands of pairs
often differ in the very same arcs. Their swaps have the same key, and act as one *choice* whose
bounds are the sums of theirs. With elastic demand each pair has one more swap, from NONE: trips
that are not made.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.problem import Block, Problem
from traffic_ca.equilibrium.routes import Pairs, Routes, after, spell_out
from traffic_ca.routing.graph import NONE, Graph

ODD = 0x9E3779B97F4A7C15
"""Multiplying by it spreads consecutive numbers over all 64 bits."""


class Swaps(NamedTuple):
    source: np.ndarray  # routes, ordered so that opposite swaps get the same key
    target: np.ndarray
    key: np.ndarray
    back: np.ndarray  # the most that may move from the target to the source
    forth: np.ndarray


class Choices(NamedTuple):
    """Choice c takes flow off entries[first[2c] : first[2c + 1]], and puts it on those up to first[2c +
    2].
    """

    first: np.ndarray
    entries: np.ndarray  # of the problem's state; links of constant time are left out
    saving: np.ndarray  # the cost that one car saves by moving
    back: np.ndarray
    forth: np.ndarray


@dataclass(frozen=True)
class Swapping:
    """The swaps of all blocks. They are listed anew when needed, which costs less than keeping them."""

    problem: Problem
    routes: Sequence[Routes]
    room: np.ndarray  # per pair, the trips that elastic demand may add; empty for fixed demand

    def _count(self, block: Block) -> int:
        return len(self.routes[block.number].flow) - (0 if len(self.room) else len(block.pairs.destination))

    def _swaps(self, block: Block) -> Swaps:
        routes, elastic = self.routes[block.number], self.problem.elastic
        kinds = np.uint32, np.uint32, np.uint64, float, float
        swaps = Swaps(*(np.empty(self._count(block), kind) for kind in kinds))
        may_go = 0.99 if elastic is not None and not elastic.may_vanish else 1.0
        _list_swaps(
            routes.first_route,
            routes.flow,
            routes.key,
            self.room[block.span],
            may_go,
            block.span.start,
            swaps,
        )
        return swaps

    def merged(self, cost: np.ndarray, trip_cost: np.ndarray) -> tuple[Choices, list[np.ndarray]]:
        """The choices at these arc costs, and per block the choice of each swap."""
        problem, most = self.problem, sum(map(self._count, self.problem.blocks))
        table = np.zeros(1 << (most + most // 2 + 1).bit_length(), np.uint32)
        key, back, forth = np.empty(most, np.uint64), np.zeros(most), np.zeros(most)
        entry = np.uint16 if problem.links + len(self.room) <= 2**16 else np.uint32
        membership: list[np.ndarray] = []

        def founders() -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
            """The swaps that start a choice. The threads spell out one block's while the next is merged."""
            count = 0
            for block in problem.blocks:
                swaps = self._swaps(block)
                membership.append(np.empty(len(swaps.key), np.uint32))
                new = _merge(swaps, table, key, back, forth, count, membership[-1])
                count += new
                yield block, swaps.source[:new].copy(), swaps.target[:new].copy()

        def spelled(founding: tuple[Block, np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
            block, source, target = founding
            sizes, saving, room = (
                np.empty(2 * len(source), np.uint32),
                np.empty(len(source)),
                128 * len(source),
            )
            while True:
                entries = np.empty(room + 2 * problem.graph.nodes, entry)
                used = _spell_choices(
                    problem.graph, block.pairs, self.routes[block.number], source, target,
                    cost[block.user_class], problem.varies, trip_cost[block.span],
                    problem.links + block.span.start,
                    entries, sizes, saving,
                )  # fmt: skip
                if used >= 0:
                    return entries[:used].copy(), sizes, saving
                room *= 4

        parts = (
            bytearray(),
            bytearray(4),
            bytearray(),
        )  # these grow in place, where joining would need twice the room
        for spelling in problem.threads.map(spelled, founders()):
            for part, array in zip(parts, spelling, strict=True):
                part += array.data
        saving, first = np.frombuffer(parts[2]), np.frombuffer(parts[1], np.uint32).cumsum(dtype=np.uint64)
        entries = np.frombuffer(parts[0], entry)
        return Choices(first, entries, saving, back[: len(saving)], forth[: len(saving)]), membership

    def applied(self, block: Block, membership: np.ndarray, share: np.ndarray) -> Routes:
        """The block's routes once each swap has moved its choice's share of its own bound: + forth, −
        back.
        """
        routes = self.routes[block.number]
        flow = routes.flow.copy()
        _apply(self._swaps(block), membership, share, flow)
        return routes._replace(flow=flow)


@kernel
def _list_swaps(
    first_route: np.ndarray,
    flow: np.ndarray,
    route_key: np.ndarray,
    room: np.ndarray,
    may_go: float,
    first_pair: int,
    swaps: Swaps,
) -> None:
    """The busiest route's flow is shared equally among its swaps, so that they can move independently."""
    source, target, key, back, forth = swaps
    count = np.uint32(0)
    for pair in range(len(first_route) - 1):
        start, end = first_route[pair], first_route[pair + 1]
        if end - start == 1 and not len(room):
            continue
        busiest = start
        for route in range(start, end):
            busiest = route if flow[route] > flow[busiest] else busiest
        share = flow[busiest] / (np.int64(end - start) - (len(room) == 0))
        for route in range(start, end):
            if route != busiest:
                a, b, to_a, to_b = busiest, route, flow[route], share
                if route_key[b] - route_key[a] > route_key[a] - route_key[b]:
                    a, b, to_a, to_b = b, a, to_b, to_a
                source[count], target[count], key[count] = a, b, route_key[b] - route_key[a]
                back[count], forth[count], count = to_a, to_b, after(count)
        if len(room):
            source[count], target[count], key[count] = (
                NONE,
                busiest,
                np.uint64(first_pair + pair + 1) * np.uint64(ODD),
            )
            back[count], forth[count], count = may_go * share, room[pair], after(count)


@kernel
def _merge(
    swaps: Swaps,
    table: np.ndarray,
    key: np.ndarray,
    back: np.ndarray,
    forth: np.ndarray,
    count: int,
    membership: np.ndarray,
) -> int:
    """Add swaps to the `count` choices in a hash table. Those that start one move to the front of `swaps`."""
    source, target, swap_key, swap_back, swap_forth = swaps
    mask, new = np.uint64(len(table) - 1), 0
    for swap in range(len(swap_key)):
        slot = (swap_key[swap] >> np.uint64(24)) & mask
        while table[slot] and key[table[slot] - 1] != swap_key[swap]:
            slot = (slot + np.uint64(1)) & mask
        if not table[slot]:
            key[count + new], source[new], target[new] = swap_key[swap], source[swap], target[swap]
            new += 1
            table[slot] = count + new
        choice = membership[swap] = table[slot] - 1
        back[choice] += swap_back[swap]
        forth[choice] += swap_forth[swap]
    return new


@kernel
def _spell_choices(
    graph: Graph,
    pairs: Pairs,
    routes: Routes,
    source: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    varies: np.ndarray,
    trip_cost: np.ndarray,
    first_trip_entry: int,
    entries: np.ndarray,
    sizes: np.ndarray,
    saving: np.ndarray,
) -> int:
    """List the arcs in which each swap's routes differ. Returns how many in all, or -1 if out of room."""
    tail, head, nodes = graph.tail, graph.head, len(graph.first_in) - 1
    origin, first_pair, destination = pairs
    first_branch, tree, first_route, first_sidetrack, sidetrack, _, _ = routes
    parent, arcs = np.empty(nodes, np.uint32), np.empty(2 * nodes, np.uint32)
    gain = np.zeros(len(tail), np.int8)
    used, pair, lane = 0, 0, -1
    for swap in range(len(source)):
        if used + 2 * nodes > len(entries):
            return -1
        while first_route[pair + 1] <= target[swap]:
            pair += 1
        if first_pair[lane + 1] <= pair:
            while first_pair[lane + 1] <= pair:
                lane += 1
            for k in range(first_branch[lane], first_branch[lane + 1]):
                parent[head[tree[k]]] = tree[k]
        start, end, middle, count = graph.source[origin[lane]], graph.sink[destination[pair]], 0, 0
        for side in range(2):
            route, middle = target[swap] if side else source[swap], count
            if route != NONE:
                first, last = first_sidetrack[route], first_sidetrack[route + 1]
                count = spell_out(tail, head, parent, sidetrack, first, last, start, end, arcs, count)
            for j in range(middle, count):
                gain[arcs[j]] += 2 * side - 1
        total = 0.0
        for side in range(2):
            before = used
            for j in range(middle if side else 0, count if side else middle):
                arc = entries[np.uint64(used)] = arcs[j]
                used += (gain[arc] != 0) & varies[arc]  # no branch to mispredict
                total -= gain[arc] * cost[arc]
                gain[arc] = 0
            sizes[2 * swap + side] = used - before
        if source[swap] == NONE:
            entries[used], total = first_trip_entry + pair, total - trip_cost[pair]
            used, sizes[2 * swap + 1] = used + 1, sizes[2 * swap + 1] + 1
        saving[swap] = total
    return used


@kernel
def _apply(swaps: Swaps, membership: np.ndarray, share: np.ndarray, flow: np.ndarray) -> None:
    source, target, _, back, forth = swaps
    for swap in range(len(source)):
        part = share[membership[swap]]
        amount = part * (forth[swap] if part > 0 else back[swap])
        flow[target[swap]] += amount
        if source[swap] != NONE:
            flow[source[swap]] -= amount
