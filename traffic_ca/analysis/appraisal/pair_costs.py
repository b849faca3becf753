"""Each OD pair's trips and cost in one run, from its routes. No skims need have been asked for."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.appraisal.breakdown import numbers
from traffic_ca.analysis.run import Run
from traffic_ca.compiled import Threads, kernel
from traffic_ca.equilibrium.link_based.logit import ChoiceSet
from traffic_ca.routes.blocks import origin_slots
from traffic_ca.routes.bushes import Bushes
from traffic_ca.routes.split import split
from traffic_ca.routes.store import RouteStore
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.tables import ids

Rows = Callable[[np.ndarray], np.ndarray]
"""Up to SLOTS origins ↦ [origin, destination], in the run's own zones."""


class PairCosts:
    """One run's trips and costs, a few origins at a time, so that no whole matrix is held.

    A cost is the least; the logsum under logit choice; and the mean of the routes in use at a system optimum.
    It is infinite if there is no route, and NaN if the run does not tell.
    """

    def __init__(self, run: Run, store: RouteStore) -> None:
        self.run, self.store, self.options = run, store, run.summary["options"]
        described = zip(run.summary["classes"], self.options["classes"], strict=True)
        self.classes: list[dict[str, Any]] = [{**each, **options} for each, options in described]
        self.names = [each["name"] for each in self.classes]
        self._oracle = Oracle.build(store.graph, len(store.zones))
        self._slots = origin_slots(store.blocks)

    def trips(self, name: str | None, origins: np.ndarray) -> np.ndarray:
        """The vehicles that were assigned. There are none of a class that the run lacks."""
        cells = np.zeros((len(origins), len(self.store.zones)))
        if name not in self.names:
            return cells
        k = self.names.index(name)
        return self._filled(cells, k, origins, self.store.trips) / self.classes[k]["pce"]

    def costs(self, name: str | None, other: "PairCosts", row_there: np.ndarray) -> Rows:
        """A class's costs. One that only the `other` run has brings its weights and bans from there.

        `row_there` has each link's row in the other run, or −1.
        """
        if name in self.names:
            k, cost = self.names.index(name), self.paid[self.names.index(name)]
        else:
            cost = self._paid_by_visitor(other, other.names.index(name), row_there)
            k = next((k for k, own in enumerate(self.paid) if np.allclose(own, cost, 1e-9, 0)), -1)
        search, graph, logsums = self._oracle.priced(cost), self._oracle.graph, self._logsum_skim(k)
        least_will_do = not self.options["route_choice"] and (k >= 0 or self._own_costs is None)

        def rows(origins: np.ndarray) -> np.ndarray:
            if logsums is not None:
                return logsums[origins]
            cells = search(graph.source[origins])[graph.sink, : len(origins)].T
            if not least_will_do:
                cells[np.isfinite(cells)] = np.nan
            return cells if self._own_costs is None else self._filled(cells, k, origins, self._own_costs)

        return rows

    @cached_property
    def paid(self) -> np.ndarray:
        """[class, arc]: what drivers pay. A system optimum went by marginal costs, and perhaps no tolls."""
        store = self.store
        if self.options["objective"] != "system":
            return store.cost
        cost = store.cost.copy()
        cost[:, : store.links] = [self._link_costs(each) for each in self.classes]
        cost[:, store.links : store.links + len(store.turn_markup)] -= store.turn_markup
        return np.where(np.isinf(store.cost), np.inf, cost)

    def zone_nodes(self) -> pd.Series:
        """A node at which each zone's trips start or end, by zone id, for the map."""
        graph, links, table = self.store.graph, self.store.links, self.run.links
        end = np.full(graph.nodes, -1)  # per node of the graph, a place in `nodes`
        end[graph.head[:links]], end[graph.tail[:links]] = links + np.arange(links), np.arange(links)
        for near, far in ((graph.tail, graph.head), (graph.head, graph.tail)):  # across an expanded junction
            arcs = links + np.flatnonzero((end[near[links:]] < 0) & (end[far[links:]] >= 0))
            end[near[arcs]] = end[far[arcs]]
        nodes = pd.Series([*table["from_node"], *table["to_node"], None], dtype=object)
        place = np.where(end[graph.source] >= 0, end[graph.source], end[graph.sink])
        return nodes.iloc[place].set_axis(self.store.zones)

    def _link_costs(self, user_class: Mapping[str, Any]) -> np.ndarray:
        links = self.run.links
        toll = user_class["toll_weight"] * numbers(links, user_class["toll_column"])
        cost = numbers(links, "time") + toll + user_class["distance_weight"] * numbers(links, "length")
        return np.where(links["time"].notna(), np.maximum(cost, 0.0), np.inf)

    def _paid_by_visitor(self, other: "PairCosts", k: int, row_there: np.ndarray) -> np.ndarray:
        """Per arc, what the other run's class k would pay here. New links are open if they are to anyone."""
        cost, links = self.paid.min(axis=0), self.store.links
        is_known = (row_there >= 0) & other.run.links["time"].notna().to_numpy()[row_there]
        is_barred = np.isinf(np.where(is_known, other.paid[k, row_there], cost[:links]))
        cost[:links] = np.where(is_barred, np.inf, self._link_costs(other.classes[k]))
        return cost

    @cached_property
    def _own_costs(self) -> np.ndarray | None:
        """Per OD pair of the run, its cost, or None if that is simply the least."""
        store, logit = self.store, self.options["route_choice"]
        if len(store.logsum):
            return store.logsum
        if not logit and self.options["objective"] != "system":
            return None
        costs = np.zeros(len(store.trips))
        with Threads() as threads:
            routes = split(store, Oracle(store.graph, None), self.run.relative_gap, threads)
        for block in store.blocks:
            cost, own = self.paid[block.user_class], costs[block.span]
            for bushes, trips in routes.bushes(block):
                if logit:  # an older run, whose set is Dial's, in which all weights are 1
                    own += ChoiceSet(bushes, np.zeros(len(bushes.arc))).logsums(cost, logit["theta"])
                else:
                    own += trips * _mean_costs(bushes, bushes.shares(), cost, np.zeros(bushes.vertices))
        if logit:
            return costs if logit.get("routes", "dial") == "dial" else np.full(len(costs), np.nan)
        return np.divide(costs, store.trips, out=np.full(len(costs), np.nan), where=store.trips > 0)

    def _logsum_skim(self, k: int) -> np.ndarray | None:
        """The logsums between all zones, if the run has skims. They serve the OD pairs with no trips."""
        skim = (
            self.run.skims.get(f"logsum_{self.names[k]}" if self.names[k] else "logsum") if k >= 0 else None
        )
        if skim is None:
            return None
        order = ids.positions(self.store.zones, skim.index)
        return skim.to_numpy()[np.ix_(order, order)]

    def _filled(self, cells: np.ndarray, k: int, origins: np.ndarray, values: np.ndarray) -> np.ndarray:
        """[origin, destination] cells, with those of class k's OD pairs set to their known `values`."""
        for row, origin in zip(cells, origins.tolist(), strict=True):
            if (k, origin) in self._slots:
                number, slot = self._slots[k, origin]
                block = self.store.blocks[number]
                pairs = slice(*block.pairs.first_pair[slot : slot + 2])
                own, destination = values[block.span][pairs], block.pairs.destination[pairs]
                row[destination] = np.where(np.isnan(own), row[destination], own)
        return cells


@kernel
def _mean_costs(bushes: Bushes, shares: np.ndarray, cost: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Per OD pair, the mean cost of its routes through these bushes. `mean` is zeros, one per vertex."""
    for entry in range(len(shares)):
        if shares[entry] > 0:
            mean[bushes.head[entry]] += shares[entry] * (mean[bushes.tail[entry]] + cost[bushes.arc[entry]])
    return mean[bushes.end]
