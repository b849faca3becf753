"""Splitting route flows in proportion.

Link flows are unique at equilibrium, but who is on which route is not. Here all origins and classes
that face the same two segments are made to divide between them in the same ratio, as in Bar-Gera's
TAPAS. No link's total changes. Within one origin, a bush is proportional by its nature.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traffic_ca.analysis import alternatives
from traffic_ca.analysis.alternatives import Alternatives, Search
from traffic_ca.analysis.origin_flows import OriginFlows, chains
from traffic_ca.compiled import Threads, kernel
from traffic_ca.equilibrium.bushes import Bushes
from traffic_ca.equilibrium.formulation import arc_keys
from traffic_ca.equilibrium.problem import Block
from traffic_ca.equilibrium.route_store import RouteStore
from traffic_ca.routing.oracle import Oracle
from traffic_ca.routing.tracing import last_arcs

MOST_SWEEPS = 200
MOST_CELLS = 1e9
"""Origins × (arcs + nodes). The table of origin flows takes 8 bytes for each."""


@dataclass(frozen=True)
class Proportioned:
    store: RouteStore
    merged: dict[int, Bushes]  # by block
    apart: dict[int, np.ndarray]  # by block, the lanes that keep the solver's own routes
    disproportion: float | None  # of the flow that faces a choice, the share that would still have to move

    def bushes(self, block: Block) -> Iterator[Bushes]:
        """Each pair of the block is in one of these. In the others, its end is vertex 0."""
        if block.number in self.merged:
            yield self.merged[block.number]
        yield from chains(self.store, block, self.apart.get(block.number, np.empty(0)))

    @property
    def origins_apart(self) -> int:
        return sum(map(len, self.apart.values()))

    @property
    def warnings(self) -> list[str]:
        if not self.origins_apart:
            return []
        why = (
            "the problem is too large to split them in proportion"
            if self.disproportion is None
            else "they are too far from equilibrium to be split in proportion. A smaller gap mends that"
        )
        return [
            "Class flows, select link and skims use the solver's own routes for "
            f"{self.origins_apart:,} origins: {why}."
        ]


def proportioned(store: RouteStore, oracle: Oracle, gap: float, threads: Threads) -> Proportioned:
    """The split is made as exact as flows at this `gap` deserve. `oracle` searches the store's graph."""
    if all(isinstance(flows, Bushes) for flows in store.flows):  # logit route flows are unique
        return Proportioned(store, dict(enumerate(store.flows)), {}, 0.0)  # type: ignore[arg-type]
    lanes = [len(block.pairs.origin) for block in store.blocks]
    if sum(lanes) * (store.graph.arcs + store.graph.nodes) > MOST_CELLS:
        return Proportioned(store, {}, dict(enumerate(map(np.arange, lanes))), None)

    table = OriginFlows.of(store, threads)
    keys, in_use = arc_keys(store.cost), np.asarray(table.on_arc.any(axis=1))
    searches, slack = [oracle.priced(cost) for cost in store.cost], float(np.clip(100 * gap, 1e-9, 1e-4))

    def survey(block: Block) -> tuple[Alternatives, np.ndarray]:
        k, (bushes, first_entry) = block.user_class, table.bushes(block)
        label = searches[k](store.graph.source[block.pairs.origin])
        search = Search(store.cost[k], label, last_arcs(store.graph, store.cost[k], label), slack)
        found = alternatives.find(store.graph, bushes, first_entry, search, in_use, keys[k], k)
        return found, np.diff(first_entry) > 0

    found, acyclic = zip(*threads.map(survey, store.blocks), strict=True)
    choices, free = alternatives.joined(found), np.concatenate(acyclic)
    choices = choices.take(np.argsort(store.graph.head[choices.arcs[choices.first[:-1:2]]], kind="stable"))
    column_class = np.repeat([block.user_class for block in store.blocks], lanes)
    tolerance = float(np.clip(np.sqrt(gap), 1e-9, 1e-2))
    while True:
        left = _settle(table, choices, np.where(free, column_class, len(store.cost)), tolerance)
        merged, first_entries = zip(*threads.map(table.bushes, store.blocks), strict=True)
        acyclic_now = np.concatenate([np.diff(first) > 0 for first in first_entries])
        if acyclic_now[free].all():
            apart = {
                number: np.flatnonzero(np.diff(first) == 0) for number, first in enumerate(first_entries)
            }
            return Proportioned(store, dict(enumerate(merged)), apart, left)
        # Far from equilibrium a shift can close a cycle: leave that origin out, and start over.
        free &= acyclic_now
        list(threads.map(table.fill, store.blocks))


def _settle(table: OriginFlows, choices: Alternatives, column_class: np.ndarray, tolerance: float) -> float:
    """Sweep until the disproportion is within the tolerance, and return it."""
    if not len(choices.key):
        return 0.0
    cost = table.store.cost
    with np.errstate(invalid="ignore"):
        segments = np.add.reduceat(cost[:, choices.arcs], choices.first[:-1], axis=1)
        saving, own = segments[:, ::2] - segments[:, 1::2], (choices.user_class, np.arange(len(choices.key)))
        faces = np.abs(saving - saving[own]) <= 1e-12 * (segments[:, ::2] + segments[:, 1::2])[own]
    faces = np.ascontiguousarray(np.vstack([faces, np.zeros(len(choices.key), bool)]).T)

    moved, faced = np.full(len(choices.key), np.inf), np.zeros(len(choices.key))
    for sweep in range(MOST_SWEEPS):
        due = moved > tolerance * faced.mean() if sweep % 4 else np.ones(len(moved), bool)
        _sweep(
            choices,
            np.flatnonzero(due),
            faces,
            column_class,
            table.store.graph.head,
            table.on_arc,
            table.into_node,
            moved,
            faced,
        )
        if due.all() and moved.sum() <= tolerance * faced.sum():
            break
    return float(moved.sum() / faced.sum()) if faced.any() else 0.0


@kernel
def _sweep(
    choices: Alternatives,
    due: np.ndarray,
    faces: np.ndarray,
    column_class: np.ndarray,
    head: np.ndarray,
    on_arc: np.ndarray,
    into_node: np.ndarray,
    moved: np.ndarray,
    faced: np.ndarray,
) -> None:
    """At each due choice, give every origin the ratio of the totals. Notes the flow `moved` and `faced`."""
    first, arcs, _, _ = choices
    members, flow = np.empty(len(column_class), np.uint32), np.empty((2, len(column_class)))
    for c in due:
        last_a, last_b, count = arcs[first[2 * c]], arcs[first[2 * c + 1]], 0
        for column in range(len(column_class)):
            members[count], flow[0, count], flow[1, count] = (
                column,
                on_arc[last_a, column],
                on_arc[last_b, column],
            )
            count += (flow[0, count] + flow[1, count] > 0) & faces[c, column_class[column]]
        for side in range(2):  # of the flow on a segment's last arc, the part that has come all along it
            for k in range(first[2 * c + side] + 1, first[2 * c + side + 1]):
                arc, kept = arcs[k], 0
                for m in range(count):
                    column, before = members[m], flow[side, m]
                    here = on_arc[arc, column]
                    members[kept], flow[1 - side, kept] = column, flow[1 - side, m]
                    flow[side, kept] = before * here / (into_node[head[arc], column] + 1e-300)
                    kept += flow[0, kept] + flow[1, kept] > 0
                count = kept
        on_first = faced[c] = moved[c] = 0.0
        for m in range(count):
            on_first, faced[c] = on_first + flow[0, m], faced[c] + flow[0, m] + flow[1, m]
        for m in range(count):
            flow[0, m] = (flow[0, m] + flow[1, m]) * (on_first / faced[c]) - flow[0, m]
            flow[1, m], moved[c] = -flow[0, m], moved[c] + abs(flow[0, m]) / 2
        if moved[c] > 1e-13 * faced[c]:
            for side in range(2):
                for k in range(first[2 * c + side], first[2 * c + side + 1]):
                    for m in range(count):
                        on_arc[arcs[k], members[m]] += flow[side, m]
                        into_node[head[arcs[k]], members[m]] += flow[side, m]
