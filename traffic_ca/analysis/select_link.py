"""Select link analysis: which trips use some links, and where else those trips go."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from traffic_ca.compiled import kernel
from traffic_ca.demand.classes import check_name
from traffic_ca.errors import InputError, shown
from traffic_ca.network.network import Network
from traffic_ca.options.values import one_of
from traffic_ca.routes.bushes import Bushes
from traffic_ca.tables import ids


@dataclass(frozen=True)
class SelectLink:
    """A set of links for select link analysis: the trips that use any of them, or all of them.

    Parameters
    ----------
    links : id, list or mapping
        Link ids, or (id, direction) pairs for one direction of a two-way link. A mapping chooses links
        by any column, as in ``{"name": "Old Bridge"}``.
    mode : {"any", "all"}, default "any"
        Whether a trip is selected if its route uses at least one of the links, or every one.

    Examples
    --------
    >>> import traffic_ca as tca
    >>> select_link = {"both_bridges": tca.SelectLink([12, 13], mode="all")}
    >>> select_link["both_bridges"].mode
    'all'
    """

    links: Any
    mode: str = "any"

    def __post_init__(self) -> None:
        one_of("select-link mode", self.mode, ["any", "all"])


class Selection(NamedTuple):
    """A select-link set, matched to the network."""

    rows: np.ndarray  # a mask of the links
    needed: int  # how many of them a route has to use


def selections(sets: Mapping[str, Any] | None, network: Network) -> dict[str, Selection]:
    """Match the user's named sets of links to the network."""
    if not isinstance(sets, Mapping | None):
        raise InputError(f'select_link is {shown(sets)}. Name each set of links: {{"bridge": [12, 13]}}.')
    return {name: _selection(name, links, network) for name, links in (sets or {}).items()}


def _selection(name: str, given: Any, network: Network) -> Selection:
    check_name("select-link set", name)
    wanted = given if isinstance(given, SelectLink) else SelectLink(given)
    try:
        rows = (
            network.select(wanted.links)
            if isinstance(wanted.links, Mapping)
            else _by_ids(wanted.links, network)
        )
    except InputError as error:
        raise InputError(*(f"Select link {name!r}: {fault.message}" for fault in error.faults)) from None
    if wanted.mode == "any":
        return Selection(rows, 1)
    needed = len(set(ids.groups(network.links["link_id"][rows])))
    if (
        needed < rows.sum() and network.turns is not None
    ):  # only a turn rule makes a route use both directions
        raise InputError(
            f"Select link {name!r}: with turn rules, 'all' needs the direction of each two-way link."
        )
    return Selection(rows, needed)


def _by_ids(links: Any, network: Network) -> np.ndarray:
    """A mask of the links with these ids, or (id, direction) pairs."""
    links = list(links) if pd.api.types.is_list_like(links) else [links]
    if not links:
        raise InputError("it names no link.")
    bare = [link for link in links if not isinstance(link, list | tuple)]
    rows = network.select({"link_id": bare}) if bare else np.zeros(len(network.links), bool)
    for link in (link for link in links if isinstance(link, list | tuple)):
        if len(link) != 2:
            raise InputError(f"{shown(link)} is neither an id nor an (id, direction) pair.")
        rows = rows | network.select({"link_id": link[0], "direction": link[1]})
    return rows


def select(
    bushes: Bushes, shares: np.ndarray, trips: np.ndarray, chosen: np.ndarray, needed: int, flow: np.ndarray
) -> np.ndarray:
    """Per OD pair, the trips that use at least `needed` of the `chosen` arcs. Adds their flows to `flow`."""
    users = np.empty(len(trips))
    _select(bushes, shares, trips, chosen, np.zeros((2, needed + 1, bushes.vertices)), flow, users)
    return users


@kernel
def _select(
    bushes: Bushes,
    shares: np.ndarray,
    trips: np.ndarray,
    chosen: np.ndarray,
    room: np.ndarray,
    flow: np.ndarray,
    users: np.ndarray,
) -> None:
    """One pass forwards through the bushes, and one backwards, with no route listed.

    Forwards, passed[n, v] is the share of the traffic at vertex v that has used n or more chosen arcs so far.
    Backwards, destined[n, v] is the flow at v that is selected if it has used n or more: the rest lie ahead.
    """
    (arc, tail, head, _, end), passed, destined = bushes, room[0], room[1]
    for vertex in range(passed.shape[1]):
        passed[0, vertex] = 1.0
    for n in range(1, len(passed)):
        for entry in range(len(arc)):
            passed[n, head[entry]] += shares[entry] * passed[n - chosen[arc[entry]], tail[entry]]
    for pair in range(len(end)):
        users[pair] = trips[pair] * passed[-1, end[pair]]
        destined[-1, end[pair]] += trips[pair]
    for n in range(len(passed) - 1, -1, -1):
        for entry in range(len(arc) - 1, -1, -1):
            amount, before = shares[entry] * destined[n, head[entry]], max(n - chosen[arc[entry]], 0)
            if amount > 0:
                destined[before, tail[entry]] += amount
                flow[arc[entry]] += amount * passed[before, tail[entry]]
