"""Starting from an earlier run's routes, on a network and a demand that may have changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.equilibrium.formulation import Formulation
from traffic_ca.equilibrium.problem import Block
from traffic_ca.equilibrium.route_flows import pair_totals
from traffic_ca.equilibrium.route_store import RouteStore, Spelled, refusing_damage
from traffic_ca.equilibrium.routes import Pairs, Routes
from traffic_ca.model import ids
from traffic_ca.routing.graph import NONE, Graph, offsets

GONE, NO_LINK = -1, -2


@dataclass(frozen=True)
class WarmStart:
    link_now: np.ndarray  # per earlier link, its row now, or GONE
    flow: np.ndarray  # per link now, its earlier flow
    class_names: Sequence[str | None]
    store: RouteStore | None

    @property
    def has_routes(self) -> bool:
        return self.store is not None and all(isinstance(flows, Routes) for flows in self.store.flows)

    def routes(self, formulation: Formulation) -> list[Routes] | None:
        """The earlier routes that are still open, scaled to each pair's trips.

        A new class takes the first's.
        """
        store, problem = self.store, formulation.problem
        if store is None or not self.has_routes:
            return None
        names = list(self.class_names)
        class_then = [names.index(each.name) if each.name in names else 0 for each in formulation.classes]
        zone_now = ids.positions(store.zones, formulation.zones.ids)
        link_now = np.concatenate([self.link_now, np.full(store.graph.arcs - store.links, NO_LINK)])

        def adapted(block: Block) -> Routes:
            pairs, lanes = block.pairs, []
            for lane, origin in enumerate(pairs.origin.tolist()):
                if found := places.get((class_then[block.user_class], origin)):
                    old, pair_now = store.spelled(*found), np.full(len(formulation.zones.ids) + 1, -1)
                    span = np.arange(pairs.first_pair[lane], pairs.first_pair[lane + 1])
                    pair_now[pairs.destination[span]] = span
                    lanes.append(old._replace(pair=pair_now[zone_now[found[0].pairs.destination[old.pair]]]))
            old = _joined(lanes)
            room = len(old.arcs) * (1 if problem.graph.arcs == problem.links else 2) + len(old.flow)
            routes = Routes.with_room(
                problem.graph, pairs, len(pairs.origin) * problem.graph.nodes, len(old.flow), room
            )
            _encode(
                problem.graph, pairs, old, np.argsort(old.pair, kind="stable"), link_now, problem.links,
                problem.barred[block.user_class], problem.arc_key[block.user_class], routes,
            )  # fmt: skip
            routes = routes.trimmed()
            if problem.elastic is None:
                scale = problem.trips[block.span] / np.maximum(pair_totals(routes), 1e-200)
                routes.flow[:] *= np.repeat(scale, np.diff(routes.first_route))
            return routes

        with refusing_damage():
            places = {
                (block.user_class, origin): (block, lane)
                for block in store.blocks
                for lane, origin in enumerate(zone_now[block.pairs.origin].tolist())
            }
            return list(problem.threads.map(adapted, problem.blocks))


def _joined(lanes: Sequence[Spelled]) -> Spelled:
    lanes = [
        Spelled(np.empty(0, np.int64), np.empty(0), np.zeros(1, np.int64), np.empty(0, np.uint32)),
        *lanes,
    ]
    pair, flow, _, arcs = map(np.concatenate, zip(*lanes, strict=True))
    return Spelled(pair, flow, offsets(np.concatenate([np.diff(lane.first_arc) for lane in lanes])), arcs)


@inlined
def _joining_arc(graph: Graph, links: int, start: int, end: int) -> np.uint32:
    """The turn, or the tie to a zone, between two nodes."""
    for k in range(graph.first_out[start], graph.first_out[start + 1]):
        if graph.out_arc[k] >= links and graph.head[graph.out_arc[k]] == end:
            return graph.out_arc[k]
    return NONE


@kernel
def _encode(
    graph: Graph,
    pairs: Pairs,
    old: Spelled,
    order: np.ndarray,
    link_now: np.ndarray,
    links: int,
    barred: np.ndarray,
    arc_key: np.ndarray,
    new: Routes,
) -> None:
    """Store each old route, taken in the `order` of its pair, if it is a route without loops on this
    graph.
    """
    tail, head, nodes = graph.tail, graph.head, len(graph.first_in) - 1
    old_pair, old_flow, first_arc, old_arcs = old
    first_branch, tree, first_route, first_sidetrack, sidetrack, flow, key = new
    parent, walk, seen = np.empty(nodes, np.uint32), np.empty(nodes + 1, np.uint32), np.zeros(nodes, np.int64)
    branches = routes = sidetracks = turn = 0
    for lane in range(len(pairs.origin)):
        parent[:] = NONE
        start = graph.source[pairs.origin[lane]]
        for pair in range(np.int64(pairs.first_pair[lane]), np.int64(pairs.first_pair[lane + 1])):
            while turn < len(order) and old_pair[order[turn]] <= pair:
                route, turn = order[turn], turn + 1
                node, count, k = graph.sink[pairs.destination[pair]], 0, first_arc[route]
                while old_pair[route] == pair and node != start and seen[node] != turn:
                    seen[node] = turn
                    while k < first_arc[route + 1] and link_now[old_arcs[k]] == NO_LINK:
                        k += 1
                    link = link_now[old_arcs[k]] if k < first_arc[route + 1] else NO_LINK
                    if link == GONE:
                        break
                    if link >= 0 and head[link] == node:
                        arc, k = np.uint32(link), k + 1
                    else:
                        arc = _joining_arc(graph, links, head[link] if link >= 0 else start, node)
                    if arc == NONE or barred[arc]:
                        break
                    walk[count], node, count = arc, tail[arc], count + 1
                if node != start:
                    continue
                flow[routes], key[routes] = old_flow[route], 0
                for j in range(count - 1, -1, -1):
                    if parent[head[walk[j]]] == NONE:
                        parent[head[walk[j]]] = tree[branches] = walk[j]
                        branches += 1
                for j in range(count):
                    key[routes] += arc_key[walk[j]]
                    if parent[head[walk[j]]] != walk[j]:
                        sidetrack[sidetracks], sidetracks = walk[j], sidetracks + 1
                routes += 1
                first_sidetrack[routes] = sidetracks
            first_route[pair + 1] = routes
        first_branch[lane + 1] = branches
