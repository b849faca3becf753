"""A head start for the few origins that a local change has upset.

Trips that have lost their routes need many searches to find their detours, one after another. Searching
from their origins alone, with everybody else held still, is the same method on a smaller problem.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from traffic_ca.ca.loop import descend
from traffic_ca.ca.steps import Armijo
from traffic_ca.equilibrium.costs import Costs
from traffic_ca.equilibrium.problem import Block, Problem
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, class_flows, unrouted
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.equilibrium.warm_start.copying import Places, Source, Translation, carried
from traffic_ca.routes.trees import Pairs, Routes
from traffic_ca.shortest_paths.graph import offsets, spans
from traffic_ca.shortest_paths.simd import LANES

FEW = 1 / 8
"""At most this share of the origins, ..."""

MOST = 0.95
"""... and no more than have this share of the trips without a route."""

GAP, ITERATIONS = 2e-4, 15
"""Beyond these they would only adjust to flows that are about to change."""


@dataclass(frozen=True)
class Among:
    """The link times that some traffic meets among the `others`."""

    times: Costs
    others: np.ndarray

    def cost(self, flow: np.ndarray) -> np.ndarray:
        return self.times.cost(flow + self.others)

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self.times.slope(flow + self.others)

    def integral(self, flow: np.ndarray) -> float:
        return self.times.integral(flow + self.others)


def with_head_start(problem: Problem, routes: list[Routes]) -> list[Routes]:
    """The routes after the origins with most trips to place have found their own equilibrium."""
    if problem.elastic is not None or not problem.has_objective or not problem.blocks:
        return routes
    first_pair = np.concatenate([block.span.start + block.pairs.first_pair[:-1] for block in problem.blocks])
    lost = np.add.reduceat(unrouted(problem, routes), first_pair)
    order = np.argsort(-lost, kind="stable")
    chosen = order[: min(int(FEW * len(lost)), np.searchsorted(lost[order].cumsum(), MOST * lost.sum()) + 1)]
    if not lost[chosen].sum() > lost.sum() / 2:
        return routes

    part = _part(problem, first_pair, chosen)
    sources = [Source(block.pairs, each) for block, each in zip(problem.blocks, routes, strict=True)]
    same = Translation(
        *(np.arange(n, dtype=np.uint32) for n in (problem.graph.arcs, len(problem.graph.source)))
    )
    own = carried(part, sources, _places(problem.blocks), same)
    others = (class_flows(problem, routes) - class_flows(part, own)).sum(axis=0)[: problem.links]
    part = replace(part, times=Among(problem.times, np.maximum(others, 0.0)))

    def is_done(x: RouteFlows, iteration: int, _: float) -> bool:
        return iteration == ITERATIONS or x.standing.gap <= GAP

    x = descend(RouteFlows.first(part, GAP, own), RouteSubproblem("tangent"), Armijo(), is_done)[0]
    places = {**_places(problem.blocks), **_places(part.blocks, len(sources))}
    sources += [Source(block.pairs, each) for block, each in zip(part.blocks, x.routes, strict=True)]
    return carried(problem, sources, places, same)


def _part(problem: Problem, first_pair: np.ndarray, chosen: np.ndarray) -> Problem:
    """The problem of the `chosen` origins, which are counted through the lanes of all blocks."""
    origin = np.concatenate([block.pairs.origin for block in problem.blocks])
    destination = np.concatenate([block.pairs.destination for block in problem.blocks])
    user_class = np.concatenate(
        [np.full(len(block.pairs.origin), block.user_class) for block in problem.blocks]
    )
    count, blocks, rows = np.diff(first_pair, append=len(destination)), list[Block](), list[np.ndarray]()
    for k in np.unique(user_class[chosen]).tolist():
        lanes = chosen[user_class[chosen] == k]
        groups = -(-len(lanes) // LANES)
        for some in (lanes[group::groups] for group in range(groups)):
            start, pairs = sum(map(len, rows)), spans(first_pair[some].astype(np.int64), count[some])
            own = Pairs(origin[some], offsets(count[some]).astype(np.uint32), destination[pairs])
            blocks.append(Block(len(blocks), k, own, slice(start, start + len(pairs))))
            rows.append(pairs)
    return replace(problem, blocks=blocks, trips=problem.trips[np.concatenate(rows)])


def _places(blocks: Sequence[Block], first: int = 0) -> Places:
    return {
        (block.user_class, origin): (first + block.number, lane)
        for block in blocks
        for lane, origin in enumerate(block.pairs.origin.tolist())
    }
