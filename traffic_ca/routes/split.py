"""The split of the link flows into the route flows of most entropy, which are unique.

At equilibrium, who is on which of the equally cheap routes is open, and a solver settles it by accident. Of
all the route flows that give the same link flows, one has the most entropy, and so is the likeliest (Rossi,
McNeil and Hendrickson, 1989). It is found in three steps:

1. `tied_bushes` gathers the routes that each origin could take.
2. `choices` reduces those to the places where there is a choice.
3. `entropy` finds one weight per link, and a logit loading with those weights is the answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import Threads
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.chains import chains, other_trips, routes_using, slots_of
from traffic_ca.routes.choices import Choices, choices_of, joined
from traffic_ca.routes.entropy import Totals, Weights, fit
from traffic_ca.routes.free_cycles import Unrolled, unroll
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.tied_bushes import TiedBushes, grow
from traffic_ca.shortest_paths.oracle import Oracle, Search

LEAST_SHARE = 1e-12
"""A smaller share counts as none: logit never quite empties a route for which the links have no room."""

BLOCKS_PER_JOIN = 16
"""The choices of so many blocks are held at a time, before their repeats are dropped."""


class _Routes(NamedTuple):
    """The routes of one block."""

    tied: TiedBushes
    apart: np.ndarray  # the solver's routes that are not in the bushes, and keep their flows


@dataclass(frozen=True)
class Split:
    """A run's unique route flows. They are kept small, and made into bushes one block at a time."""

    store: RouteStore
    unrolled: Unrolled | None = None  # None under logit choice, where the store has the bushes
    routes: Sequence[_Routes] = ()  # per block
    weights: Weights = field(default_factory=lambda: Weights(np.empty(0)))

    def bushes(self, block: Block) -> Iterator[tuple[Bushes, np.ndarray]]:
        """Bushes that together carry the block's trips, each with the trips that every OD pair has in it."""
        if isinstance(flows := self.store.flows[block.number], Bushes):
            yield flows, self.store.trips[block.span]
            return
        assert self.unrolled is not None
        routes = self.routes[block.number]
        bushes = routes.tied.expanded(self.store.graph, self.unrolled, block.pairs)
        trips = other_trips(self.store, block, routes.apart)
        excess = bushes.excess_costs(self.store.cost[block.user_class])[0]
        shares = bushes.logit_shares(self.weights.of_arc[bushes.arc] + self.weights.of_excess * excess)
        shares[shares < LEAST_SHARE] = 0.0
        yield bushes._replace(flow=bushes.loaded(shares, trips)), trips
        yield from chains(self.store, block, routes.apart)

    @property
    def origins_apart(self) -> int:
        """How many origins have a route that keeps the solver's own flow."""
        return sum(len(slots_of(self.store, block, routes)) for block, routes in self._apart)

    @property
    def trips_apart(self) -> float:
        """The flow on those routes."""
        return float(sum(self.store.routes(block).flow[routes].sum() for block, routes in self._apart))

    @property
    def _apart(self) -> list[tuple[Block, np.ndarray]]:
        return [(block, routes.apart) for block, routes in zip(self.store.blocks, self.routes, strict=False)]


def tie_slack(gap: float) -> float:
    """The share by which a route may cost more than the shortest at this relative gap, and count as tied.

    It errs on the wide side: the link flows leave no room on a route that is not really tied. It is the same
    at all gaps up to 1e-10, so that those runs agree on a route that is all but tied.
    """
    return float(np.clip(0.1 * np.sqrt(gap), 1e-6, 1e-3))


def split(store: RouteStore, oracle: Oracle, gap: float, threads: Threads) -> Split:
    """Split a run's link flows, as exactly as their `gap` deserves. `oracle` searches the store's graph.

    A turn that has a capacity keeps its flow, like a link. The flows of other turns follow from the split, as
    do those of the store's `free_links`.
    """
    if all(isinstance(flows, Bushes) for flows in store.flows):
        return Split(store)
    graph, blocks, links = store.graph, store.blocks, store.links + len(store.turn_markup)
    flow = sum(threads.map(store.arc_flows, blocks), np.zeros(graph.arcs))[:links]
    in_use = np.pad(flow > 0, (0, graph.arcs - links), constant_values=True)
    in_use[store.free_links] = True
    unrolled = unroll(graph, store.cost.min(axis=0), in_use)
    survey = partial(_survey, store, unrolled, [oracle.priced(cost) for cost in store.cost], tie_slack(gap))

    routes, parts, wanted, cost, excess = list[_Routes](), list[Choices](), np.zeros(links), 0.0, 0.0
    for start in range(0, len(blocks), BLOCKS_PER_JOIN):
        for found in threads.map(survey, blocks[start : start + BLOCKS_PER_JOIN]):
            routes.append(found.routes)
            parts.append(found.choices)
            wanted, cost, excess = wanted + found.flow[:links], cost + found.cost, excess + found.excess
        parts = [joined(parts)]
    wanted[wanted < 1e-13 * flow] = 0.0  # what rounding left
    wanted[store.free_links] = np.nan
    totals = Totals(wanted, cost, excess, float(store.trips.sum()))
    return Split(store, unrolled, routes, fit(parts[0], totals, graph.arcs, gap))


class _Survey(NamedTuple):
    """What is found out about one block."""

    routes: _Routes
    choices: Choices
    flow: np.ndarray  # per arc, the part of the solver's flow that depends on the choices
    cost: float  # of all the solver's flow
    excess: float  # the part of that which is beyond the shortest routes


def _survey(
    store: RouteStore, unrolled: Unrolled, searches: Sequence[Search], slack: float, block: Block
) -> _Survey:
    graph, cost = store.graph, store.cost[block.user_class]
    label = searches[block.user_class](graph.source[block.pairs.origin])
    tied, flow, cut = grow(graph, unrolled, block.pairs, store.routes(block), cost, label, slack)
    routes, used = _Routes(tied, routes_using(store, block, cut)), np.flatnonzero(flow)
    for bushes, _ in chains(store, block, routes.apart):
        flow -= np.bincount(bushes.arc, bushes.flow, graph.arcs)
    bushes, certain = tied.expanded(graph, unrolled, block.pairs), np.zeros(graph.arcs)
    trips = other_trips(store, block, routes.apart)
    excess, least = bushes.excess_costs(cost)
    choices = choices_of(bushes, block.user_class, trips, excess, certain)
    incurred = float((flow[used] * cost[used]).sum())
    return _Survey(routes, choices, flow - certain, incurred, incurred - (trips * least).sum())
