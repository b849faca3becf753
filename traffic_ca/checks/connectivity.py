"""Checks on how the links join up: cut-off zones, dead ends and duplicate links."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.checks.survey import Survey, as_rows, counted, examples, figure
from traffic_ca.demand.numbering import zone_columns
from traffic_ca.errors import Finding, shown
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables import ids


def cut_off_zones(survey: Survey) -> Finding | None:
    """Zones whose trips have no route. Without trips, zones that no link joins to the rest."""
    if not survey.demands:
        return _island_zones(survey)
    leaving, arriving = survey.trip_ends > 0
    stranded = (leaving & ~_joined_to_hub(survey, backward=True)) | (arriving & ~_joined_to_hub(survey))
    lost = _trips_without_route(survey) if stranded.any() else None
    if lost is None or lost.empty:
        return None

    by_zone = lost.melt("volume", value_name="node").groupby("node")["volume"].sum()
    nodes = by_zone[stranded[by_zone.index]].sort_values(ascending=False, kind="stable").index.to_numpy()
    way_out = "Look for missing, closed or one-way links there."
    if survey.is_blocked.any() and _trips_without_route(survey, through_zones=True).empty:
        way_out = (
            f"Their routes would pass through other zones: allow that with {setting('block_zones', False)}."
        )
    return Finding(
        f"{counted(len(nodes), 'zone')} cut off, leaving {figure(lost['volume'].sum())} trips with no route: "
        + examples(nodes, lambda node: f"zone {survey.zones[node]} ({figure(by_zone[node])} trips)", ", ")
        + f". {way_out}",
        kind="cut-off zones",
        nodes=survey.node_ids(nodes),
    )


def _joined_to_hub(survey: Survey, *, backward: bool = False) -> np.ndarray:
    """Which nodes the hub can reach, or which can reach it if `backward`. The hub has the most links.

    If all origins reach the hub and it reaches all destinations, every trip has a route.
    """
    network = survey.network
    ends = np.concatenate([network.tail[survey.is_open], network.head[survey.is_open]])
    degree = np.bincount(ends, minlength=survey.node_count) * ~survey.is_blocked
    hub = int(degree.argmax())
    if survey.is_blocked[hub]:
        return np.arange(survey.node_count) == hub
    return np.isfinite(survey.least_times([hub], np.zeros(len(network.links)), backward=backward)[0])


def _graph(tail: np.ndarray, head: np.ndarray, size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))


def _trips_without_route(survey: Survey, *, through_zones: bool = False) -> pd.DataFrame:
    """The origin node, destination node and volume of the trips that have no route.

    It searches the graph of strongly connected components, which is hardly larger than the set of zones.
    """
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    size = survey.node_count
    arrival = np.arange(size) + size * (survey.is_blocked & (not through_zones))  # blocked nodes get a sink
    tail, head = survey.network.tail[survey.is_open], arrival[survey.network.head[survey.is_open]]
    count, part = connected_components(_graph(tail, head, 2 * size), connection="strong")
    starts, start_of = np.unique(part[:size] * (survey.trip_ends[0] > 0), return_inverse=True)
    ends, end_of = np.unique(part[arrival] * (survey.trip_ends[1] > 0), return_inverse=True)
    parts = _graph(part[tail], part[head], count)
    reaches = np.array(
        [np.isin(ends, breadth_first_order(parts, start, return_predecessors=False)) for start in starts]
    )
    return pd.concat(
        pd.DataFrame({"origin": origin, "destination": destination, "volume": volume})[
            ~reaches[start_of[origin], end_of[destination]]
        ]
        for origin, destination, volume in survey.trips()
    )


def _island_zones(survey: Survey) -> Finding | None:
    """Zones outside the largest connected part of the network, whatever the links' directions."""
    from scipy.sparse.csgraph import connected_components

    if not survey.zones:
        return None
    network = survey.network
    graph = _graph(network.tail[survey.is_open], network.head[survey.is_open], survey.node_count)
    island = connected_components(graph, directed=False)[1]
    nodes = np.flatnonzero(survey.is_zone & (island != np.bincount(island).argmax()))
    if not len(nodes):
        return None
    return Finding(
        f"{counted(len(nodes), 'zone')} cut off from the main part of the network: "
        + examples(nodes, lambda node: f"zone {survey.zones[node]}", ", ")
        + ". Look for missing or closed links there.",
        kind="cut-off zones",
        nodes=survey.node_ids(nodes),
    )


def unused_centroids(survey: Survey) -> Finding | None:
    """Trips at ordinary nodes while most centroids have none, as when zone numbers are taken for node ids."""
    network, has_trips = survey.network, survey.trip_ends.any(axis=0)
    if network.blocked is None or "zone_id" in network.nodes or network._zones_from == "node_id":
        return None
    if not survey.demands:
        return _unused_zone_numbers(survey)
    nodes = np.flatnonzero(has_trips & ~network.blocked)
    idle = network.blocked & ~has_trips
    if 2 * len(nodes) < has_trips.sum() or not len(nodes) or 2 * idle.sum() < max(network.blocked.sum(), 1):
        return None
    return Finding(
        "The demand's zones are taken to be node ids, which puts trips at "
        f"{counted(len(nodes), 'ordinary node')} ({examples(nodes, lambda n: str(survey.zones[n]), ', ')}) "
        f"and none at {counted(int(idle.sum()), 'centroid')}. If they are zone numbers, give the centroids "
        f"a column zone_id. If not, use {column_setting('zone_id')}.",
        kind="unused centroids",
        nodes=survey.node_ids(nodes),
    )


def _unused_zone_numbers(survey: Survey) -> Finding | None:
    """With no demand to settle it: a column such as TAZ that gives the centroids other numbers."""
    centroids = survey.network.nodes[survey.network.nodes["is_centroid"]]
    for heading in zone_columns(survey.network, pd.Series(dtype=int)):
        numbers, node_ids = (ids.canonical(centroids[name]) for name in (heading, "node_id"))
        if len(set(numbers) - {""}) == len(numbers) and (numbers != node_ids).any():
            return Finding(
                f"The centroids have other numbers in {shown(heading)} than their node ids. Say which are "
                f"the zones with {column_setting('zone_id', heading)} or {column_setting('zone_id')}.",
                kind="unused centroids",
            )
    return None


def dead_ends(survey: Survey) -> Finding | None:
    """Nodes that can be entered but not left, or the reverse. Closing a link on purpose makes none."""
    tail, head = survey.network.tail, survey.network.head
    can_leave, can_enter = (
        np.bincount(end[tail != head], minlength=survey.node_count) > 0 for end in (tail, head)
    )
    is_dead = (can_leave != can_enter) & ~survey.is_zone
    rows = np.flatnonzero((is_dead[tail] | is_dead[head]) & survey.is_open)
    nodes = np.intersect1d(np.flatnonzero(is_dead), [tail[rows], head[rows]])
    if not len(nodes):
        return None

    def describe(node: int) -> str:
        link = survey.network.place(int(rows[(tail[rows] == node) | (head[rows] == node)][0]))
        way = "out, after" if can_enter[node] else "in, before"
        return f"node {survey.node_ids([node])[0]} has no way {way} {link}"

    return Finding(
        f"{counted(len(nodes), 'dead end')} that no route can use: {examples(nodes, describe)}. "
        "Check the directions and node ids of the links there.",
        kind="dead ends",
        links=as_rows(rows),
        nodes=survey.node_ids(nodes),
    )


def duplicate_links(survey: Survey) -> Finding | None:
    """Links with the same ends, costs, type and shape. Parallel links that differ are taken to be meant."""
    network = survey.network
    ends = pd.Series(network.tail.astype(np.int64) * survey.node_count + network.head)[survey.is_open]
    ends = ends[ends.duplicated(keep=False)]
    names = ["free_flow_time", "capacity", "length", "toll", "alpha", "beta", "link_type"]
    parallel = pd.DataFrame(network.links.loc[ends.index].filter(names)).assign(ends=ends, row=ends.index)
    if "geometry" in network.links:
        parallel["geometry"] = [str(shape) for shape in network.links["geometry"].loc[ends.index]]
    original = parallel.groupby(list(parallel.columns.drop("row")), dropna=False)["row"].transform("first")
    rows = original.index[original != original.index].to_numpy()
    if not len(rows):
        return None
    return Finding(
        f"{counted(len(rows), 'duplicate link')}, adding capacity that may not exist: "
        + examples(rows, lambda row: f"{network.place(row)} repeats {network.place(original[row])}")
        + ". Delete those that are not roads of their own.",
        kind="duplicate links",
        links=as_rows(rows),
    )
