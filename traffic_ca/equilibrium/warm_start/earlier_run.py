"""Starting from an earlier run's routes, on a network and a demand that may have changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.equilibrium.route_based.route_shares import with_trips
from traffic_ca.equilibrium.warm_start.copying import BlockRoutes, Renumbering, copy_routes
from traffic_ca.equilibrium.warm_start.rebuilding import rebuild_routes
from traffic_ca.routes.blocks import origin_slots
from traffic_ca.routes.store import RouteStore
from traffic_ca.routes.trees import Routes
from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.tables import ids


@dataclass(frozen=True)
class WarmStart:
    """An earlier run's flows and routes, with its links matched to the present network's."""

    link_now: np.ndarray  # per earlier link, its row now, or −1
    flow: np.ndarray  # per link now, its earlier flow
    class_names: Sequence[str | None]
    store: RouteStore | None

    @property
    def has_routes(self) -> bool:
        """Whether the run kept routes. A logit run has bushes, from which only its link flows are used."""
        return self.store is not None and all(isinstance(flows, Routes) for flows in self.store.flows)

    @property
    def is_related(self) -> bool:
        """Whether the two networks have most of their links in common."""
        return 2 * int((self.link_now >= 0).sum()) >= max(len(self.link_now), len(self.flow))

    def link_flows(self, problem: TrafficProblem) -> np.ndarray:
        """The earlier flows on the problem's links. Its congestible turns start empty."""
        return np.pad(self.flow, (0, problem.links - len(self.flow)))

    def routes(self, formulation: Formulation) -> list[Routes]:
        """Per block, the earlier routes that are still open, scaled to each OD pair's trips.

        A class that the earlier run did not have takes the routes of its first class.
        """
        store, problem, names = self.store, formulation.problem, list(self.class_names)
        assert store is not None
        class_then = [names.index(each.name) if each.name in names else 0 for each in formulation.classes]
        zone_now = ids.positions(store.zones, formulation.zones.ids)
        places = {
            (k, int(zone_now[origin])): place
            for (user_class, origin), place in origin_slots(store.blocks).items()
            for k, then in enumerate(class_then)
            if then == user_class
        }
        sources = _sources(store, problem, len(self.flow), self.link_now, zone_now)
        routes = copy_routes(problem, places, *sources)
        if problem.elastic is not None:
            return routes
        return [
            with_trips(each, problem.trips[block.span])
            for block, each in zip(problem.blocks, routes, strict=True)
        ]


def _sources(
    store: RouteStore, problem: TrafficProblem, links: int, link_now: np.ndarray, zone_now: np.ndarray
) -> tuple[list[BlockRoutes], Renumbering]:
    """The stored routes, ready to be copied: as they are, or rebuilt if the problem's graph lacks an arc.

    `links` is the number of the network's links.
    """
    arc_now = _arcs_now(store.graph, problem.graph, links, link_now, zone_now)
    if arc_now is None:
        routes = rebuild_routes(problem, links, store, link_now, zone_now)
        arc_now = np.arange(problem.graph.arcs)
    else:
        routes = [store.routes(block) for block in store.blocks]
    zone_now = np.where(zone_now < 0, len(problem.graph.source), zone_now)
    sources = [BlockRoutes(block.pairs, each) for block, each in zip(store.blocks, routes, strict=True)]
    return sources, Renumbering(arc_now.astype(np.uint32), zone_now.astype(np.uint32))


def _arcs_now(
    old: Graph, new: Graph, links: int, link_now: np.ndarray, zone_now: np.ndarray
) -> np.ndarray | None:
    """Per arc of the old graph, its number in the new one.

    None unless the old graph is part of the new: every arc and zone is still there, and no node of theirs has
    been split or merged.
    """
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
    return np.concatenate([link_now, links + turn_now])
