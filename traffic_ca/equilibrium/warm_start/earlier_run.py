"""Starting from an earlier run's routes, on a network and a demand that may have changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.route_based.iterate import pair_totals
from traffic_ca.equilibrium.warm_start.copying import Source, Translation, carried
from traffic_ca.equilibrium.warm_start.rebuilding import respelled
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.tables import ids


@dataclass(frozen=True)
class WarmStart:
    link_now: np.ndarray  # per earlier link, its row now, or −1
    flow: np.ndarray  # per link now, its earlier flow
    class_names: Sequence[str | None]
    store: RouteStore | None

    @property
    def has_routes(self) -> bool:
        return self.store is not None and all(isinstance(flows, Routes) for flows in self.store.flows)

    @property
    def is_related(self) -> bool:
        """Whether the two networks have most of their links in common."""
        return 2 * int((self.link_now >= 0).sum()) >= max(len(self.link_now), len(self.flow))

    def routes(self, formulation: Formulation) -> list[Routes] | None:
        """The earlier routes that are still open, scaled to each pair's trips.

        A new class takes the first's.
        """
        store, problem, names = self.store, formulation.problem, list(self.class_names)
        if store is None or not self.has_routes:
            return None
        class_then = [names.index(each.name) if each.name in names else 0 for each in formulation.classes]
        zone_now = ids.positions(store.zones, formulation.zones.ids)
        places = {
            (k, origin): (block.number, lane)
            for block in store.blocks
            for k in np.flatnonzero(np.equal(class_then, block.user_class)).tolist()
            for lane, origin in enumerate(zone_now[block.pairs.origin].tolist())
        }
        if translation := _translation(store.graph, problem.graph, problem.links, self.link_now, zone_now):
            sources = [Source(block.pairs, store.routes(block)) for block in store.blocks]
            routes = carried(problem, sources, places, translation)
        else:
            routes = respelled(problem, store, places, self.link_now, zone_now)
        if problem.elastic is not None:
            return routes
        return [
            _scaled(each, problem.trips[block.span])
            for block, each in zip(problem.blocks, routes, strict=True)
        ]


def _scaled(routes: Routes, trips: np.ndarray) -> Routes:
    had = pair_totals(routes)
    factor = np.divide(trips, had, out=np.zeros(len(had)), where=had > 1e-200)
    return routes._replace(flow=routes.flow * np.repeat(factor, np.diff(routes.first_route)))


def _translation(
    old: Graph, new: Graph, links: int, link_now: np.ndarray, zone_now: np.ndarray
) -> Translation | None:
    """None unless every old arc and zone lives on, and each of their nodes as one node of its own."""
    if min(link_now.min(initial=0), zone_now.min(initial=0)) < 0:
        return None
    then = np.concatenate([old.tail[: len(link_now)], old.head[: len(link_now)], old.source, old.sink])
    now = np.concatenate([new.tail[link_now], new.head[link_now], new.source[zone_now], new.sink[zone_now]])
    node_now, node_then = np.zeros(old.nodes, np.int64), np.zeros(new.nodes, np.int64)
    node_now[then], node_then[now] = now, then
    turns = pd.Index(new.tail[links:].astype(np.int64) * new.nodes + new.head[links:])
    turn_now = turns.get_indexer((node_now[old.tail] * new.nodes + node_now[old.head])[len(link_now) :])
    if (node_now[then] != now).any() or (node_then[now] != then).any() or (turn_now < 0).any():
        return None
    return Translation(
        np.concatenate([link_now, links + turn_now]).astype(np.uint32), zone_now.astype(np.uint32)
    )
