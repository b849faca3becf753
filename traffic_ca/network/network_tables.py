"""A network's tables and what can be read from them.

`NetworkReading` adds the reading of tables to this class, and `Network` the edits. The modules that they call
(edits, connectors, parsing/turns) take a NetworkTables and return plain tables, so none imports `Network`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.selection import select
from traffic_ca.tables.faults import Source
from traffic_ca.tables.ids import positions
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES

LINK_LABEL = ("link", "link_id")  # see Table.label


@dataclass(frozen=True, init=False, eq=False, repr=False)
class NetworkTables:
    """Links, nodes and turns, with their units. `Network` documents the attributes."""

    links: pd.DataFrame
    nodes: pd.DataFrame
    tail: np.ndarray
    head: np.ndarray
    turns: pd.DataFrame | None
    crs: str | None
    time_unit: str
    length_unit: str | None
    period_hours: float
    given: frozenset[str]
    _source: Source = field(init=False)  # where each link came from

    @property
    def key(self) -> list[str]:
        """The columns that identify a link: link_id, and direction if some links are two-way."""
        return ["link_id", "direction"] if "direction" in self.links else ["link_id"]

    @property
    def units_per_hour(self) -> float:
        """How many of the network's time units make an hour: 60 for minutes."""
        return float(round(1 / SIZES["time"][self.time_unit]))

    @property
    def zones(self) -> pd.Index:
        """The ids of the zones that the nodes declare, by zone_id or else as centroids. There may be none."""
        if "zone_id" in self.nodes:
            zones = self.nodes["zone_id"].dropna()
        else:
            zones = self.nodes["node_id"][self.nodes.get("is_centroid", np.zeros(len(self.nodes), bool))]
        return pd.Index(zones.astype("int64") if zones.dtype.kind == "i" else zones, name="zone")

    @property
    def blocked(self) -> np.ndarray | None:
        """For each node, whether it is a centroid, which routes may not pass through. None if not stated."""
        return self.nodes["is_centroid"].to_numpy(bool) if "is_centroid" in self.nodes else None

    @property
    def is_open(self) -> np.ndarray:
        """For each link, whether it is open to traffic."""
        return ~np.asarray(self.links.get("closed", np.zeros(len(self.links))), bool)

    def node_rows(self, ids: Iterable[Any]) -> np.ndarray:
        """Find nodes by their ids.

        Parameters
        ----------
        ids
            Node ids. 7, 7.0 and "7" are the same id.

        Returns
        -------
        numpy.ndarray
            The row in `nodes` of each id, or -1 if there is no such node.
        """
        return positions(ids, self.nodes["node_id"])

    def zone_nodes(self, ids: Iterable[Any]) -> np.ndarray:
        """Find the node at which each zone's trips start and end.

        Parameters
        ----------
        ids
            Zone ids, or node ids if the nodes have no zone_id column.

        Returns
        -------
        numpy.ndarray
            The row in `nodes` of each zone, or -1 if there is no such zone.
        """
        return positions(ids, self.nodes["zone_id" if "zone_id" in self.nodes else "node_id"])

    def place(self, row: int) -> str:
        """Say where a link came from, for a message.

        Parameters
        ----------
        row
            A row of `links`, counted from 0.

        Returns
        -------
        str
            Such as "links.csv line 14 (link 207)".
        """
        return Table(self.links, self._source, label=LINK_LABEL).place(row)

    def select(self, where: Mapping[str, Any]) -> np.ndarray:
        """Choose links by the values in their columns.

        Parameters
        ----------
        where
            A value or a list of values for each column, as in `{"link_type": ["ramp", "local"]}`. A link
            must match in every column. A value that no link has is an InputError.

        Returns
        -------
        numpy.ndarray
            For each link, whether it is chosen.
        """
        return select(self.links, where)

    def shapes(self) -> np.ndarray | None:
        """Give each link a line for a map: its own geometry, or else the straight line between its nodes.

        Returns
        -------
        numpy.ndarray or None
            A Shapely line for each link, or None for a link with no coordinates. None if no link has any.
        """
        points = self.nodes[["x", "y"]].to_numpy(float)
        ends = np.stack([points[self.tail], points[self.head]], axis=1)
        shapes = np.full(len(ends), None)
        if "geometry" in self.links:
            shapes = self.links["geometry"].to_numpy(object, copy=True)
        straight = pd.isna(shapes) & np.isfinite(ends).all(axis=(1, 2))
        if straight.any():
            import shapely

            shapes[straight] = shapely.linestrings(ends[straight])
        return None if pd.isna(shapes).all() else shapes
