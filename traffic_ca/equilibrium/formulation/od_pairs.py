"""From each class's demand to blocks of OD pairs, with every trip accounted for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.gravity import Gravity
from traffic_ca.demand.zones import Zones
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.errors import Finding, InputError
from traffic_ca.options.advice import setting
from traffic_ca.routes.blocks import Block, ODPairs, numbered_blocks
from traffic_ca.shortest_paths.graph import offsets, spans
from traffic_ca.shortest_paths.reach import connected_through

PAIRS_SHOWN = 10


class UnassignedTrips(NamedTuple):
    """One class's vehicles that are not assigned."""

    intrazonal: float
    unreachable: float


def with_od_pairs(
    problem: TrafficProblem,
    classes: Sequence[UserClass],
    zones: Zones,
    slots: int,
    unreachable: str,
    warnings: list[str],
) -> tuple[TrafficProblem, list[UnassignedTrips]]:
    """The problem with its OD pairs, in blocks of `slots` origins, and each class's trips that are left out.

    Those are the intrazonal trips, and those with no route. The latter are an error unless `unreachable` is
    "skip".
    """
    within = [
        zone[c.demand.origin] == zone[c.demand.destination]
        for c, zone in zip(classes, zones.of_class, strict=True)
    ]
    wanted = [~inside for inside in within]
    problem, rows = _with_blocks(problem, classes, zones, wanted, slots)
    lost = _without_route(problem)
    if lost.any():
        for block, row in zip(problem.blocks, rows, strict=True):
            wanted[block.user_class][row[lost[block.span]]] = False
        problem, _ = _with_blocks(problem, classes, zones, wanted, slots)

    trips, findings = [], []
    for user_class, inside, kept in zip(classes, within, wanted, strict=True):
        volume, cut_off = user_class.demand.volume, np.flatnonzero(~inside & ~kept)
        trips.append(UnassignedTrips(float(volume[inside].sum()), float(volume[cut_off].sum())))
        if len(cut_off) and isinstance(user_class.demand, Gravity):
            warnings.append(_no_trips(user_class, cut_off))
        elif len(cut_off):
            findings.append(_no_route(user_class, cut_off))
    if findings and unreachable == "error":
        mend = f"the network, or count them and go on with {setting('unreachable', 'skip')}."
        ways_out = f"Mend {mend}"
        if _zones_bar_the_way(problem):
            allow = setting("block_zones", False)
            ways_out = f"If routes may pass through zones, use {allow}. Otherwise: mend {mend}"
        raise InputError(*(Finding(f"{finding} {ways_out}", "unreachable") for finding in findings))
    warnings += [f"{finding} They are not assigned." for finding in findings]
    return problem, trips


def _without_route(problem: TrafficProblem) -> np.ndarray:
    """Per OD pair, whether no route serves it.

    Most pairs are connected through one central node, and only blocks that have others need a search.
    """
    graph = problem.graph
    ways = [connected_through(graph, graph.nodes - 1, ~barred) for barred in problem.barred]

    def is_connected(block: Block) -> bool:
        to_centre, from_centre = ways[block.user_class]
        return bool(to_centre[block.pairs.origin].all() and from_centre[block.pairs.destination].all())

    doubtful = [block for block in problem.blocks if not is_connected(block)]
    return np.isinf(problem.least_costs(np.zeros_like(problem.fixed), doubtful))


def _with_blocks(
    problem: TrafficProblem,
    classes: Sequence[UserClass],
    zones: Zones,
    wanted: Sequence[np.ndarray],
    slots: int,
) -> tuple[TrafficProblem, list[np.ndarray]]:
    """The problem with the `wanted` rows of each class's demand as its blocks, and each block's rows.

    Origins are shuffled and classes take turns, so that each part of the first loading is a fair sample.
    """
    drafts = []
    for k, (user_class, zone) in enumerate(zip(classes, zones.of_class, strict=True)):
        rows = np.flatnonzero(wanted[k]).astype(np.uint32)
        count = np.bincount(user_class.demand.origin[rows], minlength=len(zone))
        origins = np.flatnonzero(count)
        origins = np.random.default_rng(k).permutation(origins[np.argsort(zone[origins], kind="stable")])
        first = offsets(count)
        for start in range(0, len(origins), slots):
            some = origins[start : start + slots]
            row = rows[spans(first[some], count[some])]
            pairs = ODPairs.of(zone[some], count[some], zone[user_class.demand.destination[row]])
            drafts.append((start / len(origins), k, pairs, row))
    drafts.sort(key=lambda draft: draft[:2])
    blocks = numbered_blocks((k, pairs) for _, k, pairs, _ in drafts)
    trips = np.concatenate(
        [np.empty(0), *(classes[k].pce * classes[k].demand.volume[row] for _, k, _, row in drafts)]
    )
    return replace(problem, blocks=blocks, trips=trips), [row for *_, row in drafts]


def _no_route(user_class: UserClass, rows: np.ndarray) -> str:
    """The message for these rows of a class's demand, which have no route."""
    demand = user_class.demand
    largest = rows[np.argsort(-demand.volume[rows], kind="stable")[:PAIRS_SHOWN]]
    pairs = [
        f"{demand.zones[demand.origin[row]]} → {demand.zones[demand.destination[row]]} "
        f"({demand.volume[row]:,.10g} trips)"
        for row in largest
    ]
    more = f", and {len(rows) - len(pairs):,} more pairs" if len(rows) > len(pairs) else ""
    return f"{demand.volume[rows].sum():,.10g} trips{user_class.of} have no route: {', '.join(pairs)}{more}."


def _no_trips(user_class: UserClass, rows: np.ndarray) -> str:
    """The warning for these OD pairs of a gravity model, which have no route."""
    zones, origin, destination = (
        user_class.demand.zones,
        user_class.demand.origin,
        user_class.demand.destination,
    )
    pairs = ", ".join(f"{zones[origin[row]]} → {zones[destination[row]]}" for row in rows[:PAIRS_SHOWN])
    more = f", and {len(rows) - PAIRS_SHOWN:,} more pairs" if len(rows) > PAIRS_SHOWN else ""
    return f"The gravity model{user_class.of} gives no trips to the OD pairs with no route: {pairs}{more}."


def _zones_bar_the_way(problem: TrafficProblem) -> bool:
    """Whether some link runs straight from one blocked zone to another, as where every node is a centroid."""
    graph = problem.graph
    split = graph.source != graph.sink
    return bool((np.isin(graph.tail, graph.source[split]) & np.isin(graph.head, graph.sink[split])).any())
