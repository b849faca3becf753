"""Flow shifts: the ways in which flow can move between known routes, merged where they are the same.

A *flow shift* moves flow between an OD pair's busiest route and another of its routes. It changes only the
links in which the two differ, and thousands of pairs often have routes that differ in the very same links.
Their shifts have the same hash key, and act as one *merged shift*, whose bounds are the sums of theirs. What
a merged shift moves is shared among its members in proportion to their bounds.

With elastic demand each pair has one more shift, from the route NONE: the trips that are not made.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel, prefetch
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.pieces import add_signed, plain_sum, signed_sum
from traffic_ca.equilibrium.route_based.shift_links import ShiftCosts, ShiftLinks, shift_links
from traffic_ca.equilibrium.route_based.strokes import Layout
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.keys import ODD
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import NONE

LESSER_CLAIM = 0.3
"""A shift's claim on the busiest route's flow. A shift onto a route known to be cheaper claims 1."""


class FlowShifts(NamedTuple):
    """The flow shifts of one block. Each array has an entry per shift."""

    source: np.ndarray  # a route; the two are ordered so that opposite shifts get the same key
    target: np.ndarray  # a route
    key: np.ndarray  # the difference of their hash keys
    back: np.ndarray  # the most that may move from the target to the source
    forth: np.ndarray  # the most that may move from the source to the target


class MergedShifts(NamedTuple):
    """The merged shifts of all blocks: the variables of the master problem.

    Moving forth by merged shift m changes the flows of the arcs in pieces[first[m] : first[m + 1]], by their
    signs. An *entry* is a position in the problem's state: a link, or under elastic demand an OD pair's trips.
    """

    layout: Layout
    first: np.ndarray
    pieces: np.ndarray
    saving: np.ndarray  # per merged shift, the cost that one car saves by moving forth
    back: np.ndarray  # per merged shift, the most that may move back
    forth: np.ndarray  # and forth
    adds_trips: np.ndarray  # per OD pair, the merged shift that changes its trips; empty for fixed demand

    def change(self, moved: np.ndarray) -> np.ndarray:
        """The change in each entry of the state, once the shifts have `moved` so much."""
        placed = self.layout.zeros()
        _add_changes(self.first, self.pieces, moved, placed, np.ones_like(placed))
        return np.concatenate([self.layout.by_link(placed), moved[self.adds_trips]])

    def sums(self, values: np.ndarray, signed: bool) -> np.ndarray:
        """Per merged shift, the sum of its entries' values. If `signed`, those that lose flow count −1."""
        return _sums(self.first, self.pieces, self.layout.placed(values), signed) + self.of_trips(values)

    def of_trips(self, values: np.ndarray) -> np.ndarray:
        """Per merged shift, the value of the entry whose trips it changes, or else zero."""
        own = np.zeros(len(self.saving))
        own[self.adds_trips] = values[self.layout.links :]
        return own

    def shares(self, moved: np.ndarray) -> np.ndarray:
        """Per merged shift, the flow that it has `moved` as a share of its bound. Negative for back."""
        return moved / np.maximum(np.where(moved > 0, self.forth, self.back), 1e-300)


class _Register(NamedTuple):
    """The merged shifts so far, to be found by their keys."""

    table: np.ndarray  # a hash table of merged shifts, counted from 1; 0 is an empty bucket
    key: np.ndarray
    back: np.ndarray
    forth: np.ndarray
    size: np.ndarray  # how many there are, as its one item


@dataclass(frozen=True)
class KnownRoutes:
    """The routes of all blocks, among which flow can be shifted.

    A block's shifts are listed anew each time that they are needed, which costs less than keeping them.
    """

    problem: TrafficProblem
    routes: Sequence[Routes]
    layout: Layout
    room: np.ndarray  # per pair, the trips that elastic demand may add; empty for fixed demand

    def _count(self, block: Block) -> int:
        """How many flow shifts a block has."""
        return len(self.routes[block.number].flow) - (0 if len(self.room) else len(block.pairs.destination))

    def _shifts(self, block: Block) -> FlowShifts:
        count, elastic = self._count(block), self.problem.elastic
        shifts = FlowShifts(
            *(np.empty(count, kind) for kind in (np.uint32, np.uint32, np.uint64, float, float))
        )
        may_drop = 0.99 if elastic is not None and not elastic.may_vanish else 1.0
        _list_shifts(self.routes[block.number], self.room[block.span], may_drop, block.span.start, shifts)
        return shifts

    def merged(self, cost: np.ndarray, trip_cost: np.ndarray) -> tuple[MergedShifts, list[np.ndarray]]:
        """The merged shifts at these arc costs and, per block, the one that each shift belongs to."""
        problem, layout, most = self.problem, self.layout, sum(map(self._count, self.problem.blocks))
        table = np.zeros(1 << (most + most // 2 + 1).bit_length(), np.uint32)
        register = _Register(
            table, np.empty(most, np.uint64), np.zeros(most), np.zeros(most), np.zeros(1, int)
        )
        membership = [np.empty(self._count(block), np.uint32) for block in problem.blocks]
        placed = [layout.placed(of_class, of_links=False) for of_class in cost]
        is_merged, adds_trips = [Event() for _ in problem.blocks], np.empty(len(self.room), np.intp)

        def links_of(block: Block) -> ShiftLinks:
            """Merge a block's shifts, and list the links of those that start a merged shift."""
            try:
                shifts = self._shifts(block)
                of_trips = shifts.source == NONE
                if block.number:
                    is_merged[block.number - 1].wait()  # in turn, so that no number depends on the threads
                new = _merge(shifts, register, membership[block.number])
            finally:
                is_merged[block.number].set()
            if len(adds_trips):
                adds_trips[block.span] = membership[block.number][of_trips]
            costs = ShiftCosts(placed[block.user_class], layout.arc_piece)
            ends = np.array([shifts.source[:new], shifts.target[:new]])
            return shift_links(problem.graph, block.pairs, self.routes[block.number], ends, costs)

        # These grow in place, where joining the parts would need twice the room.
        pieces, sizes, savings = bytearray(), bytearray(4), bytearray()
        for links in problem.threads.map(links_of, problem.blocks):
            pieces += links.pieces.data
            sizes += links.size.data
            savings += links.saving.data
        first, saving = np.frombuffer(sizes, np.uint32).cumsum(dtype=np.uint64), np.frombuffer(savings)
        saving[adds_trips] -= trip_cost
        bounds = register.back[: len(saving)], register.forth[: len(saving)]
        joined = np.frombuffer(pieces, layout.arc_piece.dtype)
        return MergedShifts(layout, first, joined, saving, *bounds, adds_trips), membership

    def applied(self, block: Block, membership: np.ndarray, share: np.ndarray) -> Routes:
        """A block's routes after each shift has moved a `share` of its bound.

        `share` is per merged shift: positive for forth, and negative for back.
        """
        routes = self.routes[block.number]
        flow = routes.flow.copy()
        _apply(self._shifts(block), membership, share, flow)
        return routes._replace(flow=flow)


@kernel
def _list_shifts(
    routes: Routes, room: np.ndarray, may_drop: float, first_pair: int, shifts: FlowShifts
) -> None:
    """Fill `shifts` with those between each OD pair's busiest route and its others.

    The busiest route's flow is divided among its shifts as their bounds. So they can move independently, and
    no flow turns negative. `may_drop` is the part of its share that elastic demand may take away.
    """
    source, target, key, back, forth = shifts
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
            back[count], forth[count], count = may_drop * share, room[pair], after(count)


@inlined
def _claim(routes: Routes, route: int, busiest: int) -> float:
    """The weight of the shift to `route` when the busiest route's flow is divided."""
    return 1.0 if routes.is_cheapest[route] > routes.is_cheapest[busiest] else LESSER_CLAIM


@kernel
def _merge(shifts: FlowShifts, register: _Register, membership: np.ndarray) -> int:
    """Add a block's shifts to the merged shifts so far, and note each one's `membership`.

    Returns how many start a new merged shift. Their routes are moved to the front of `shifts`.
    """
    (source, target, shift_key, shift_back, shift_forth), (table, key, back, forth, size) = shifts, register
    mask, count, new = np.uint64(len(table) - 1), size[0], 0
    for shift in range(len(shift_key)):
        prefetch(table, (shift_key[min(shift + 8, len(shift_key) - 1)] >> np.uint64(24)) & mask)
        bucket = (shift_key[shift] >> np.uint64(24)) & mask
        while table[bucket] and key[table[bucket] - 1] != shift_key[shift]:
            bucket = (bucket + np.uint64(1)) & mask
        if not table[bucket]:
            key[count + new], source[new], target[new] = shift_key[shift], source[shift], target[shift]
            new += 1
            table[bucket] = count + new
        merged = membership[shift] = table[bucket] - 1
        back[merged] += shift_back[shift]
        forth[merged] += shift_forth[shift]
    size[0] += new
    return new


@kernel
def _apply(shifts: FlowShifts, membership: np.ndarray, share: np.ndarray, flow: np.ndarray) -> None:
    """Move each shift's share of its bound between the `flow`s of its two routes."""
    source, target, _, back, forth = shifts
    for shift in range(len(source)):
        part = share[membership[shift]]
        amount = part * (forth[shift] if part > 0 else back[shift])
        flow[target[shift]] += amount
        if source[shift] != NONE:
            flow[source[shift]] -= amount


@kernel
def _add_changes(
    first: np.ndarray, pieces: np.ndarray, moved: np.ndarray, change: np.ndarray, ones: np.ndarray
) -> None:
    for m in range(len(moved)):
        if moved[m] != 0:
            add_signed(change, pieces, first[m], first[m + 1], moved[m], ones)


@kernel
def _sums(first: np.ndarray, pieces: np.ndarray, values: np.ndarray, signed: bool) -> np.ndarray:
    sums = np.empty(len(first) - 1)
    for m in range(len(sums)):
        start, end = first[m], first[m + 1]
        sums[m] = signed_sum(values, pieces, start, end) if signed else plain_sum(values, pieces, start, end)
    return sums
