"""What the checks share: the network and its trips as arrays, and the wording of a finding."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from traffic_ca.demand.demand import Demand
from traffic_ca.network.distances import link_lengths
from traffic_ca.network.network import Network
from traffic_ca.network.owned_nodes import blocked_nodes
from traffic_ca.shortest_paths.uncompiled import least_costs

EXAMPLES = 3


@dataclass(frozen=True)
class Survey:
    """The network and the demand, as the checks see them. Nodes and links are rows of its tables."""

    network: Network
    demands: tuple[Demand, ...]

    @property
    def node_count(self) -> int:
        return len(self.network.nodes)

    def column(self, name: str) -> np.ndarray:
        """A link column, with NaN on closed links, whose numbers may be anything."""
        return np.where(self.is_open, self.network.links[name].to_numpy(float), np.nan)

    def node_ids(self, nodes: Any) -> tuple[Any, ...]:
        return tuple(self.network.nodes["node_id"].iloc[nodes])

    def trips(self, origins: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Origin node, destination node and volume of the trips between zones, a block at a time.

        With `origins`, only the trips from those nodes.
        """
        block = 1 << 18  # so that millions of pairs need little memory
        for demand in self.demands:
            nodes = self.network.zone_nodes(demand.zones)
            if origins is None:
                parts = [slice(start, start + block) for start in range(0, len(demand.volume), block)]
            else:  # a demand is sorted by origin
                zones = np.flatnonzero(np.isin(nodes, origins)).astype(demand.origin.dtype)
                parts = list(map(slice, *(demand.origin.searchsorted(each) for each in (zones, zones + 1))))
            for part in parts:
                origin, destination = nodes[demand.origin[part]], nodes[demand.destination[part]]
                travels = (origin != destination) & (origin >= 0) & (destination >= 0)
                yield origin[travels], destination[travels], demand.volume[part][travels]

    @cached_property
    def trip_ends(self) -> np.ndarray:
        """The trips that leave (row 0) and reach (row 1) each node."""
        ends = np.zeros((2, self.node_count))
        for origin, destination, volume in self.trips():
            ends += [np.bincount(nodes, volume, self.node_count) for nodes in (origin, destination)]
        return ends

    @cached_property
    def zones(self) -> dict[int, Any]:
        """The id of the zone at each node that has one."""
        zones: dict[int, Any] = {}
        for ids in [self.network.zones, *(demand.zones for demand in self.demands)]:
            zones.update(zip(self.network.zone_nodes(ids).tolist(), ids, strict=True))
        zones.pop(-1, None)
        return zones

    @cached_property
    def is_zone(self) -> np.ndarray:
        return np.isin(np.arange(self.node_count), list(self.zones))

    @cached_property
    def is_blocked(self) -> np.ndarray:
        """For each node, whether routes may not pass through it."""
        return blocked_nodes(self.network, self.network.block_zones, np.flatnonzero(self.is_zone))

    @cached_property
    def is_open(self) -> np.ndarray:
        return self.network.is_open

    @cached_property
    def is_road(self) -> np.ndarray:
        """Open links that are not the connectors of blocked zones."""
        return self.is_open & ~self.is_blocked[self.network.tail] & ~self.is_blocked[self.network.head]

    @cached_property
    def drawn_lengths(self) -> np.ndarray:
        """Each link's length on the map: metres if there is a CRS, NaN if it is not drawn."""
        return link_lengths(self.network)

    def least_times(self, origins: list[int], time: np.ndarray, *, backward: bool = False) -> np.ndarray:
        """The least time on open links from each origin (row) to each node, or to it if `backward`."""
        tail, head = (self.network.tail, self.network.head)[:: -1 if backward else 1]
        return least_costs(
            tail[self.is_open], head[self.is_open], time[self.is_open], self.is_blocked, origins
        )


def counted(count: int, noun: str) -> str:
    """Such as "1 zone" or "1,200 zones"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def figure(value: float) -> str:
    """A number to three digits, or a whole number from 100 up."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def examples(items: np.ndarray, describe: Callable[[Any], str], separator: str = "; ") -> str:
    """The first few items in words, and how many more there are."""
    rest = [f"and {len(items) - EXAMPLES:,} more"] if len(items) > EXAMPLES else []
    return separator.join([*map(describe, items[:EXAMPLES]), *rest])


def worst_first(flagged: np.ndarray, badness: np.ndarray) -> np.ndarray:
    """The flagged rows, by falling `badness`."""
    rows = np.flatnonzero(flagged)
    return rows[np.argsort(-badness[rows], kind="stable")]


def as_rows(rows: Iterable[Any]) -> tuple[int, ...]:
    return tuple(map(int, rows))
