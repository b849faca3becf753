"""The counts that no matrix can meet: on closed links, passed by no trip, or contradicted by others."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from traffic_ca.analysis.count_columns import ALL_CLASSES
from traffic_ca.analysis.counts import GOOD_GEH
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.errors import shown
from traffic_ca.studies.estimation.count_model import CountModel

CLOSED, NO_TRIPS, CONTRADICTED = "closed", "no trips", "contradicted"
MOST_NAMED = 10


class Doubt(NamedTuple):
    kind: str
    counts: Sequence[int]
    message: str


def on_closed_links(model: CountModel) -> list[Doubt]:
    """The counts whose links are all closed, or barred to the class that was counted."""
    rows = np.flatnonzero(model.seen @ ~model.formulation.problem.barred.ravel() == 0)
    message = f"Counts on links that are closed to their vehicles are left out: {_named(model, rows)}."
    return [Doubt(CLOSED, rows.tolist(), message)] if len(rows) else []


def passed_by_no_trip(model: CountModel, x: RouteFlows, is_fitted: np.ndarray) -> list[Doubt]:
    """The fitted counts that exceed their preload, but whose links carry none of the trips of x."""
    rows = np.flatnonzero(is_fitted & (model.seen @ x.flow.ravel() <= 0) & (_of_trips(model) > 0))
    message = (
        f"No trip passes these counts, so the matrix cannot be fitted to them: {_named(model, rows)}. "
        "Check their links, the connectors nearby, and the prior's empty cells."
    )
    return [Doubt(NO_TRIPS, rows.tolist(), message)] if len(rows) else []


def contradictions(model: CountModel, x: RouteFlows, is_fitted: np.ndarray) -> list[Doubt]:
    """The fitted counts that must agree, and that differ by a GEH of more than 5."""
    return [
        *_below_preload(model, is_fitted),
        *_same_trips(model, x, is_fitted),
        *_imbalances(model, is_fitted),
    ]


def as_warnings(doubts: Sequence[Doubt]) -> list[str]:
    more = f"{len(doubts) - MOST_NAMED:,} more groups of counts are in doubt: see `doubt` in counts.csv."
    return [doubt.message for doubt in doubts[:MOST_NAMED]] + [more] * (len(doubts) > MOST_NAMED)


def _below_preload(model: CountModel, is_fitted: np.ndarray) -> Iterator[Doubt]:
    count, of_trips = model.counts.rows["count"].to_numpy(), _of_trips(model)
    rows = np.flatnonzero(is_fitted & (of_trips < 0) & _differ(model, count, count - of_trips))
    if len(rows):
        message = f"These counts are less than their links' preload alone: {_named(model, rows)}."
        yield Doubt(CONTRADICTED, rows.tolist(), message)


def _same_trips(model: CountModel, x: RouteFlows, is_fitted: np.ndarray) -> Iterator[Doubt]:
    """Counts that differ although the same trips pass them, as along a road with no turn-off.

    They are found by loading a random matrix: counts whose flows are equal then are equal for any matrix.
    """
    seen = model.passing(x, np.random.default_rng(0).uniform(1, 2, len(x.trips)))
    rows = np.flatnonzero(is_fitted & (model.seen @ x.flow.ravel() > 0))
    rows = rows[np.argsort(seen[rows])]
    count = _of_trips(model)
    for group in np.split(rows, np.flatnonzero(np.diff(seen[rows]) > 1e-10 * seen[rows][1:]) + 1):
        if len(group) > 1 and _differ(model, count[group].min(), count[group].max()):
            message = f"Counts contradict each other, as the same trips pass each: {_named(model, group)}."
            yield Doubt(CONTRADICTED, group.tolist(), message)


def _imbalances(model: CountModel, is_fitted: np.ndarray) -> Iterator[Doubt]:
    """Where counts surround a part of the network that has no zone, as much must leave it as enters."""
    network, counts, of_trips = model.formulation.network, model.counts, _of_trips(model)
    nodes, of_one_link = len(network.nodes), counts.covers.drop_duplicates("count_row", keep=False)
    for user_class in np.unique(counts.user_class):
        is_used = is_fitted & (counts.user_class == user_class)
        row, link = of_one_link[is_used[of_one_link.count_row]].drop_duplicates("link_row").to_numpy().T
        barred = model.formulation.problem.barred[:, : len(network.links)]
        uncounted = np.asarray(
            ~barred[slice(None) if user_class == ALL_CLASSES else [user_class]].all(axis=0)
        )
        uncounted[link] = False
        joins = np.ones(uncounted.sum()), (network.tail[uncounted], network.head[uncounted])
        parts, part = connected_components(coo_array(joins, (nodes, nodes)), directed=False)
        leaves, enters = part[network.tail[link]], part[network.head[link]]
        crossing = of_trips[row] * (leaves != enters)
        inflow, outflow = np.bincount(enters, crossing, parts), np.bincount(leaves, crossing, parts)
        for k in np.setdiff1d(
            np.flatnonzero(_differ(model, inflow, outflow)), part[model.formulation.zones.node]
        ):
            rows, node = (
                row[(leaves == k) != (enters == k)],
                network.nodes["node_id"].iloc[np.argmax(part == k)],
            )
            if len(rows) > 2:  # two are passed by the same trips
                message = (
                    f"Counts contradict each other, as {inflow[k]:,.0f} vehicles enter the roads at node "
                    f"{shown(node)} and {outflow[k]:,.0f} leave: {_named(model, rows)}."
                )
                yield Doubt(CONTRADICTED, rows.tolist(), message)


def _of_trips(model: CountModel) -> np.ndarray:
    """Each count without the preload that it includes."""
    no_vehicles = np.zeros((len(model.pce), len(model.formulation.network.links)))
    return model.counts.rows["count"].to_numpy() - model.modelled(no_vehicles)


def _differ(model: CountModel, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether the GEH between the two is over 5. Without their preloads, they may be negative."""
    return 2 * (one - other) ** 2 > GOOD_GEH**2 * model.hours * np.abs(one + other)


def _named(model: CountModel, rows: np.ndarray) -> str:
    """Counts as a message lists them: "counts.csv line 3 (link 12, count 450)"."""

    def named(row: int) -> str:
        cells = {key: column.iloc[row] for key, column in model.counts.rows.items()}
        has_id = pd.notna(cells.get("link_id"))
        link = cells["link_id"] if has_id else f"{cells['from_node']} → {cells['to_node']}"
        return f"{model.counts.places[row]} (link {link!s:.50}, count {cells['count']:,.10g})"

    more = f", and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
    return ", ".join(map(named, np.sort(rows)[:MOST_NAMED])) + more
