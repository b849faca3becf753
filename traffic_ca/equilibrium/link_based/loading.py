"""Network loading: all-or-nothing or logit flows at given link times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from traffic_ca.equilibrium.costs import Costs, Joined
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM, Power, of_pairs
from traffic_ca.equilibrium.link_based import logit
from traffic_ca.equilibrium.problem import TrafficProblem, read_least_costs
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, arc_flows, no_routes, with_shortest_routes
from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Routes


@dataclass(frozen=True)
class Loading:
    """Flows that carry the demand: a weighted mean of all-or-nothing or logit loadings.

    The origins are divided into *parts*, whose flows are kept apart so that a method can move only some.
    """

    values: np.ndarray  # [part, arc] flows; then the trips, if elastic; then the bushes' flows, if logit
    weights: np.ndarray  # [source, part]: the weight in this mean of each loading that the Loader has made

    def towards(self, other: "Loading", step: float) -> "Loading":
        """The point a share `step` of the way to `other`."""
        mine, theirs = self._both_weights(other)
        return Loading((1 - step) * self.values + step * other.values, (1 - step) * mine + step * theirs)

    def with_parts(self, other: "Loading", parts: np.ndarray, owner: np.ndarray) -> "Loading":
        """This loading, with the `other`'s values for the chosen `parts`. `owner` is each value's part."""
        mine, theirs = self._both_weights(other)
        values = np.where(parts[owner], other.values, self.values)
        return Loading(values, np.asarray(np.where(parts, theirs, mine)))

    def _both_weights(self, other: "Loading") -> np.ndarray:
        """The two loadings' weights, padded to the same number of sources."""
        both = np.zeros((2, max(len(self.weights), len(other.weights)), self.weights.shape[1]))
        both[0, : len(self.weights)], both[1, : len(other.weights)] = self.weights, other.weights
        return both


@dataclass(eq=False)
class Loader:
    """Loads the demand at fixed link times, which solves the subproblem of Φ = 0.

    Elastic demand and logit choice are not linearised: each loading follows them exactly.
    """

    problem: TrafficProblem
    part: np.ndarray  # per block
    bushes: Sequence[Bushes] | None  # for logit choice
    sources: list[np.ndarray | list[Routes]] = field(default_factory=list)
    """What each loading so far was made from: link times, or the routes of a warm start."""

    @cached_property
    def part_class(self) -> np.ndarray:
        """Per part, its class."""
        part_class = np.zeros(self.part.max(initial=0) + 1, int)
        part_class[self.part] = [block.user_class for block in self.problem.blocks]
        return part_class

    @cached_property
    def cuts(self) -> np.ndarray:
        """Where the flows and the trips end in a Loading's values."""
        trips = 0 if self.problem.elastic is None else len(self.problem.trips)
        return np.cumsum([len(self.part_class) * self.problem.graph.arcs, trips])

    @cached_property
    def owner(self) -> np.ndarray:
        """The part of each value."""
        owners = [np.repeat(np.arange(len(self.part_class)), self.problem.graph.arcs)]
        if self.problem.elastic is not None:
            pairs = [len(block.pairs.destination) for block in self.problem.blocks]
            owners.append(np.repeat(self.part, pairs))
        if self.bushes is not None:
            owners.append(np.repeat(self.part, [len(bushes.arc) for bushes in self.bushes]))
        return np.concatenate(owners)

    @cached_property
    def entropy(self) -> logit.Entropy:
        assert self.bushes is not None and self.problem.theta is not None
        return logit.Entropy.of(self.bushes, self.problem.theta)

    def cost_mapping(self, times: Costs) -> Costs:
        """The cost mapping on a `state`: these link times, then any demand functions and entropy."""
        costs = self.problem.with_demand(times)
        size = self.problem.links + self.cuts[1] - self.cuts[0]
        return costs if self.bushes is None else Joined(costs, size, self.entropy)

    def state(self, values: np.ndarray) -> np.ndarray:
        """What costs depend on: the links' total flows, then any trips and bush flows."""
        flow = values[: self.cuts[0]].reshape(len(self.part_class), -1)
        return np.concatenate([flow[:, : self.problem.links].sum(axis=0), values[self.cuts[0] :]])

    def respond(self, time: np.ndarray) -> tuple[Loading, np.ndarray]:
        """The all-or-nothing or logit loading at these link times, and each pair's least cost or logsum."""
        problem, cost = self.problem, self.problem.arc_costs(time)
        least, bush_flow = np.empty(len(problem.trips)), [np.empty(0)] * len(problem.blocks)

        def all_or_nothing(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
            read_least_costs(problem.graph, block.pairs, label, least[block.span])
            empty = Routes.none(problem.graph, block.pairs)
            return arc_flows(
                problem,
                block,
                with_shortest_routes(problem, block, empty, self._trips(least, block), label, cost),
            )

        def by_logit(block: Block, bushes: Bushes) -> np.ndarray:
            shares, least[block.span] = logit.choose(bushes, cost[block.user_class], self.entropy.theta)
            bush_flow[block.number] = bushes.loaded(shares, self._trips(least, block))
            return np.bincount(bushes.arc, bush_flow[block.number], problem.graph.arcs)

        if self.bushes is None:
            flows = problem.search(cost, all_or_nothing)
        else:
            problem.searched.origins += problem.origins
            flows = problem.threads.map(by_logit, problem.blocks, self.bushes)
        flow = self._by_part(flows)
        trips = [] if problem.elastic is None else [problem.elastic.trips(least)]
        return self._recorded(time, [flow, *trips, *bush_flow]), least

    def entropy_gradient(self, bush_flow: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """The entropy term's gradient at `bush_flow`, the logit loading at these [class, arc] costs."""
        assert self.bushes is not None
        gradient, vanished = self.entropy.cost(bush_flow), bush_flow <= logit.LEAST_FLOW
        if not vanished.any():
            return gradient
        blocks = zip(self.problem.blocks, self.bushes, strict=True)
        detours = [
            logit.detours(bushes, cost[block.user_class], self.entropy.theta) for block, bushes in blocks
        ]
        return np.where(vanished, -np.concatenate(detours), gradient)

    def adopt(self, start: RouteFlows) -> Loading:
        """The loading of the routes of a warm start."""
        flow = self._by_part(
            arc_flows(self.problem, block, start.routes[block.number]) for block in self.problem.blocks
        )
        return self._recorded(start.routes, [flow] if self.problem.elastic is None else [flow, start.trips])

    def _trips(self, least: np.ndarray, block: Block) -> np.ndarray:
        """A block's trips at these least costs."""
        if self.problem.elastic is None:
            return self.problem.trips[block.span]
        trips = of_pairs(self.problem.elastic, block.span).trips(least[block.span])
        if np.isfinite(trips).all():
            return trips
        cost = least[block.span][~np.isfinite(trips)].min()
        cause = "That is too far below its reference cost. Check that, or use the linear function."
        if self.bushes is not None and isinstance(self.problem.elastic, Power) and cost <= 0:
            cause = NEGATIVE_LOGSUM
        raise InputError(f"Elastic demand is infinite for a pair whose cost is {cost:g}. {cause}")

    def _by_part(self, flows: Iterable[np.ndarray]) -> np.ndarray:
        total = np.zeros((len(self.part_class), self.problem.graph.arcs))
        for part, flow in zip(self.part, flows, strict=True):
            total[part] += flow
        return total.ravel()

    def _recorded(self, source: np.ndarray | list[Routes], values: list[np.ndarray]) -> Loading:
        """A new loading, with its `source` kept for `replay`."""
        self.sources.append(source)
        weights = np.zeros((len(self.sources), len(self.part_class)))
        weights[-1] = 1.0
        return Loading(np.concatenate(values), weights)

    def replay(self, weights: np.ndarray) -> list[Routes]:
        """The routes behind a loading that has these `weights`.

        Keeping routes all along would slow every iteration, so each all-or-nothing loading is made again.
        """
        problem, routes = self.problem, no_routes(self.problem)
        least, weight = np.empty(len(problem.trips)), np.zeros(0)

        def load_block(block: Block, label: np.ndarray, cost: np.ndarray) -> None:
            read_least_costs(problem.graph, block.pairs, label, least[block.span])
            trips = weight[block.number] * self._trips(least, block)
            routes[block.number] = with_shortest_routes(
                problem, block, routes[block.number], trips, label, cost
            )

        for source, weight in zip(self.sources, weights[:, self.part], strict=False):
            if isinstance(source, list):
                routes = [each._replace(flow=each.flow * w) for each, w in zip(source, weight, strict=True)]
            elif blocks := [block for block in problem.blocks if weight[block.number] > 0]:
                list(problem.search(problem.arc_costs(source), load_block, blocks))
        return routes
