"""From what a format's reader hands over to a Network or a Demand, in the same way for every format.

This is where the user's options are laid over what the files say, and where all faults are gathered.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from traffic_ca.demand.demand import Demand
from traffic_ca.errors import Finding
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.parts import DemandParts, NetworkParts, Unused
from traffic_ca.io.zones import with_zones
from traffic_ca.network.drafts import accepted, attempt
from traffic_ca.network.network import Network
from traffic_ca.network.options import NetworkOptions
from traffic_ca.options.declaration import part_of
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults
from traffic_ca.tables.table import Table


def build_network(
    file: InputFile, parts: NetworkParts, faults: Faults, published: Mapping[str, Any]
) -> Network:
    """The network, or an error with all of its faults and, if possible, a draft on which to map them.

    `faults` are the reader's. The user's options prevail over the files', and those over the ones
    `published` with a benchmark. The user's `nodes`, `turns` and `zones` are tables by now.
    """
    given: Mapping[str, Any] = file.options
    own_columns = parts.options.get("columns", {})
    columns = {**own_columns, **given.get("columns", {})}
    options = {**published, **parts.options, **part_of(NetworkOptions, given), "columns": columns}
    links = replace(
        parts.links,
        warnings=(*parts.warnings, *parts.links.warnings, *faults.warnings, *_told(file, parts.unused)),
        checksums={**parts.checksums, **parts.links.checksums},
        passed_over=(*parts.links.passed_over, *(f"{each.what} in {file.name}" for each in parts.unused)),
    )
    network, later = attempt(Network, links, given.get("nodes", parts.nodes), **options)
    if network is None:
        return accepted(None, *faults.found, *later)
    found = [*_on_links_of(network, faults.found), *later]

    if parts.finish is not None and not found:
        finished, later = attempt(parts.finish, network)
        network, found = finished or network, list(later)
    # The user's names for the columns of turns are meant for the user's table, if there is one.
    turn_tables = (parts.turns, own_columns if "turns" in given else columns), (given.get("turns"), columns)
    for turns, names in turn_tables:
        if turns is not None:
            turned, later = attempt(network.with_turns, turns, columns=names)
            network, found = turned or network, [*found, *later]
    if not found:  # after the turns, so that no list of allowed turns shuts out the new connectors
        zoned, later = attempt(with_zones, network, parts.zones, given)
        network, found = zoned or network, list(later)
    return accepted(network, *found)


def build_demand(file: InputFile, parts: DemandParts) -> Demand:
    """The demand, or an error with all of its faults."""
    trips = replace(parts.trips, warnings=(*parts.trips.warnings, *_told(file, parts.unused)))
    if not isinstance(trips, Table):
        return Demand(trips)
    chosen = {} if parts.column is None else {"trips": parts.column}
    return Demand(trips, columns={**(file.options.get("columns") or {}), **chosen})


def _told(file: InputFile, unused: Iterable[Unused]) -> list[str]:
    """A warning for each thing that is not read."""
    return [
        f"{file.name} also holds {each.what}, which is not read"
        + (f" unless you add {each.unless}" if each.unless else ".")
        for each in unused
    ]


def _on_links_of(network: Network, faults: list[Finding]) -> list[Finding]:
    """A reader's faults point at rows of its table. In the network, a two-way link has become two rows."""
    if not any(fault.links for fault in faults):
        return faults
    table_row = ids.groups(network.links["link_id"])
    return [
        replace(fault, links=tuple(np.flatnonzero(np.isin(table_row, fault.links)).tolist()))
        for fault in faults
    ]
