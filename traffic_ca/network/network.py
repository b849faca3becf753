"""The road network."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd

from traffic_ca.errors import Finding, InputError
from traffic_ca.network import edits
from traffic_ca.network.connectors import tables_with_connectors
from traffic_ca.network.delay import Delay
from traffic_ca.network.graphs import read_graph
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.matching import moved_rows
from traffic_ca.network.modes import check_mode
from traffic_ca.network.network_reading import NetworkReading
from traffic_ca.network.options import NetworkOptions, StoredOptions
from traffic_ca.network.owned_nodes import shared_zone_rows, tables_with_zone_centroids
from traffic_ca.network.parsing.link_table import WITHOUT_DEFAULT
from traffic_ca.network.parsing.links import (
    DEFAULTS,
    Units,
    read_keys,
    read_numbers,
)
from traffic_ca.network.parsing.nodes import read_nodes
from traffic_ca.network.turn_rules import following, overridden
from traffic_ca.options.declaration import checked, completed, part_of
from traffic_ca.options.keywords import takes_options
from traffic_ca.tables.columns import NETWORK, Columns, check_mapping
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.table import Table

if TYPE_CHECKING:
    import networkx


class FaultyNetwork(InputError):
    """The error for a network that was read to its end, but has faults.

    `draft` is that network. `check` uses it to put the faults on a map; it must never be solved.
    """

    draft: "Network"

    @classmethod
    def of(cls, draft: "Network", *faults: Finding) -> Self:
        error = cls(*faults)
        error.draft = draft
        return error


@takes_options
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network(NetworkReading):
    """A road network: links, nodes and turn rules.

    The tables are checked when the network is made, and an InputError lists all their faults at once.
    A network never changes: `edit`, `replace` and the like return a new one. For files, see `read_network`.

    Parameters
    ----------
    links
        One row per link, with from_node, to_node, capacity, and free_flow_time or else length and speed.
        Usual names for these columns are recognised. A two-way link becomes two rows.
    nodes
        One row per node, with node_id, and perhaps x, y, is_centroid and zone_id. A zone that is on several
        nodes gets a centroid, joined to each of them by connectors that take no time.
    turns
        Turn bans and penalties, as `with_turns` takes them.
    **options
        Units, the CRS, delay functions and cost weights: see `NetworkOptions`.

    Attributes
    ----------
    links : pandas.DataFrame
        One row for each direction of each link, in input order and under the standard column names.
    nodes : pandas.DataFrame
        node_id, x, y, and perhaps is_centroid and zone_id. Nodes that only the links name come last.
    tail, head : numpy.ndarray
        Each link's from-node and to-node, as rows of `nodes`.
    turns : pandas.DataFrame or None
        One row per turn with a rule: from_row and to_row (rows of `links`), penalty and banned; and
        capacity, alpha and beta, if some turn has a capacity.
    delay : tuple of Delay
        The delay functions, of which later ones override earlier.
    mode, u_turns, block_zones, junctions, toll_weight, distance_weight
        The options of these names.
    crs, time_unit, length_unit, period_hours
        The options of these names, or what the tables state.
    ids_are_rows : bool
        Whether the input had no link ids, so that the links were numbered from 1.
    given : frozenset of str
        The optional link columns that the input had, such as "toll".
    warnings : tuple of str
        Doubts about the input. Every run repeats them.
    checksums : mapping
        The checksum of each file that was read, by the file's name.
    notes : mapping
        Further entries for a run's summary, such as the columns that were edited.

    Examples
    --------
    >>> links = pd.DataFrame(
    ...     {"from_node": [1, 1], "to_node": [2, 2], "free_flow_time": [10, 15], "capacity": [900, 1800]}
    ... )
    >>> network = tca.Network(links)
    >>> network
    <Network of 2 links, 2 nodes and 0 zones>
    >>> network.edit(where={"link_id": 1}, scale={"capacity": 2}).links["capacity"].tolist()
    [1800.0, 1800.0]
    """

    mode: str | None
    u_turns: str | float
    block_zones: bool | None
    delay: tuple[Delay, ...]
    junctions: Junctions | None
    toll_weight: float | None
    distance_weight: float | None
    notes: Mapping[str, Any]
    _zones_from: str | None  # "node_id" if the user says so, "table" for a format's own table of zones
    _undo: tuple[edits.Undo, ...] = ()  # for the edits so far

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
        columns = check_mapping(options["columns"], NETWORK)
        self._set_options(part_of(StoredOptions, options))
        self._set(turns=None, warnings=(), checksums={}, notes={})
        self._set(_zones_from=None if columns.get("zone_id", True) else "node_id")
        faults = Faults()
        self._record_file(link_table)
        node_frame = self._read_nodes(link_table, node_table, columns, faults)
        with faults.gathering():
            self._read_links(link_table, node_frame, options, faults)
            if turns is not None:
                self._add_turns(turns, columns, faults)
        self._finish(faults)

    def _follow_links(self, links: pd.DataFrame) -> None:
        """Before these links replace the present ones: move what refers to a link by its row.

        Once links have changed rows, the edits so far can no longer be undone.
        """
        before, modes = self.links, self._modes
        if (rows := moved_rows(before, links)) is not None:
            overruled = frozenset(int(rows[row]) for row in modes.overruled) - {-1}
            before, modes = before.set_axis(rows)[rows >= 0], dataclasses.replace(modes, overruled=overruled)
            before = before.filter(["closed"]).reindex(links.index, fill_value=False)
            self._set(turns=None if self.turns is None else following(self.turns, rows), _undo=())
        self._set(_modes=modes.after(before, links))

    def _finish(self, faults: Faults) -> Self:
        """Keep the warnings, raise the faults if there are any, and leave each zone with one node."""
        self._set(warnings=tuple(dict.fromkeys((*self.warnings, *faults.warnings))))
        if faults.found and hasattr(self, "links"):
            raise FaultyNetwork.of(self, *faults.found)
        faults.stop_if_any()
        if len(members := shared_zone_rows(self.nodes)):
            links, nodes, bans = tables_with_zone_centroids(self, members)
            network = self.replace(links=links, nodes=nodes)
            self._set(
                **vars(
                    network.with_turns(Table(bans, Source("zones with several centroids")))
                    if len(bans)
                    else network
                )
            )
        return self

    def _set_options(self, options: StoredOptions) -> None:
        self._set(**options)
        if not isinstance(self.delay, tuple):
            delays = [] if self.delay is None else self.delay
            self._set(delay=tuple(delays) if isinstance(delays, list) else (delays,))

    def __repr__(self) -> str:
        sizes = f"{len(self.links):,} links, {len(self.nodes):,} nodes and {len(self.zones):,} zones"
        return f"<Network of {sizes}>"

    @classmethod
    @takes_options
    def from_networkx(
        cls, graph: "networkx.Graph", *, turns: pd.DataFrame | None = None, **options: Unpack[NetworkOptions]
    ) -> "Network":
        """Make a network from a NetworkX or OSMnx graph.

        Parameters
        ----------
        graph
            Its edge and node attributes become columns, and an undirected edge runs both ways. An OSMnx
            graph gets the times and capacities that it lacks from its road classes, lanes and speed limits.
        turns
            Turn bans and penalties, as `with_turns` takes them.
        **options
            Those of `Network`.

        Returns
        -------
        Network
            With one link for each edge and direction.
        """
        links, nodes, options = read_graph(graph, options)
        return Network(links, nodes, turns=turns, **options)

    def with_connectors(
        self,
        zones: pd.DataFrame | Table,
        *,
        count: int = 2,
        where: Mapping[str, Any] | None = None,
        km_per_hour: float | None = None,
        zone_column: str | None = None,
    ) -> Self:
        """Add a centroid for each zone, with connectors to and from the nearest nodes.

        Nodes inside a zone's polygon come first. Only nodes of the largest strongly connected part of the
        network qualify, so that no zone is cut off.

        Parameters
        ----------
        zones
            One row per zone, with its id, and a point or polygon (also as WKT) or else x and y.
        count
            How many nodes each centroid is joined to.
        where
            Connect only to the nodes of these links, chosen as in `select`.
        km_per_hour
            The speed on the connectors. By default, the median speed of the network's links.
        zone_column
            The column of zone ids, if it has no usual name such as zone_id or TAZ.

        Returns
        -------
        Network
            A new network. Its connectors have the link_type "connector", and never congest.
        """
        links, nodes = tables_with_connectors(self, zones, count, where, km_per_hour, zone_column)
        return self.replace(links=links, nodes=nodes)

    def with_turns(self, turns: pd.DataFrame | Table, *, columns: Columns | None = None) -> Self:
        """Add turn bans and penalties. Turns that the table does not list keep the rules that they have.

        Parameters
        ----------
        turns
            One row per turn, named by from_node, via_node and to_node, or by from_link and to_link, with a
            penalty or a banned flag. If it has neither column, every listed turn is banned. With a capacity
            per hour, the turn takes penalty × (1 + alpha (flow / capacity)^beta). alpha and beta default to
            0.15 and 4.
        columns
            Your names for these columns, as in `{"penalty": "DELAY_AM"}`.

        Returns
        -------
        Network
            A new network.
        """
        network, faults = copy.copy(self), Faults()
        network._add_turns(turns, check_mapping(columns, NETWORK), faults)
        return network._finish(faults)

    def replace(
        self,
        *,
        links: pd.DataFrame | None = None,
        nodes: pd.DataFrame | None = None,
        warnings: Iterable[str] | None = None,
        checksums: Mapping[str, str] | None = None,
        notes: Mapping[str, Any] | None = None,
        **changes: Unpack[StoredOptions],
    ) -> Self:
        """Copy the network with other options or tables. What is not given stays as it is.

        Parameters
        ----------
        links, nodes
            The network's own table with rows changed, added, reordered or left out. Turn rules follow
            their links, which are known by their ids and end nodes.
        warnings, checksums, notes
            New values for these attributes.
        **changes
            Any option of `Network` that it keeps as an attribute, such as `period_hours=2`. A new unit or
            CRS relabels the numbers, and does not convert them.

        Returns
        -------
        Network
            A new network.
        """
        network, faults = copy.copy(self), Faults()
        network._set(
            warnings=tuple(self.warnings if warnings is None else warnings),
            checksums=dict(self.checksums if checksums is None else checksums),
            notes=dict(self.notes if notes is None else notes),
        )
        network._set_options(checked(StoredOptions, changes, "A network"))
        if network.mode != self.mode and (lists := self._modes.lists(self.links, self.turns, network.mode)):
            check_mode(lists, network.mode)
            links = self.links if links is None else links
        if links is None and nodes is None:
            return network
        own = {"zone_id": "zone_id"} if nodes is not None and "zone_id" in nodes else {}
        nodes = self.nodes if nodes is None else read_nodes(Table.of(nodes, "nodes"), own, None, faults)
        if links is None:
            network._tie_to_nodes(self.links, nodes)
            return network._finish(faults)
        table = read_keys(Table(pd.DataFrame(links).reset_index(drop=True), self._source), faults)
        table = read_numbers(table, {}, Units(self.time_unit, None, None), faults)
        network._follow_links(table.frame)
        table = dataclasses.replace(table, frame=network._modes.closed(table.frame, network.mode))
        changed = {name for name, usual in DEFAULTS.items() if (table.frame[name] != usual).any()}
        network._set(given=network.given | changed | {name for name in WITHOUT_DEFAULT if name in table})
        network._set_links(table, nodes, faults)
        return network._finish(faults)

    def edit(
        self,
        *,
        where: Mapping[str, Any] | None = None,
        turn: Mapping[str, Any] | None = None,
        close: bool | None = None,
        set: Mapping[str, Any] | None = None,
        scale: Mapping[str, float] | None = None,
        add: Mapping[str, Any] | Iterable[Mapping[str, Any]] | pd.DataFrame | None = None,
    ) -> Self:
        """Close, change or add links, or change turns, as one of a scenario file's edits does.

        Capacities and times are not worked out again: editing `lanes` or `speed` changes no cost.
        Elastic demand responds to edits: its default reference costs are those before them.

        Parameters
        ----------
        where
            The links to close or change, chosen as in `select`. An empty mapping chooses all.
        turn
            In place of `where`, the turns to ban or change, chosen by any of from_node, via_node, to_node,
            from_link, to_link, from_direction and to_direction. Their columns are penalty, capacity, alpha
            and beta.
        close
            True closes the links or bans the turns, and False opens them again.
        set
            New values by column, as in `{"capacity": 900}`.
        scale
            Factors by column, as in `{"capacity": 1.5}`.
        add
            One or more new links, each with from_node, to_node, free_flow_time and capacity. It cannot be
            combined with the other parameters.

        Returns
        -------
        Network
            A new network, in which the old links keep their rows.
        """
        edited = edits.edit(
            self, self.u_turns, where=where, turn=turn, close=close, set=set, scale=scale, add=add
        )
        network, notes = copy.copy(self), edits.with_edited_columns(self.notes, edited.columns)
        if close and where is not None:  # to all modes, even if its list had closed it to the network's own
            network._set(_modes=self._modes.overruling(self.select(where)))
        network = network.replace(links=edited.links, warnings=self.warnings + edited.warnings, notes=notes)
        network._set(_undo=(*self._undo, edited.undo))
        if edited.turns is not None:
            network._set(turns=overridden(network.turns, edited.turns))
        return network


def with_numbers(network: Network, columns: Mapping[str, np.ndarray]) -> Network:
    """The network with other numbers in these columns. It is quick, as the caller vouches for them."""
    changed = copy.copy(network)
    changed._set(links=network.links.assign(**columns))
    return changed


def before_edits(network: Network) -> Network:
    """The network with its edits undone. What `replace`, `with_turns` and the like have changed stays."""
    if not network._undo:
        return network
    links, turns = network.links, network.turns
    for undo in reversed(network._undo):
        links = edits.undone(links, undo.cells)
        turns = turns if undo.turns is None else overridden(turns, undo.turns)
    before = network.replace(links=links)
    before._set(turns=turns, _undo=())
    return before
