"""The road network."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from dataclasses import replace as with_fields
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from traffic_ca.errors import Finding, InputError
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.options import NetworkOptions, StoredOptions
from traffic_ca.network.parsing import links as link_tables
from traffic_ca.network.parsing import two_way
from traffic_ca.network.parsing.line_ends import nodes_at_line_ends
from traffic_ca.network.parsing.nodes import read_nodes, with_link_ends
from traffic_ca.network.parsing.turns import read_turns
from traffic_ca.network.selection import select
from traffic_ca.options.declaration import checked, completed, part_of
from traffic_ca.options.keywords import takes_options
from traffic_ca.tables import ids as id_matching
from traffic_ca.tables.columns import NETWORK, Columns, check_mapping
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.table import Table
from traffic_ca.tables.units import SIZES

_WITHOUT_DEFAULT = ("link_type", "closed", "geometry")  # the other optional columns


class FaultyNetwork(InputError):
    """The faults of a network that was read to its end. The `draft` serves to map them, never to solve."""

    draft: "Network"

    @classmethod
    def of(cls, draft: "Network", *faults: Finding) -> Self:
        error = cls(*faults)
        error.draft = draft
        return error


@takes_options
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """Links, nodes and turn rules, checked when the network is made.

    An InputError lists all faults at once.

    Parameters
    ----------
    links
        One row per link, with from_node, to_node, capacity, and free_flow_time or else length and speed.
        Usual names for these columns are recognised. A two-way link becomes two rows.
    nodes
        One row per node, with node_id, and perhaps x, y, is_centroid and zone_id.
    turns
        Turn bans and penalties.
    **options
        Units, the CRS, delay functions and cost weights: see `NetworkOptions`.
    """

    links: pd.DataFrame  # one row for each direction, in input order
    nodes: pd.DataFrame  # node_id, x, y, and perhaps is_centroid and zone_id
    tail: np.ndarray  # each link's first node, as a row of `nodes`
    head: np.ndarray
    turns: pd.DataFrame | None  # from_row, to_row (rows of `links`), penalty, banned
    u_turns: str | float
    crs: str | None
    block_zones: bool | None
    time_unit: str
    length_unit: str | None
    delay: tuple[Any, ...]
    period_hours: float
    junctions: Junctions | None
    toll_weight: float | None
    distance_weight: float | None
    ids_are_rows: bool  # the input had no link ids
    given: frozenset[str]  # the optional columns that the input had
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]
    notes: Mapping[str, Any]  # what a reader has to add to a run's summary
    _source: Source = field(init=False)

    def __init__(
        self,
        links: pd.DataFrame | Table,
        nodes: pd.DataFrame | Table | None = None,
        *,
        turns: pd.DataFrame | Table | None = None,
        **options: Unpack[NetworkOptions],
    ) -> None:
        link_table = Table.of(links, "links")
        node_table = None if nodes is None else Table.of(nodes, "nodes")
        options["crs"] = (
            options.get("crs") or link_table.crs or (None if node_table is None else node_table.crs)
        )
        options = completed(NetworkOptions, options, "Network")
        columns, speed_unit = check_mapping(options["columns"], NETWORK), options["speed_unit"]
        self._set_options(part_of(StoredOptions, options))
        self._set(turns=None, warnings=(), checksums={}, notes={})
        faults = Faults()
        self._note_reading(link_table)
        node_frame = self._read_nodes(link_table, node_table, columns, faults)
        with faults.gathering():
            self._read_links(link_table, node_frame, columns, speed_unit, faults)
            if turns is not None:
                self._lay_turns(turns, columns, faults)
        self._finish(faults)

    def _read_nodes(
        self, links: Table, nodes: Table | None, columns: Columns, faults: Faults
    ) -> pd.DataFrame | None:
        """The nodes in the links' CRS. One that the user asks for relabels both, and moves neither."""
        mapped = links if nodes is None or "geometry" in links else nodes
        if mapped.crs and crs_name(mapped.crs) != self.crs:
            faults.warnings.append(
                f"{mapped.source.name} says that it is in {crs_name(mapped.crs)}. Its coordinates "
                f"are taken to be in {self.crs}, as asked, and are not converted."
            )
            nodes = None if nodes is None else with_fields(nodes, crs=None)
        if nodes is not None:
            self._note_reading(nodes)
            with faults.gathering():
                return read_nodes(nodes, columns, self.crs, faults)
        return None

    def _read_links(
        self,
        table: Table,
        nodes: pd.DataFrame | None,
        columns: Columns,
        speed_unit: str | None,
        faults: Faults,
    ) -> None:
        table, found, backward = link_tables.name_links(table, columns, faults)
        units = link_tables.Units(self.time_unit, self.length_unit, speed_unit)
        units = link_tables.stated_units(found, units, faults)
        table = link_tables.read_keys(table, faults)
        if "from_node" not in table:
            tails, heads, nodes = nodes_at_line_ends(table.frame["geometry"], self.crs, nodes)
            table = with_fields(table, frame=table.frame.assign(from_node=tails, to_node=heads))
        table = two_way.split(table, backward, columns, faults)
        given = frozenset(name for name in (*link_tables.DEFAULTS, *_WITHOUT_DEFAULT) if name in table)
        self._set(length_unit=units.length, ids_are_rows="link_id" not in found, given=given)
        self._set(_source=table.source.take(np.arange(len(table))))
        self._connect(link_tables.read_numbers(table, found, units, faults), nodes, faults)
        if nodes is not None and nodes["x"].notna().any() and len(self.nodes) > len(nodes):
            unlisted = self.nodes["node_id"][len(nodes) :]
            faults.warnings.append(
                f"{table.source.name} names nodes that the table of nodes lacks, and that so have no "
                f"coordinates: {', '.join(map(str, unlisted[:10]))}{', ...' * (len(unlisted) > 10)}."
            )

    def _connect(self, table: Table, nodes: pd.DataFrame | None, faults: Faults) -> None:
        link_tables.check_links(table, faults)
        nodes, (tail, head) = with_link_ends(nodes, table.frame)
        self._set(links=table.frame, nodes=nodes, tail=tail, head=head)

    def _lay_turns(self, turns: pd.DataFrame | Table, columns: Columns, faults: Faults) -> None:
        table = Table.of(turns, "turns")
        self._note_reading(table)
        self._set(turns=read_turns(table, self, columns, faults))

    def _note_reading(self, table: Table) -> None:
        checksums = dict(self.checksums)
        for name, digest in table.checksums.items():
            is_taken = checksums.get(name, digest) != digest  # by a file of that name in another folder
            checksums[f"{name} ({len(checksums) + 1})" if is_taken else name] = digest
        self._set(warnings=self.warnings + table.warnings, checksums=checksums)

    def _finish(self, faults: Faults) -> Self:
        self._set(warnings=tuple(dict.fromkeys((*self.warnings, *faults.warnings))))
        if faults.found and hasattr(self, "links"):
            raise FaultyNetwork.of(self, *faults.found)
        faults.stop_if_any()
        return self

    def _set(self, **fields: Any) -> None:
        """Only for a network that is still being made."""
        self.__dict__.update(fields)

    def _set_options(self, options: StoredOptions) -> None:
        self._set(**options)
        if not isinstance(self.delay, tuple):
            delays = [] if self.delay is None else self.delay
            self._set(delay=tuple(delays) if isinstance(delays, list) else (delays,))

    def __repr__(self) -> str:
        sizes = f"{len(self.links):,} links, {len(self.nodes):,} nodes and {len(self.zones):,} zones"
        return f"<Network of {sizes}>"

    @property
    def key(self) -> list[str]:
        """The columns that tell links apart."""
        return ["link_id", "direction"] if "direction" in self.links else ["link_id"]

    @property
    def units_per_hour(self) -> float:
        return float(round(1 / SIZES["time"][self.time_unit]))

    @property
    def zones(self) -> pd.Index:
        """The zones that the network declares, by zone_id or else as centroids. There may be none."""
        if "zone_id" in self.nodes:
            zones = self.nodes["zone_id"].dropna()
        else:
            zones = self.nodes["node_id"][self.nodes.get("is_centroid", np.zeros(len(self.nodes), bool))]
        return pd.Index(zones.astype("int64") if zones.dtype.kind == "i" else zones, name="zone")

    @property
    def blocked(self) -> np.ndarray | None:
        """For each node, whether the input forbids routes through it. None if the input does not say."""
        return self.nodes["is_centroid"].to_numpy(bool) if "is_centroid" in self.nodes else None

    @property
    def is_open(self) -> np.ndarray:
        """For each link, whether it is not closed."""
        return ~np.asarray(self.links.get("closed", np.zeros(len(self.links))), bool)

    def node_rows(self, ids: Any) -> np.ndarray:
        """The row in `nodes` of each node id, or -1."""
        return id_matching.positions(ids, self.nodes["node_id"])

    def zone_nodes(self, ids: Any) -> np.ndarray:
        """The row in `nodes` of each zone, or -1. Without a zone_id column, zones are named by node ids."""
        return id_matching.positions(ids, self.nodes["zone_id" if "zone_id" in self.nodes else "node_id"])

    def place(self, row: int) -> str:
        """Where a link came from, for messages: "links.csv line 14 (link 207)"."""
        return Table(self.links, self._source, label=link_tables.LABEL).place(row)

    def select(self, where: Mapping[str, Any]) -> np.ndarray:
        """A mask of the links that match {column: value or list}. A value that matches none is an error."""
        return select(self.links, where)

    def shapes(self) -> np.ndarray | None:
        """Each link's own shape, or else the straight line between its nodes. None with no coordinates."""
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

    @classmethod
    def from_networkx(cls, graph: Any, **options: Any) -> "Network":
        """The network of a NetworkX or OSMnx graph. The options are those of Network."""
        from traffic_ca.network.graphs import from_networkx

        return from_networkx(graph, **options)

    def with_connectors(self, zones: pd.DataFrame, **options: Any) -> "Network":
        """With these points or polygons as zones. Options: count, where, km_per_hour, zone_column."""
        from traffic_ca.network.connectors import with_connectors

        return with_connectors(self, zones, **options)

    def with_turns(self, turns: pd.DataFrame | Table, *, columns: Columns | None = None) -> Self:
        """The network with these turn rules. Turns that the table does not list keep theirs."""
        network, faults = copy.copy(self), Faults()
        network._lay_turns(turns, check_mapping(columns, NETWORK), faults)
        return network._finish(faults)

    def replace(self, **changes: Any) -> Self:
        """The network with other options, or with `links` or `nodes` whose rows are changed or appended."""
        network, faults = copy.copy(self), Faults()
        links, nodes = changes.pop("links", None), changes.pop("nodes", None)
        for name, kind in ("warnings", tuple), ("checksums", dict), ("notes", dict):
            network._set(**{name: kind(changes.pop(name, getattr(self, name)))})
        network._set_options(checked(StoredOptions, changes, "A network"))
        if links is None and nodes is None:
            return network
        nodes = self.nodes if nodes is None else read_nodes(Table.of(nodes, "nodes"), {}, None, faults)
        if links is None:
            network._connect(Table(self.links, self._source), nodes, faults)
            return network._finish(faults)
        table = link_tables.read_keys(Table(pd.DataFrame(links).reset_index(drop=True), self._source), faults)
        table = link_tables.read_numbers(table, {}, link_tables.Units(self.time_unit, None, None), faults)
        changed = {name for name, usual in link_tables.DEFAULTS.items() if (table.frame[name] != usual).any()}
        network._set(given=network.given | changed | {name for name in _WITHOUT_DEFAULT if name in table})
        network._connect(table, nodes, faults)
        return network._finish(faults)

    def edit(
        self, *, where: Any = None, close: Any = None, set: Any = None, scale: Any = None, add: Any = None
    ) -> "Network":
        """The network after one edit, given as in a scenario file.

        Capacities and times are not worked out again: editing `lanes` or `speed` changes no cost.
        """
        from traffic_ca.network.edits import edit

        return edit(self, where=where, close=close, set=set, scale=scale, add=add)


def attempt(
    read: Callable[..., Network], *arguments: Any, **options: Any
) -> tuple[Network | None, tuple[Finding, ...]]:
    """The network as far as it could be read, and its faults."""
    try:
        return read(*arguments, **options), ()
    except InputError as error:
        return error.draft if isinstance(error, FaultyNetwork) else None, error.faults


def accepted(draft: Network | None, *faults: Finding) -> Network:
    """The draft, unless there are faults. The error then keeps it, so that they can be mapped."""
    if draft is None:
        raise InputError(*dict.fromkeys(faults))
    if faults:
        raise FaultyNetwork.of(draft, *dict.fromkeys(faults))
    return draft
