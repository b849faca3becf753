"""What a logit run reports beyond its flows: its logsums, and how far its route set can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.compiled import kernel
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.link_based.iterate import LinkFlows
from traffic_ca.equilibrium.link_based.logit import ChoiceSet
from traffic_ca.equilibrium.link_based.route_sets import RouteSet
from traffic_ca.options.advice import setting
from traffic_ca.routes.blocks import Block, ODPairs, numbered_blocks
from traffic_ca.routes.bushes import Bushes
from traffic_ca.shortest_paths.simd import SLOTS
from traffic_ca.tables import ids

DEARER, TRIPS = 0.05, 0.001
"""Dial's set is doubted if its best route is this much dearer than the shortest, for this share of trips."""

SETTLED = 1e-2
"""Above this gap, the costs say more about the solver's progress than about the route set."""

LOOSE = 1e-8
"""An equilibrium set is doubted if the equilibrium behind it has stopped above this gap."""


@dataclass(frozen=True)
class LogitOutputs:
    """The outputs of a logit run whose last iterate is x."""

    formulation: Formulation
    x: LinkFlows

    @property
    def _route_set(self) -> RouteSet:
        assert self.x.loader.route_set is not None
        return self.x.loader.route_set

    @property
    def _is_dial(self) -> bool:
        logit = self.formulation.model["route_choice"]
        return logit is not None and logit.routes == "dial"

    def warnings(self) -> Iterator[str]:
        if (gap := self._route_set.gap) > LOOSE:
            yield f"The equilibrium behind the logit route set stopped at a gap of {gap:.1e}."
        if self._is_dial and self.x.gap_and_bounds.gap <= SETTLED:
            yield from self._better_routes()

    def figures(self) -> dict[str, dict[str, dict[str, str]]]:
        """For the summary: a fingerprint of Dial's routes from each origin to all zones, by class.

        It is a sum over the routes, of a product over their links' end nodes. So it does not depend on the
        order of the rows, on link ids, on the trips, or on links and turns that no route of the set uses.
        """
        if not self._is_dial:
            return {}
        network, problem = self.formulation.network, self.formulation.problem
        zones, nodes = ids.canonical(self.formulation.zones.ids), ids.canonical(network.nodes["node_id"])
        node_key = pd.util.hash_array(np.asarray(nodes, str).astype(object))
        key = np.ones(problem.graph.arcs, np.uint64)
        key[: len(network.links)] = (
            pd.util.hash_array(3 * node_key[network.tail] + node_key[network.head]) | 1
        )

        def fingerprints(block: Block, routes: ChoiceSet) -> dict[str, str]:
            sums = np.zeros(routes.vertices, np.uint64)
            _sum_products(routes.bushes, key, sums)
            ends = routes.bushes.end.reshape(-1, len(zones))
            totals = np.where(ends > 0, sums[ends], np.uint64(0)).sum(axis=1) >> np.uint64(32)
            return {
                str(zones[o]): f"{total:08x}" for o, total in zip(block.pairs.origin, totals, strict=True)
            }

        blocks = [block._replace(pairs=self._to_all_zones(block.pairs.origin)) for block in problem.blocks]
        found: list[dict[str, str]] = [{} for _ in self.formulation.classes]
        for block, own in zip(blocks, self._route_set.map(fingerprints, blocks), strict=True):
            found[block.user_class] |= own
        by_class = zip(self.formulation.classes, found, strict=True)
        return {"dial_routes": {each.name or "": dict(sorted(own.items())) for each, own in by_class}}

    def logsum_skims(self) -> dict[str, pd.DataFrame]:
        """Per class, the logsum between every two zones: 0 within a zone, and infinite with no route."""
        zones, classes, x = self.formulation.zones.ids, self.formulation.classes, self.x
        origins = np.split(np.arange(len(zones)), range(SLOTS, len(zones), SLOTS))
        blocks = numbered_blocks(
            (k, self._to_all_zones(some)) for k in range(len(classes)) for some in origins
        )
        cells, cost, theta = np.empty((len(classes), len(zones), len(zones))), x.cost, x.loader.entropy.theta

        def fill(block: Block, routes: ChoiceSet) -> None:
            logsums = np.where(routes.bushes.end > 0, routes.logsums(cost[block.user_class], theta), np.inf)
            cells[block.user_class, block.pairs.origin] = logsums.reshape(-1, len(zones))

        list(self._route_set.map(fill, blocks))
        cells[:, range(len(zones)), range(len(zones))] = 0.0
        labels = zones.rename("origin"), zones.rename("destination")
        return {
            f"logsum_{each.name}" if each.name else "logsum": pd.DataFrame(own, *labels, copy=False)
            for each, own in zip(classes, cells, strict=True)
        }

    def _to_all_zones(self, origins: np.ndarray) -> ODPairs:
        zones = np.arange(len(self.formulation.zones.ids), dtype=np.uint32)
        count = np.full(len(origins), len(zones))
        return ODPairs.of(origins.astype(np.uint32), count, np.tile(zones, len(origins)))

    def _better_routes(self) -> Iterator[str]:
        """Warn if, at the final costs, the set lacks routes that are clearly cheaper than its best."""
        x, problem = self.x, self.formulation.problem
        shortest, best = problem.least_costs(x.cost), np.empty(len(problem.trips))
        for block, routes in zip(problem.blocks, self._route_set.choice_sets, strict=True):
            best[block.span] = routes.logsums(x.cost[block.user_class], theta=1e200)  # the least cost
        denied = np.where(best > (1 + DEARER) * shortest + problem.negligible_cost, x.trips, 0.0)
        if denied.sum() > TRIPS * x.trips.sum():
            worst = int(np.argmax(denied * (best - shortest)))
            yield (
                f"Dial's route set leaves out clearly better routes for {denied.sum() / x.trips.sum():.1%} "
                f"of the trips. For {self.formulation.pair_name(worst)} its best route costs "
                f"{best[worst]:.4g}, and the shortest {shortest[worst]:.4g}. Give logit route choice "
                f"{setting('routes', 'equilibrium')}."
            )


@kernel
def _sum_products(bushes: Bushes, key: np.ndarray, sums: np.ndarray) -> None:
    """Per vertex, the sum over the routes to it of the product of their arcs' keys, modulo 2⁶⁴."""
    sums[0] = 1
    for entry in range(len(bushes.arc)):
        sums[bushes.head[entry]] += sums[bushes.tail[entry]] * key[bushes.arc[entry]]
