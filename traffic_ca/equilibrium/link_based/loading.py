"""Network loading: all-or-nothing or logit flows at given link times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from traffic_ca.equilibrium.costs import Costs, Joined
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM, Power, of_pairs
from traffic_ca.equilibrium.link_based import logit
from traffic_ca.equilibrium.link_based.route_sets import RouteSet
from traffic_ca.equilibrium.problem import TrafficProblem, read_least_costs
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, no_routes, with_shortest_routes
from traffic_ca.errors import InputError
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Routes, arc_flows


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


class LogitLoading(NamedTuple):
    """The demand, loaded by logit choice at fixed link times."""

    blocks: list[logit.BlockLoading]
    flow: np.ndarray  # [part, arc]
    trips: np.ndarray  # per OD pair
    logsum: np.ndarray  # per OD pair
    theta: float


@dataclass(eq=False)
class Loader:
    """Loads the demand at fixed link times, which solves the subproblem of Φ = 0.

    Elastic demand and logit choice are not linearised: each loading follows them exactly.
    """

    problem: TrafficProblem
    part: np.ndarray  # per block
    route_set: RouteSet | None  # for logit choice
    first_flow: np.ndarray  # per link: the first loading is made at the times of these flows
    sources: list[np.ndarray | list[Routes]] = field(default_factory=list)
    """What each loading so far was made from: link times, or the routes of a warm start."""

    @property
    def choice_sets(self) -> list[logit.ChoiceSet]:
        assert self.route_set is not None
        return self.route_set.choice_sets

    @property
    def bushes(self) -> Sequence[Bushes] | None:
        """Per block, the bushes of logit choice, with no flows."""
        return None if self.route_set is None else [routes.bushes for routes in self.choice_sets]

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
        assert self.problem.theta is not None
        return logit.Entropy.of(self.choice_sets, self.problem.theta)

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
        problem, least = self.problem, np.empty(len(self.problem.trips))
        if problem.theta is not None:
            loading = self.by_logit(time, problem.theta)
            return self.recorded_logit(time, loading), loading.logsum

        def all_or_nothing(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
            read_least_costs(problem.graph, block.pairs, label, least[block.span])
            empty = Routes.none(problem.graph, block.pairs)
            routes = with_shortest_routes(problem, block, empty, self._trips(least, block), label, cost)
            return arc_flows(problem.graph, block.pairs, routes)

        flow = self._by_part(problem.search(problem.arc_costs(time), all_or_nothing))
        trips = [] if problem.elastic is None else [problem.elastic.trips(least)]
        return self._recorded(time, [flow, *trips]), least

    def by_logit(self, time: np.ndarray, theta: float) -> LogitLoading:
        """Dial's loading at these link times."""
        problem, cost = self.problem, self.problem.arc_costs(time)
        trips, logsum = np.empty((2, len(problem.trips)))

        def load(block: Block, routes: logit.ChoiceSet) -> tuple[logit.BlockLoading, np.ndarray]:
            shares, logsums = routes.choose(cost[block.user_class], theta)
            logsum[block.span] = logsums[routes.bushes.end]
            trips[block.span] = self._trips(logsum, block)
            bushes = routes.bushes._replace(flow=routes.bushes.loaded(shares, trips[block.span]))
            bushes.add_flows(flow := np.zeros(problem.graph.arcs))
            return logit.BlockLoading(bushes, shares, routes.vertices), flow

        problem.searched.origins += problem.origins
        loaded = list(problem.threads.map(load, problem.blocks, self.choice_sets))
        flow = self._by_part(flow for _, flow in loaded).reshape(len(self.part_class), -1)
        return LogitLoading([block for block, _ in loaded], flow, trips, logsum, theta)

    def recorded_logit(self, time: np.ndarray, loading: LogitLoading) -> Loading:
        """A logit loading as a point that the methods can step towards."""
        trips = [] if self.problem.elastic is None else [loading.trips]
        bush_flow = [block.bushes.flow for block in loading.blocks]
        return self._recorded(time, [loading.flow.ravel(), *trips, *bush_flow])

    def derivative(self, loading: LogitLoading, rise: np.ndarray) -> np.ndarray:
        """Per link, the rate at which a logit loading's flow changes as the links' times `rise`."""
        problem, fall = self.problem, np.empty(0)
        if problem.elastic is not None:
            fall = np.where(loading.trips > 0, 1 / problem.elastic.slope(loading.trips), 0.0)
        change = np.zeros(problem.graph.arcs)
        on_arcs = np.concatenate([rise, change[len(rise) :]])
        for part in problem.threads.map(
            lambda block, own: own.derivative(on_arcs, loading.theta, fall[block.span]),
            problem.blocks,
            loading.blocks,
        ):
            change += part
        return change[: len(rise)]

    def entropy_gradient(self, bush_flow: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """The entropy term's gradient at `bush_flow`, the logit loading at these [class, arc] costs."""
        gradient, vanished = self.entropy.cost(bush_flow), bush_flow <= logit.LEAST_FLOW
        if not vanished.any():
            return gradient
        blocks = zip(self.problem.blocks, self.choice_sets, strict=True)
        detours = [routes.detours(cost[block.user_class], self.entropy.theta) for block, routes in blocks]
        return np.where(vanished, -np.concatenate(detours), gradient)

    def adopt(self, start: RouteFlows) -> Loading:
        """The loading of the routes of a warm start."""
        flow = self._by_part(
            arc_flows(self.problem.graph, block.pairs, start.routes[block.number])
            for block in self.problem.blocks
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
