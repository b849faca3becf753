"""The iterate of the link-based methods: a weighted mean of the oracle's answers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traffic_ca.equilibrium.costs import Costs
from traffic_ca.equilibrium.link_based.loading import Loader, Loading
from traffic_ca.equilibrium.problem import Problem, Standing
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import offsets


@dataclass(frozen=True, eq=False)
class LinkFlows:
    loader: Loader
    loading: Loading
    times: Costs  # the problem's own, or the Φ of a subproblem that is solved by the same means

    @property
    def problem(self) -> Problem:
        return self.loader.problem

    def at(self, loading: Loading) -> "LinkFlows":
        return replace(self, loading=loading)

    def under(self, phi: Costs) -> "LinkFlows":
        """The same point under costs that agree with the times here, so that the oracle's answer stands."""
        point = replace(self, times=phi)
        vars(point)["response"] = self.response
        return point

    @cached_property
    def _split(self) -> list[np.ndarray]:
        return np.split(self.loading.values, self.loader.cuts)

    @cached_property
    def flow(self) -> np.ndarray:
        """[class, arc]"""
        flow = np.zeros_like(self.problem.fixed)
        parts = self._split[0].reshape(-1, flow.shape[1])
        for user_class, part in zip(self.loader.part_class, parts, strict=True):
            flow[user_class] += part
        return flow

    @property
    def trips(self) -> np.ndarray:
        return self.problem.trips if self.problem.elastic is None else self._split[1]

    @property
    def bushes(self) -> list[Bushes]:
        blocks = self.loader.bushes or []
        flows = np.split(self._split[2], offsets(np.array([len(each.arc) for each in blocks], int))[1:])
        return [each._replace(flow=flow) for each, flow in zip(blocks, flows, strict=False)]

    @cached_property
    def state(self) -> np.ndarray:
        return self.loader.state(self.loading.values)

    @cached_property
    def time(self) -> np.ndarray:
        return self.times.cost(self.state[: self.problem.links])

    @cached_property
    def cost(self) -> np.ndarray:
        return self.problem.arc_costs(self.time)

    @cached_property
    def response(self) -> tuple[Loading, np.ndarray]:
        return self.loader.respond(self.time)

    @property
    def least(self) -> np.ndarray:
        return self.response[1]

    @cached_property
    def gradient(self) -> np.ndarray:
        """Of the objective, on a Loading's values.

        Under logit the response's own gradient is taken off. That is the same along every feasible
        direction, and leaves small differences in place of large terms that cancel.
        """
        loader, elastic = self.loader, self.problem.elastic
        links = self.cost[loader.part_class].ravel()
        trips = np.empty(0) if elastic is None else elastic.cost(self.trips)
        if loader.bushes is None:
            return np.concatenate([links, trips])
        spread = loader.entropy.cost(self._split[2]) - loader.entropy_gradient(self._wanted, self.cost)
        return np.concatenate([0 * links, trips + self.least[: len(trips)], spread])

    @property
    def _wanted(self) -> np.ndarray:
        """The bushes' flows in the response."""
        return self.response[0].values[self.loader.cuts[1] :]

    @cached_property
    def standing(self) -> Standing:
        """Under logit the gap is the share of flow that the model would place elsewhere at these costs."""
        standing = self.problem.standing(self.flow, self.trips, self.cost, self.least, self._entropy())
        if self.loader.bushes is None:
            return standing
        spread, wanted = self._split[2], self._wanted
        total = max(spread.sum(), wanted.sum())
        return standing._replace(gap=float(np.abs(spread - wanted).sum() / total) if total else 0.0)

    def _entropy(self) -> float:
        return 0.0 if self.loader.bushes is None else self.loader.entropy.integral(self._split[2])
