"""What a format's reader hands over. `building.py` makes the Network or the Demand of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from traffic_ca.demand.matrix import TripList
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import simple
from traffic_ca.tables.table import Table

SHEET_NAMES = {
    "zones": ("zones", "zone", "taz", "tazs"),
    "trip ends": ("tripends",),
    "counts": ("counts",),
    "link defaults": ("linkdefaults",),
}
"""The tables that are found among several sheets or layers by their names, as `simple` writes them."""


@dataclass(frozen=True)
class Unused:
    """Something that a file holds and that is not read. The user is warned of it."""

    what: str
    """It follows the words "also holds", as in "3 delay functions"."""
    unless: str | None = None
    """The `setting` with which it would be read, if there is one."""


@dataclass(frozen=True)
class NetworkParts:
    """A network as its files give it, before the user's options are applied."""

    links: Table
    nodes: Table | None = None
    """The user's `nodes` take the place of these."""
    turns: Table | None = None
    """The user's `turns` are laid over these."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The `NetworkOptions` that the files state. The user's prevail, and in `columns` role by role."""
    warnings: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    """Like the warnings, only needed for what the tables do not carry themselves."""
    unused: tuple[Unused, ...] = ()
    finish: Callable[[Network], Network] | None = None
    """A last step, for what takes a built network. It is skipped if there are faults, and may raise some."""
    zones: Table | None = None
    """A table of zones, for those that the nodes do not declare. The user's `zones` replace it."""


@dataclass(frozen=True)
class DemandParts:
    """A demand as its file gives it."""

    trips: Table | TripList
    """A Table is a list of OD pairs or a square matrix, and the user's `columns` apply to it."""
    column: str | None = None
    """The table's column of trips, if the option `matrix` chose one."""
    unused: tuple[Unused, ...] = ()


def demand_table(file: InputFile, read_table: Callable[[InputFile], Table]) -> DemandParts:
    """A plain table as a demand. The option `matrix` names its column of trips."""
    column = file.options.get("matrix")
    if column is not None:
        file = file.with_options(columns={**(file.options.get("columns") or {}), "trips": column})
    return DemandParts(read_table(file), column)


def unused_sheets(file: InputFile, sheets: Sequence[str], kinds: Iterable[str]) -> tuple[Unused, ...]:
    """The sheets or layers named for one of these `kinds` ("nodes", "turns") that the user did not give."""
    return tuple(
        Unused(repr(sheet), setting(kind, file.name))
        for kind in kinds
        if kind not in file.options
        for sheet in sheets
        if simple(sheet) in (kind, kind.removesuffix("s"))
    )


def named_sheet(file: InputFile, sheets: Iterable[str]) -> str | None:
    """The only one of these sheets or layers that is named for the wanted table, if there is one."""
    names = [sheet for sheet in sheets if simple(sheet) in SHEET_NAMES.get(str(file.wanted), ())]
    return names[0] if len(names) == 1 else None
