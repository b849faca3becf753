"""The iterate of the link-based methods: a weighted mean of all-or-nothing or logit loadings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traffic_ca.equilibrium.costs import Costs
from traffic_ca.equilibrium.link_based.loading import Loader, Loading
from traffic_ca.equilibrium.problem import GapAndBounds, TrafficProblem
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.graph import offsets


@dataclass(frozen=True, eq=False)
class LinkFlows:
    """A loading, with the times, costs and gap that follow from it. Each is worked out when first read."""

    loader: Loader
    loading: Loading
    times: Costs  # the problem's own, or the Φ of a subproblem that is solved by the same means

    @property
    def problem(self) -> TrafficProblem:
        return self.loader.problem

    def at(self, loading: Loading) -> "LinkFlows":
        return replace(self, loading=loading)

    def under(self, phi: Costs) -> "LinkFlows":
        """The same flows under the costs `phi`. These equal the times here, so the `response` is reused."""
        point = replace(self, times=phi)
        vars(point)["response"] = self.response
        return point

    @cached_property
    def _split(self) -> list[np.ndarray]:
        """The loading's arc flows, trips and bush flows."""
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
        """Per block, the bushes of logit choice with their flows."""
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
        """The all-or-nothing or logit loading at these times, and each OD pair's least cost or logsum."""
        return self.loader.respond(self.time)

    @property
    def least(self) -> np.ndarray:
        return self.response[1]

    @cached_property
    def gradient(self) -> np.ndarray:
        """The gradient of the objective, with respect to a Loading's values.

        Under logit, the gradient at the response is subtracted. That changes no slope along a feasible
        direction, and leaves small differences in place of large terms that cancel.
        """
        loader, elastic = self.loader, self.problem.elastic
        links = self.cost[loader.part_class].ravel()
        trips = np.empty(0) if elastic is None else elastic.cost(self.trips)
        if loader.bushes is None:
            return np.concatenate([links, trips])
        bush_flow = loader.entropy.cost(self._split[2]) - loader.entropy_gradient(self._wanted, self.cost)
        return np.concatenate([0 * links, trips + self.least[: len(trips)], bush_flow])

    @property
    def _wanted(self) -> np.ndarray:
        """The bushes' flows in the response."""
        return self.response[0].values[self.loader.cuts[1] :]

    @cached_property
    def gap_and_bounds(self) -> GapAndBounds:
        """Under logit the gap is the share of flow that the model would place elsewhere at these costs."""
        measured = self.problem.gap_and_bounds(self.flow, self.trips, self.cost, self.least, self._entropy())
        if self.loader.bushes is None:
            return measured
        bush_flow, wanted = self._split[2], self._wanted
        total = max(bush_flow.sum(), wanted.sum())
        return measured._replace(gap=float(np.abs(bush_flow - wanted).sum() / total) if total else 0.0)

    def _entropy(self) -> float:
        return 0.0 if self.loader.bushes is None else self.loader.entropy.integral(self._split[2])
