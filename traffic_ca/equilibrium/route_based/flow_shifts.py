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

from traffic_ca.compiled import inlined, kernel, prefetch
from traffic_ca.equilibrium.problem import Block, Problem
from traffic_ca.equilibrium.route_based.shift_links import Prices, Spelling, spelled
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import NONE

ODD = 0x9E3779B97F4A7C15
"""Multiplying by it spreads consecutive numbers over all 64 bits."""

LESSER_CLAIM = 0.3
"""A swap's claim on the busiest route's flow, beside one onto a route that is known to be cheaper."""


class Swaps(NamedTuple):
    source: np.ndarray  # routes, ordered so that opposite swaps get the same key
    target: np.ndarray
    key: np.ndarray
    back: np.ndarray  # the most that may move from the target to the source
    forth: np.ndarray


class Choices(NamedTuple):
    """Choice c takes flow off entries[first[2c] : first[2c + 1]], and puts it on the run that follows."""

    first: np.ndarray
    entries: np.ndarray  # of the problem's state; links of constant time are left out
    saving: np.ndarray  # the cost that one car saves by moving
    back: np.ndarray
    forth: np.ndarray


class _Register(NamedTuple):
    """The choices so far, found by their keys."""

    slots: np.ndarray  # a hash table of choices, counted from 1
    key: np.ndarray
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
        count, elastic = self._count(block), self.problem.elastic
        swaps = Swaps(*(np.empty(count, kind) for kind in (np.uint32, np.uint32, np.uint64, float, float)))
        may_go = 0.99 if elastic is not None and not elastic.may_vanish else 1.0
        _list_swaps(self.routes[block.number], self.room[block.span], may_go, block.span.start, swaps)
        return swaps

    def merged(self, cost: np.ndarray, trip_cost: np.ndarray) -> tuple[Choices, list[np.ndarray]]:
        """The choices at these arc costs, and per block the choice of each swap."""
        problem, most = self.problem, sum(map(self._count, self.problem.blocks))
        slots = np.zeros(1 << (most + most // 2 + 1).bit_length(), np.uint32)
        register = _Register(slots, np.empty(most, np.uint64), np.zeros(most), np.zeros(most))
        entry = np.uint16 if problem.links + len(self.room) <= 2**16 else np.uint32
        membership: list[np.ndarray] = []

        def founders() -> Iterator[np.ndarray]:
            """Each block's swaps that start a choice. Threads spell them out while the next merges."""
            count = 0
            for block in problem.blocks:
                swaps = self._swaps(block)
                membership.append(np.empty(len(swaps.key), np.uint32))
                new = _merge(swaps, register, count, membership[-1])
                count += new
                yield np.array([swaps.source[:new], swaps.target[:new]])

        def founded(block: Block, ends: np.ndarray) -> Spelling:
            prices = Prices(
                cost[block.user_class],
                problem.varies,
                trip_cost[block.span],
                problem.links + block.span.start,
            )
            routes = self.routes[block.number]
            return spelled(problem.graph, block.pairs, routes, ends, prices, entry)

        # These grow in place, where joining the parts would need twice the room.
        entries, sizes, savings = bytearray(), bytearray(4), bytearray()
        for spelling in problem.threads.map(founded, problem.blocks, founders()):
            entries += spelling.entries.data
            sizes += spelling.sizes.data
            savings += spelling.saving.data
        first = np.frombuffer(sizes, np.uint32).cumsum(dtype=np.uint64)
        saving = np.frombuffer(savings)
        back, forth = register.back[: len(saving)], register.forth[: len(saving)]
        return Choices(first, np.frombuffer(entries, entry), saving, back, forth), membership

    def applied(self, block: Block, membership: np.ndarray, share: np.ndarray) -> Routes:
        """The block's routes once each swap has moved its choice's `share` of its bound: + is forth."""
        routes = self.routes[block.number]
        flow = routes.flow.copy()
        _apply(self._swaps(block), membership, share, flow)
        return routes._replace(flow=flow)


@kernel
def _list_swaps(routes: Routes, room: np.ndarray, may_go: float, first_pair: int, swaps: Swaps) -> None:
    """The busiest route's flow is shared out among its swaps, so that they can move independently."""
    source, target, key, back, forth = swaps
    flow, count = routes.flow, np.uint32(0)
    for pair in range(len(routes.first_route) - 1):
        start, end = routes.first_route[pair], routes.first_route[pair + 1]
        if end - start == 1 and not len(room):
            continue
        busiest, claims = start, 1.0 if len(room) else 0.0
        for route in range(start, end):
            busiest = route if flow[route] > flow[busiest] else busiest
        for route in range(start, end):
            claims += _claim(routes, route, busiest) * (route != busiest)
        share = flow[busiest] / claims
        for route in range(start, end):
            if route != busiest:
                a, b, to_a, to_b = busiest, route, flow[route], share * _claim(routes, route, busiest)
                if routes.key[b] - routes.key[a] > routes.key[a] - routes.key[b]:
                    a, b, to_a, to_b = b, a, to_b, to_a
                source[count], target[count], key[count] = a, b, routes.key[b] - routes.key[a]
                back[count], forth[count], count = to_a, to_b, after(count)
        if len(room):
            source[count], target[count] = NONE, busiest
            key[count] = np.uint64(first_pair + pair + 1) * np.uint64(ODD)
            back[count], forth[count], count = may_go * share, room[pair], after(count)


@inlined
def _claim(routes: Routes, route: int, busiest: int) -> float:
    return 1.0 if routes.is_cheapest[route] > routes.is_cheapest[busiest] else LESSER_CLAIM


@kernel
def _merge(swaps: Swaps, register: _Register, count: int, membership: np.ndarray) -> int:
    """Add swaps to the `count` choices so far. Those that start one move to the front of `swaps`."""
    (source, target, swap_key, swap_back, swap_forth), (slots, key, back, forth) = swaps, register
    mask, new = np.uint64(len(slots) - 1), 0
    for swap in range(len(swap_key)):
        prefetch(slots, (swap_key[min(swap + 8, len(swap_key) - 1)] >> np.uint64(24)) & mask)
        slot = (swap_key[swap] >> np.uint64(24)) & mask
        while slots[slot] and key[slots[slot] - 1] != swap_key[swap]:
            slot = (slot + np.uint64(1)) & mask
        if not slots[slot]:
            key[count + new], source[new], target[new] = swap_key[swap], source[swap], target[swap]
            new += 1
            slots[slot] = count + new
        choice = membership[swap] = slots[slot] - 1
        back[choice] += swap_back[swap]
        forth[choice] += swap_forth[swap]
    return new


@kernel
def _apply(swaps: Swaps, membership: np.ndarray, share: np.ndarray, flow: np.ndarray) -> None:
    source, target, _, back, forth = swaps
    for swap in range(len(source)):
        part = share[membership[swap]]
        amount = part * (forth[swap] if part > 0 else back[swap])
        flow[target[swap]] += amount
        if source[swap] != NONE:
            flow[source[swap]] -= amount
