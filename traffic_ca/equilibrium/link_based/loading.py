"""The oracle's answers as link flows: all-or-nothing and logit loadings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from traffic_ca.equilibrium.costs import Costs, Joined
from traffic_ca.equilibrium.demand_functions import NEGATIVE_LOGSUM, Power, of_pairs
from traffic_ca.equilibrium.link_based import logit
from traffic_ca.equilibrium.problem import Block, Problem, read_least
from traffic_ca.equilibrium.route_based.iterate import RouteFlows, arc_flows, no_routes, pour
from traffic_ca.errors import InputError
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.trees import Routes


@dataclass(frozen=True)
class Loading:
    """A feasible point. The origins are divided into *parts*, whose flows are kept apart."""

    values: np.ndarray  # [part, arc] flows; then the trips, if elastic; then the bushes' flows, if logit
    mix: np.ndarray  # [answer, part]: the weight of each of the oracle's answers

    def towards(self, other: "Loading", step: float) -> "Loading":
        mine, theirs = self._mixes(other)
        return Loading((1 - step) * self.values + step * other.values, (1 - step) * mine + step * theirs)

    def with_parts(self, other: "Loading", parts: np.ndarray, owner: np.ndarray) -> "Loading":
        mine, theirs = self._mixes(other)
        values = np.where(parts[owner], other.values, self.values)
        return Loading(values, np.asarray(np.where(parts, theirs, mine)))

    def _mixes(self, other: "Loading") -> np.ndarray:
        both = np.zeros((2, max(len(self.mix), len(other.mix)), self.mix.shape[1]))
        both[0, : len(self.mix)], both[1, : len(other.mix)] = self.mix, other.mix
        return both


@dataclass(eq=False)
class Loader:
    """Solves the subproblem of Φ = 0. The terms of elastic demand and logit choice are kept whole."""

    problem: Problem
    part: np.ndarray  # per block
    bushes: Sequence[Bushes] | None  # for logit choice
    answered: list[np.ndarray | list[Routes]] = field(default_factory=list)  # link times, or a warm start

    @cached_property
    def part_class(self) -> np.ndarray:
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

    def whole(self, times: Costs) -> Costs:
        """A mapping on the vectors that `state` makes."""
        costs = self.problem.with_demand(times)
        size = self.problem.links + self.cuts[1] - self.cuts[0]
        return costs if self.bushes is None else Joined(costs, size, self.entropy)

    def state(self, values: np.ndarray) -> np.ndarray:
        flow = values[: self.cuts[0]].reshape(len(self.part_class), -1)
        return np.concatenate([flow[:, : self.problem.links].sum(axis=0), values[self.cuts[0] :]])

    def respond(self, time: np.ndarray) -> tuple[Loading, np.ndarray]:
        """The best loading at these link times, and each pair's least cost or logsum."""
        problem, cost = self.problem, self.problem.arc_costs(time)
        least, spread = np.empty(len(problem.trips)), [np.empty(0)] * len(problem.blocks)

        def all_or_nothing(block: Block, label: np.ndarray, cost: np.ndarray) -> np.ndarray:
            read_least(problem.graph, block.pairs, label, least[block.span])
            empty = Routes.none(problem.graph, block.pairs)
            return arc_flows(
                problem, block, pour(problem, block, empty, self._trips(least, block), label, cost)
            )

        def by_logit(block: Block, bushes: Bushes) -> np.ndarray:
            shares, least[block.span] = logit.choose(bushes, cost[block.user_class], self.entropy.theta)
            spread[block.number] = bushes.loaded(shares, self._trips(least, block))
            return np.bincount(bushes.arc, spread[block.number], problem.graph.arcs)

        if self.bushes is None:
            flows = problem.search(cost, all_or_nothing)
        else:
            problem.searched.origins += problem.origins
            flows = problem.threads.map(by_logit, problem.blocks, self.bushes)
        flow = self._by_part(flows)
        trips = [] if problem.elastic is None else [problem.elastic.trips(least)]
        return self._noted(time, [flow, *trips, *spread]), least

    def entropy_gradient(self, spread: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """At `spread`, the bushes' flows in the response to these [class, arc] costs."""
        assert self.bushes is not None
        gradient, vanished = self.entropy.cost(spread), spread <= logit.LEAST_FLOW
        if not vanished.any():
            return gradient
        blocks = zip(self.problem.blocks, self.bushes, strict=True)
        detours = [
            logit.detours(bushes, cost[block.user_class], self.entropy.theta) for block, bushes in blocks
        ]
        return np.where(vanished, -np.concatenate(detours), gradient)

    def adopt(self, start: RouteFlows) -> Loading:
        flow = self._by_part(
            arc_flows(self.problem, block, start.routes[block.number]) for block in self.problem.blocks
        )
        return self._noted(start.routes, [flow] if self.problem.elastic is None else [flow, start.trips])

    def _trips(self, least: np.ndarray, block: Block) -> np.ndarray:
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

    def _noted(self, answered: np.ndarray | list[Routes], values: list[np.ndarray]) -> Loading:
        self.answered.append(answered)
        mix = np.zeros((len(self.answered), len(self.part_class)))
        mix[-1] = 1.0
        return Loading(np.concatenate(values), mix)

    def replay(self, mix: np.ndarray) -> list[Routes]:
        """The routes behind a loading.

        Keeping them all along would slow every iteration, so they are found again.
        """
        problem, routes = self.problem, no_routes(self.problem)
        least, weight = np.empty(len(problem.trips)), np.zeros(0)

        def poured(block: Block, label: np.ndarray, cost: np.ndarray) -> None:
            read_least(problem.graph, block.pairs, label, least[block.span])
            trips = weight[block.number] * self._trips(least, block)
            routes[block.number] = pour(problem, block, routes[block.number], trips, label, cost)

        for answered, weight in zip(self.answered, mix[:, self.part], strict=False):
            if isinstance(answered, list):
                routes = [each._replace(flow=each.flow * w) for each, w in zip(answered, weight, strict=True)]
            elif blocks := [block for block in problem.blocks if weight[block.number] > 0]:
                list(problem.search(problem.arc_costs(answered), poured, blocks))
        return routes
