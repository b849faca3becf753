"""Making a network's links, nodes and turns from a user's tables, with the record of how they were read."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.network.link_defaults import LinkDefaults
from traffic_ca.network.modes import Modes
from traffic_ca.network.network_tables import NetworkTables
from traffic_ca.network.options import NetworkOptions
from traffic_ca.network.parsing.link_table import read_links
from traffic_ca.network.parsing.links import (
    check_links,
)
from traffic_ca.network.parsing.nodes import read_nodes, with_link_ends
from traffic_ca.network.parsing.nodes_reading import nodes_reading
from traffic_ca.network.parsing.turns import read_turns
from traffic_ca.tables.columns import Columns
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.faults import Faults, Source
from traffic_ca.tables.reading import TableReading
from traffic_ca.tables.table import Table


@dataclass(frozen=True, init=False, eq=False, repr=False, kw_only=True)
class NetworkReading(NetworkTables):
    """The steps by which a `Network` reads its tables. They are for one that is still being made."""

    ids_are_rows: bool
    warnings: tuple[str, ...]
    checksums: Mapping[str, str]
    _modes: Modes
    _tables: tuple[tuple[str, Source], ...] = ()  # each table that was read, by its kind, for the record
    _passed_over: tuple[str, ...] = ()  # what else the files hold

    def _read_nodes(
        self, links: Table, nodes: Table | None, columns: Columns, faults: Faults
    ) -> pd.DataFrame | None:
        """Read the nodes, converted to the links' CRS. The `crs` option only relabels coordinates."""
        mapped = links if nodes is None or "geometry" in links else nodes
        if mapped.crs and crs_name(mapped.crs) != self.crs:
            faults.warnings.append(
                f"{mapped.source.name} says that it is in {crs_name(mapped.crs)}. Its coordinates "
                f"are taken to be in {self.crs}, as asked, and are not converted."
            )
            nodes = None if nodes is None else dataclasses.replace(nodes, crs=None)
        if nodes is not None:
            self._record_file(nodes)
            with faults.gathering():
                frame = read_nodes(nodes, columns, self.crs, faults)
                self._record_reading("nodes", nodes, nodes_reading(nodes, frame, columns))
                return frame
        return None

    def _read_links(
        self, table: Table, nodes: pd.DataFrame | None, options: NetworkOptions, faults: Faults
    ) -> None:
        given: Any = options["link_defaults"]
        defaults = LinkDefaults.of(None if given is None else Table.of(given, "link defaults"))
        read = read_links(table, nodes, defaults, options, faults)
        table, nodes = read.table, read.nodes
        self._set(
            length_unit=read.length_unit, ids_are_rows=read.ids_are_rows, given=read.given, _modes=read.modes
        )
        self._set(_source=table.source.take(np.arange(len(table))))
        self._set(_tables=(("links", Source(table.source.name, reading=table.source.reading)), *self._tables))
        if defaults.table is not None:
            self._record_file(defaults.table)
            self._record_reading("link defaults", defaults.table, defaults.reading)
        self._set_links(table, nodes, faults)
        if nodes is not None and nodes["x"].notna().any() and len(self.nodes) > len(nodes):
            unlisted = self.nodes["node_id"][len(nodes) :]
            faults.warnings.append(
                f"{table.source.name} names nodes that the table of nodes lacks, and that so have no "
                f"coordinates: {', '.join(map(str, unlisted[:10]))}{', ...' * (len(unlisted) > 10)}."
            )

    def _set_links(self, table: Table, nodes: pd.DataFrame | None, faults: Faults) -> None:
        """Check links that are already in the network's form, and tie them to their nodes."""
        check_links(table, faults)
        self._tie_to_nodes(table.frame, nodes)

    def _tie_to_nodes(self, links: pd.DataFrame, nodes: pd.DataFrame | None) -> None:
        nodes, (tail, head) = with_link_ends(nodes, links)
        self._set(links=links, nodes=nodes, tail=tail, head=head)

    def _add_turns(self, turns: pd.DataFrame | Table, columns: Columns, faults: Faults) -> None:
        table = Table.of(turns, "turns")
        self._record_file(table)
        turns, reading = read_turns(table, self, columns, faults)
        self._set(turns=turns)
        if table.source.name not in [source.name for kind, source in self._tables if kind == "turns"]:
            self._record_reading("turns", table, reading)

    def _record_reading(self, kind: str, table: Table, reading: TableReading | None) -> None:
        self._set(_tables=(*self._tables, (kind, Source(table.source.name, reading=reading))))

    def _record_file(self, table: Table) -> None:
        """Keep the checksums and the warnings of the file that a table came from."""
        checksums = dict(self.checksums)
        for name, digest in table.checksums.items():
            is_taken = checksums.get(name, digest) != digest  # by a file of that name in another folder
            checksums[f"{name} ({len(checksums) + 1})" if is_taken else name] = digest
        self._set(warnings=self.warnings + table.warnings, checksums=checksums)
        self._set(_passed_over=self._passed_over + table.passed_over)

    def _set(self, **fields: Any) -> None:
        """Set attributes of this frozen class. Only for a network that is still being made."""
        self.__dict__.update(fields)
