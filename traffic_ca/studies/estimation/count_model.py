"""The modelled counts at an equilibrium, and their derivative by the trips, with drivers free to reroute."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from traffic_ca.analysis.count_columns import ALL_CLASSES
from traffic_ca.analysis.counts import Counts, modelled_counts
from traffic_ca.analysis.derivatives.linearisation import Linearisation
from traffic_ca.analysis.derivatives.route_means import RouteMeans
from traffic_ca.analysis.route_analysis import unique_class_flows
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import RouteFlows

REGULARISATION = 0.1
"""This share of time / flow is added to each link's slope in the derivative.

On a link whose time hardly rises, the exact derivative holds over too tiny a range to guide a search.
"""


@dataclass(frozen=True, eq=False)
class CountModel:
    """Maps the flows of one problem, with any trips, to the modelled value of each count."""

    formulation: Formulation
    counts: Counts

    @property
    def hours(self) -> float:
        """The hours that the counts span. A GEH is of hourly flows."""
        return self.counts.hours(self.formulation.network.period_hours)

    @cached_property
    def pce(self) -> np.ndarray:
        return np.array([each.pce for each in self.formulation.classes])

    @cached_property
    def seen(self) -> csr_array:
        """[count, class × arc]: the vehicles that one car equivalent of flow adds to the count."""
        classes, arcs = self.formulation.problem.fixed.shape
        count, link = self.counts.covers.count_row.to_numpy(), self.counts.covers.link_row.to_numpy()
        counted = self.counts.user_class[count, None]
        cover, k = np.nonzero((counted == ALL_CLASSES) | (counted == np.arange(classes)))
        shape = len(self.counts.rows), classes * arcs
        return csr_array((1 / self.pce[k], (count[cover], k * arcs + link[cover])), shape)

    def vehicles(self, x: RouteFlows) -> np.ndarray:
        """[class, link]: the vehicles. If the counts depend on the classes' shares, by the unique split."""
        network, flow = self.formulation.network, x.flow
        if len(self.pce) > 1 and (np.ptp(self.pce) or (self.counts.user_class != ALL_CLASSES).any()):
            flow = unique_class_flows(self.formulation, x)
        return flow[:, : len(network.links)] / self.pce[:, None]

    def modelled(self, vehicles: np.ndarray) -> np.ndarray:
        return modelled_counts(self.formulation.network.links, self.counts, vehicles)

    def passing(self, x: RouteFlows, trips: np.ndarray) -> np.ndarray:
        """The modelled counts, without preload, if these trips per OD pair took the routes of x."""
        return self.seen @ RouteMeans(x.problem, x.routes).loaded_by_class(trips).ravel()

    def by_trips(self, x: RouteFlows) -> LinearOperator:
        """[count, OD pair]: the derivative of the modelled counts. It is applied, and never formed."""
        linear = Linearisation.of(self.formulation, x, REGULARISATION)
        return LinearOperator(
            (self.seen.shape[0], len(x.trips)),
            matvec=lambda trips: self.seen @ linear.class_response(trips.ravel()).ravel(),
            rmatvec=lambda weights: linear.by_trips(
                linear.adjoint((weights.ravel() @ self.seen).reshape(x.flow.shape))
            ),
            dtype=float,
        )
