"""Flow shifts: the ways in which flow can move between known routes, merged where they are the same.

A *flow shift* moves flow between an OD pair's busiest route and another of its routes. It changes only the
links in which the two differ, and thousands of pairs often have routes that differ in the very same links.
Their shifts have the same hash key, and act as one *merged shift*, whose bounds are the sums of theirs. What
a merged shift moves is shared among its members in proportion to their bounds.

With elastic demand each pair has one more shift, from the route NONE: the trips that are not made.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import Threads, inlined, kernel
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.pieces import add_signed, plain_sum, signed_sum
from traffic_ca.equilibrium.route_based.register import FlowShifts, Register, merge
from traffic_ca.equilibrium.route_based.shift_links import Known, ShiftLinks, shift_links
from traffic_ca.equilibrium.route_based.strokes import Layout
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.keys import ODD
from traffic_ca.routes.trees import Routes, after
from traffic_ca.shortest_paths.graph import NONE

LESSER_CLAIM = 0.3
"""A shift's claim on the busiest route's flow. A shift onto a route known to be cheaper claims 1."""

FEW_SHIFTS = 2000
"""With fewer in a block, threads would spend longer queueing for the interpreter than working."""


class MergedShifts(NamedTuple):
    """The merged shifts of all blocks: the variables of the master problem.

    Moving forth by merged shift m changes the flows of the arcs in pieces[first[m] : first[m + 1]], by their
    signs. An *entry* is a position in the problem's state: a link, or an OD pair's elastic trips.
    """

    layout: Layout
    register: Register
    first: np.ndarray
    pieces: np.ndarray
    saving: np.ndarray  # per merged shift, the cost that one car saves by moving forth
    back: np.ndarray  # per merged shift, the most that may move back
    forth: np.ndarray  # and forth
    adds_trips: np.ndarray  # per OD pair, the merged shift that changes its trips; empty for fixed demand

    @classmethod
    def none(cls, layout: Layout) -> "MergedShifts":
        first, pieces, empty = np.zeros(1, np.uint64), layout.arc_piece[:0], np.empty(0)
        return cls(layout, Register.with_room(0), first, pieces, empty, empty, empty, np.empty(0, np.intp))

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


@dataclass(frozen=True)
class KnownRoutes:
    """The routes of all blocks, among which flow can be shifted.

    A block's shifts are listed anew each time that they are needed, which costs less than keeping them.
    """

    problem: TrafficProblem
    routes: Sequence[Routes]
    room: np.ndarray  # per pair, the trips that elastic demand may add; empty for fixed demand

    def _count(self, block: Block) -> int:
        """How many flow shifts a block has."""
        return len(self.routes[block.number].flow) - (0 if len(self.room) else len(block.pairs.destination))

    @property
    def _threads(self) -> Threads:
        is_light = sum(map(self._count, self.problem.blocks)) <= FEW_SHIFTS * len(self.routes)
        return Threads(1) if is_light else self.problem.threads

    def _shifts(self, block: Block) -> FlowShifts:
        count, elastic = self._count(block), self.problem.elastic
        shifts = FlowShifts(
            *(np.empty(count, kind) for kind in (np.uint32, np.uint32, np.uint64, float, float))
        )
        may_drop = 0.99 if elastic is not None and not elastic.may_vanish else 1.0
        _list_shifts(self.routes[block.number], self.room[block.span], may_drop, block.span.start, shifts)
        return shifts

    def merged(self, cost: np.ndarray, earlier: MergedShifts) -> tuple[MergedShifts, list[np.ndarray]]:
        """The merged shifts at these arc costs and, per block, the one that each shift belongs to.

        The links keep the layout of the `earlier` ones. Savings leave out the cost of elastic trips.
        """
        problem, layout, most = self.problem, earlier.layout, sum(map(self._count, self.problem.blocks))
        register, bounds = Register.with_room(most), np.zeros((2, most))
        membership = [np.empty(self._count(block), np.uint32) for block in problem.blocks]
        listed = layout.arc_piece, earlier.register, earlier.first, earlier.pieces
        known = [Known(layout.placed(of_class, of_links=False), *listed) for of_class in cost]
        is_merged, adds_trips = [Event() for _ in problem.blocks], np.empty(len(self.room), np.intp)

        def links_of(block: Block) -> ShiftLinks:
            """Merge a block's shifts, and list the links of those that start a merged shift."""
            number = block.number
            try:
                shifts = self._shifts(block)
                of_trips = shifts.source == NONE if len(adds_trips) else slice(0)
                if number:
                    is_merged[number - 1].wait()  # in turn, so that no number depends on the threads
                new = merge(shifts, register, bounds[0], bounds[1], membership[number])
            finally:
                is_merged[number].set()
            adds_trips[block.span] = membership[number][of_trips]
            return shift_links(
                problem.graph, block.pairs, self.routes[number], shifts, new, known[block.user_class]
            )

        first, pieces, saving = _joined(self._threads.map(links_of, problem.blocks), layout.arc_piece.dtype)
        back, forth = bounds[:, : len(saving)]
        return MergedShifts(layout, register, first, pieces, saving, back, forth, adds_trips), membership

    def applied(self, membership: list[np.ndarray], share: np.ndarray) -> list[Routes]:
        """The routes after each shift has moved a `share` of its bound.

        `share` is per merged shift: positive for forth, and negative for back.
        """

        def moved(block: Block, routes: Routes) -> Routes:
            flow = routes.flow.copy()
            _apply(self._shifts(block), membership[block.number], share, flow)
            return routes._replace(flow=flow)

        return list(self._threads.map(moved, self.problem.blocks, self.routes))


def _joined(parts: Iterable[ShiftLinks], kind: np.dtype) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All blocks' `first`, `pieces` and `saving`. They grow in place: joining would need twice the room."""
    pieces, sizes, savings = bytearray(), bytearray(4), bytearray()
    for links in parts:
        pieces += links.pieces.data
        sizes += links.size.data
        savings += links.saving.data
    first = np.frombuffer(sizes, np.uint32).cumsum(dtype=np.uint64)
    return first, np.frombuffer(pieces, kind), np.frombuffer(savings)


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
            key[count] = routes.key[busiest] + np.uint64(first_pair + pair + 1) * np.uint64(ODD)
            back[count], forth[count], count = may_drop * share, room[pair], after(count)


@inlined
def _claim(routes: Routes, route: int, busiest: int) -> float:
    """The weight of the shift to `route` when the busiest route's flow is divided."""
    return 1.0 if routes.is_cheapest[route] > routes.is_cheapest[busiest] else LESSER_CLAIM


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
