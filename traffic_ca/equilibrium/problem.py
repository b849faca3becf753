"""Traffic assignment as min f + u, on plain arrays.

f is the integral of the link times, plus each class's fixed costs. u is the indicator of the
flows that carry the demand, plus the terms of elastic demand and logit choice where they apply.
All flows are in car equivalents.

To the solver, a turn that has a capacity is one more link: its time rises with its own flow, and that flow
is unique at equilibrium. So `TrafficProblem.links` counts those turns too, after the network's own links.
Whatever needs the roads alone, such as a table or the graph's layout, takes `len(network.links)`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from traffic_ca.compiled import Threads, kernel
from traffic_ca.equilibrium.costs import Costs, Joined, dot
from traffic_ca.equilibrium.demand_functions import DemandFunction
from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block, ODPairs
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.oracle import Oracle

R = TypeVar("R")

TRACE = 1e-12
"""The least cost of a link where turns are expanded, as a share of the median free-flow time.

It is more than a route's cost loses to rounding, and too little to show in a gap.
"""


class GapAndBounds(NamedTuple):
    """Relative gap, excess cost, objective and lower bound: how near some flows are to equilibrium."""

    gap: float
    excess_cost: float  # what all trips cost beyond their shortest routes: the gap's numerator
    objective: float
    lower_bound: float


@dataclass
class SearchCount:
    """How many origins have been searched from so far, for the `oracle_calls` of the history."""

    origins: int = 0


@dataclass(frozen=True, eq=False)
class TrafficProblem:
    """What every method works on: the graph, the costs, and the OD pairs with their trips."""

    oracle: Oracle
    links: int  # how many, with the turns that have a capacity; they are the graph's first arcs
    times: Costs  # on the links
    varies: np.ndarray  # per arc, whether its flow can change any time
    fixed: np.ndarray  # [class, arc]: weighted tolls and lengths, and the other turns' penalties
    barred: np.ndarray  # [class, arc]: closed, or banned for the class
    arc_key: np.ndarray  # [class, arc]: hash keys, equal for classes that see the same cost
    blocks: Sequence[Block]
    trips: np.ndarray  # per pair
    place: Callable[[int], str]  # names a link in a message
    threads: Threads
    elastic: DemandFunction | None = None
    theta: float | None = None  # of logit route choice
    has_objective: bool = True  # not with junction costs
    searched: SearchCount = field(default_factory=SearchCount)

    @property
    def graph(self) -> Graph:
        return self.oracle.graph

    @property
    def origins(self) -> int:
        return sum(len(block.pairs.origin) for block in self.blocks)

    @cached_property
    def _least_arc_costs(self) -> np.ndarray:
        """Per arc, the least cost that a search gives it, so that no route circles by turns for nothing."""
        free, least = self.times.cost(np.zeros(self.links)), np.zeros(self.graph.arcs)
        if self.graph.arcs > self.links and (free > 0).any():
            least[: self.links] = TRACE * np.median(free[free > 0])
        return least

    @property
    def negligible_cost(self) -> float:
        """A bound on what a search finds for a route that costs nothing, given the TRACE on each link."""
        return 2 * float(self._least_arc_costs.sum())  # twice, for rounding

    def with_demand(self, times: Costs) -> Costs:
        """The cost mapping on a `state`: these link times, and then the demand functions if elastic."""
        return times if self.elastic is None else Joined(times, self.links, self.elastic)

    def state(self, flow: np.ndarray, trips: np.ndarray) -> np.ndarray:
        """What costs depend on: the links' total flows, and then the pairs' trips if they are elastic."""
        total = flow[:, : self.links].sum(axis=0)
        return total if self.elastic is None else np.concatenate([total, trips])

    def arc_costs(self, time: np.ndarray) -> np.ndarray:
        """[class, arc]: the generalized costs at these link times, as if nothing were barred."""
        if not (np.abs(time) < 1e150).all():
            place = self.place(int(np.argmin(np.abs(time) < 1e150)))
            raise InputError(
                f"{place}: its time overflows. Check its capacity and delay function, and the trips."
            )
        cost = self.fixed.copy()
        cost[:, : self.links] += time
        return cost

    def search(
        self,
        cost: np.ndarray,
        work: Callable[[Block, np.ndarray, np.ndarray], R],
        blocks: Sequence[Block] | None = None,
    ) -> Iterator[R]:
        """Find the shortest paths of each block at these [class, arc] costs, on the threads.

        Yields work(block, its labels, its class's arc costs) in the order of the blocks. Barred arcs cost
        infinity.
        """
        blocks = self.blocks if blocks is None else blocks
        self.searched.origins += sum(len(block.pairs.origin) for block in blocks)
        cost = np.where(self.barred, np.inf, np.maximum(cost, self._least_arc_costs))
        searches = {k: self.oracle.priced(cost[k]) for k in {block.user_class for block in blocks}}

        def searched(block: Block) -> R:
            label = searches[block.user_class](self.graph.source[block.pairs.origin])
            return work(block, label, cost[block.user_class])

        return self.threads.map(searched, blocks)

    def least_costs(self, cost: np.ndarray, blocks: Sequence[Block] | None = None) -> np.ndarray:
        """Per OD pair, the cost of its shortest route. Zero outside the `blocks`."""
        least = np.zeros(len(self.trips))

        def read(block: Block, label: np.ndarray, _: np.ndarray) -> None:
            read_least_costs(self.graph, block.pairs, label, least[block.span])

        list(self.search(cost, read, blocks))
        return least

    def by_class(self, flows: Iterator[np.ndarray], blocks: Sequence[Block] | None = None) -> np.ndarray:
        """[class, arc], from each block's arc flows."""
        total = np.zeros_like(self.fixed)
        for block, flow in zip(self.blocks if blocks is None else blocks, flows, strict=True):
            total[block.user_class] += flow
        return total

    def gap_and_bounds(
        self, flow: np.ndarray, trips: np.ndarray, cost: np.ndarray, least: np.ndarray, entropy: float = 0.0
    ) -> GapAndBounds:
        """Measure [class, arc] flows, given their arc costs and each OD pair's `least` cost.

        The lower bound is that of the linearised problem. `entropy` is the objective's term for logit choice.
        """
        incurred = dot(cost, flow)
        excess_cost = slack = incurred + entropy - dot(trips, least)
        objective = (
            self.with_demand(self.times).integral(self.state(flow, trips)) + dot(self.fixed, flow) + entropy
        )
        if self.elastic is not None:
            wanted = self.elastic.trips(least)
            slack += dot(least, trips - wanted) + self.elastic.integral(trips) - self.elastic.integral(wanted)
            excess_cost += dot(least, np.abs(trips - wanted))
            incurred = max(incurred, dot(least, wanted))
        return GapAndBounds(
            excess_cost / incurred if incurred else 0.0, excess_cost, objective, objective - max(slack, 0.0)
        )


@kernel
def read_least_costs(graph: Graph, pairs: ODPairs, label: np.ndarray, least: np.ndarray) -> None:
    """Copy each OD pair's least cost from the labels of its block's search."""
    sink, destination = graph.sink, pairs.destination
    for slot in range(len(pairs.origin)):
        for pair in range(pairs.first_pair[slot], pairs.first_pair[slot + 1]):
            least[pair] = label[sink[destination[pair]], slot]
