"""Splitting route flows in proportion.

Link flows are unique at equilibrium, but who is on which route is not. Here all origins and classes
that face the same two segments are made to divide between them in the same ratio, as in Bar-Gera's
TAPAS. No link's total changes. Within one origin, a bush is proportional by its nature.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traffic_ca.compiled import Threads
from traffic_ca.routes import alternatives
from traffic_ca.routes.alternatives import Alternatives, Merges
from traffic_ca.routes.approaches import Catalogue, Gates, Members, even_out, members_of
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.keys import arc_keys
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.tied_bushes import chains, grow
from traffic_ca.shortest_paths.oracle import Oracle

MOST_BRANCHES = 2e8
"""Of all origins' trees together. The split takes about 30 bytes for each."""


@dataclass(frozen=True)
class Proportioned:
    store: RouteStore
    merged: dict[int, Bushes]  # by block
    apart: dict[int, np.ndarray]  # by block, the slots that keep the solver's own routes
    disproportion: float | None  # of the flow that faces a choice, the share that would still have to move

    def bushes(self, block: Block) -> Iterator[Bushes]:
        """Each pair of the block is in one of these. In the others, its end is vertex 0."""
        if block.number in self.merged:
            yield self.merged[block.number]
        yield from chains(self.store, block, self.apart.get(block.number, np.empty(0)))

    @property
    def origins_apart(self) -> int:
        return sum(map(len, self.apart.values()))

    @property
    def warnings(self) -> list[str]:
        if not self.origins_apart:
            return []
        why = (
            "the problem is too large to split them in proportion"
            if self.disproportion is None
            else "they are too far from equilibrium to be split in proportion. A smaller gap mends that"
        )
        return [
            "Class flows, select link and skims use the solver's own routes for "
            f"{self.origins_apart:,} origins: {why}."
        ]


def proportioned(
    store: RouteStore, oracle: Oracle, flow: np.ndarray, gap: float, threads: Threads
) -> Proportioned:
    """The split is made as exact as these link flows and their `gap` deserve.

    `oracle` searches the store's graph.
    """
    blocks = store.blocks
    if all(isinstance(flows, Bushes) for flows in store.flows):  # logit route flows are unique
        return Proportioned(store, dict(enumerate(store.flows)), {}, 0.0)  # type: ignore[arg-type]
    if sum(len(store.routes(block).tree) for block in blocks) > MOST_BRANCHES:
        every_slot = {block.number: np.arange(len(block.pairs.origin)) for block in blocks}
        return Proportioned(store, {}, every_slot, None)

    graph, keys, searches = store.graph, arc_keys(store.cost), [oracle.priced(cost) for cost in store.cost]
    in_use = np.pad(flow > 0, (0, graph.arcs - len(flow)), constant_values=True)
    slack, tolerance = float(np.clip(100 * gap, 1e-9, 1e-3)), float(np.clip(np.sqrt(gap), 1e-9, 1e-2))

    def survey(block: Block) -> tuple[Bushes, np.ndarray, Merges, Alternatives]:
        label = searches[block.user_class](graph.source[block.pairs.origin])
        bushes, cyclic = grow(store, block, label, in_use, slack)
        merges, k = Merges.of(bushes), block.user_class
        return bushes, cyclic, merges, alternatives.find(bushes, merges, keys[k], k)

    merged, apart, merges, found = zip(*threads.map(survey, blocks), strict=True)
    choices, left = alternatives.joined(found), 0.0
    if len(choices.key):
        of_class = [Catalogue.of(choices, faced, graph.arcs) for faced in choices.faced_by(store.cost)]
        catalogues = [of_class[block.user_class] for block in blocks]
        enrolled = list(threads.map(members_of, merged, merges, catalogues))
        shares, left = even_out(enrolled, len(choices.key), tolerance)
        list(threads.map(_reload, merged, enrolled, shares, (store.trips[block.span] for block in blocks)))
    return Proportioned(store, dict(enumerate(merged)), dict(enumerate(apart)), left)


def _reload(
    bushes: Bushes, enrolled: tuple[Gates, Members], gate_shares: np.ndarray, trips: np.ndarray
) -> None:
    shares = np.ones(len(bushes.arc))
    shares[enrolled[0].entry] = gate_shares
    bushes.flow[:] = bushes.loaded(shares, trips)
