"""The options for reading files. See `traffic_ca.options`."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from traffic_ca.errors import InputError
from traffic_ca.network.options import ColumnOptions, NetworkOptions
from traffic_ca.options.declaration import Option
from traffic_ca.options.values import whole

if TYPE_CHECKING:
    import pandas as pd

# A network's options that GeoPackage and GMNS have no field for. `convert` adds them to its files.
OPTIONS_IN_FILES = (
    "time_unit",
    "length_unit",
    "period_hours",
    "toll_weight",
    "distance_weight",
    "u_turns",
    "mode",
)


def decimal_mark(name: str, value: Any) -> str | None:
    if value not in (None, ".", ","):
        raise InputError(f'{name} is {value!r}. Use "." or ",".')
    return value


class TextOptions(TypedDict, total=False):
    """How to read text files: their encoding and their decimal mark."""

    encoding: Annotated[str | None, Option("The encoding of text files, such as cp1250.", metavar="NAME")]
    decimal: Annotated[
        str | None, Option("The decimal mark: a point or a comma.", check=decimal_mark, metavar="MARK")
    ]


class NetworkPartOptions(TypedDict, total=False):
    """Where the parts of a network are."""

    nodes: Annotated[
        "str | PathLike[str] | pd.DataFrame | None",
        Option("A table of node coordinates and centroids.", written=Path, metavar="FILE"),
    ]
    turns: Annotated[
        "str | PathLike[str] | pd.DataFrame | None",
        Option("A table of turn bans and penalties.", written=Path, metavar="FILE"),
    ]
    zones: Annotated[
        "str | PathLike[str] | pd.DataFrame | None",
        Option("Zones as points or polygons, tied in by generated connectors.", written=Path, metavar="FILE"),
    ]
    connectors: Annotated[
        int | None,
        Option(
            "The nodes that each of these zones is tied to.",
            unset="2",
            check=partial(whole, least=1),
            metavar="N",
        ),
    ]
    movements: Annotated[bool | None, Option("Apply a GMNS folder's movement.csv.", unset="apply")]
    layer: Annotated[str | None, Option("The links' layer in a GeoPackage.", metavar="NAME")]
    sheet: Annotated[str | None, Option("The links' sheet in a workbook.", metavar="NAME")]


class NetworkFileOptions(NetworkPartOptions, NetworkOptions, TextOptions, total=False):
    """The options of `read_network`."""


class DemandFileOptions(ColumnOptions, TextOptions, total=False):
    """The options of `read_demand`."""

    matrix: Annotated[str | None, Option("The demand's OMX matrix, sheet or column.", metavar="NAME")]
    lookup: Annotated[str | None, Option("The OMX lookup that holds the zone ids.", metavar="NAME")]


class ReadingOptions(NetworkFileOptions, DemandFileOptions, total=False):
    """The options for reading a network and its demand together."""
