"""The options that commands share. A command takes a whole group as one parameter.

An option left at None is not passed on, so each default lives in the library alone.
"""

import csv
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from traffic_ca.errors import InputError

if TYPE_CHECKING:
    from traffic_ca.demand.demand import Demand
    from traffic_ca.network.network import Network


def panel(title: str) -> Any:
    """A maker of options that --help lists under this title."""

    def option(text: str, *flags: str, metavar: str | None = None, default: str | None = None) -> Any:
        text += f" [dim]Default: {default}.[/dim]" if default else ""
        return typer.Option(*flags, help=text, metavar=metavar, show_default=False, rich_help_panel=title)

    return option


_input, _model, _solver, _tuning = map(panel, ["Input", "Model", "Solver", "Method parameters"])

NetworkSource = Annotated[
    str, typer.Argument(metavar="NETWORK", help="A network file, a GMNS folder or a benchmark's name.")
]
DemandSource = Annotated[
    str | None,
    typer.Argument(metavar="DEMAND", help="A demand file. A folder or a benchmark may supply its own."),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Do not show progress.")]
Threads = Annotated[int | None, _solver("Results do not depend on their number.", default="all cores")]


def given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def listed(flag: str, items: list[str]) -> list[str]:
    """The entries of a repeatable, comma-separated option. One that holds a comma goes in double quotes."""
    rows = csv.reader((" ".join(item.splitlines()) for item in items), skipinitialspace=True)
    entries = [entry.strip() for row in rows for entry in row if entry.strip()]
    if not entries:
        raise InputError(f"{flag} is empty. List its entries with commas between them.")
    return entries


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _pairs(flag: str, items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} is {item!r}. Write it as NAME=VALUE, such as capacity=CAP_PM.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} as both {pairs[name]!r} and {value!r}. Keep one.")
    return pairs


@dataclass(frozen=True)
class Reading:
    """How to read the network and the demand."""

    nodes: Annotated[Path | None, _input("Node coordinates and centroids.", metavar="FILE")] = None
    turns: Annotated[Path | None, _input("Turn bans and penalties.", metavar="FILE")] = None
    u_turns: Annotated[str | None, _input("allow, ban or a penalty.", metavar="RULE", default="allow")] = None
    movements: Annotated[
        bool | None,
        _input("Apply a GMNS folder's movement.csv.", "--movements/--no-movements", default="apply"),
    ] = None
    matrix: Annotated[str | None, _input("The demand's OMX matrix, sheet or column.", metavar="NAME")] = None
    crs: Annotated[
        str | None, _input("The coordinates' system, such as EPSG:4326.", "--crs", metavar="CRS")
    ] = None
    columns: Annotated[
        list[str] | None,
        _input("Map a column: capacity=CAP_PM. Repeatable.", "--column", metavar="NAME=YOURS"),
    ] = None
    lookup: Annotated[str | None, _input("The OMX lookup that holds the zone ids.", metavar="NAME")] = None
    layer: Annotated[str | None, _input("The links' layer in a GeoPackage.", metavar="NAME")] = None
    sheet: Annotated[str | None, _input("The links' sheet in a workbook.", metavar="NAME")] = None
    encoding: Annotated[str | None, _input("Of text files, such as cp1250.", metavar="NAME")] = None
    decimal: Annotated[str | None, _input("The decimal mark: a point or a comma.", metavar="MARK")] = None
    time_unit: Annotated[
        str | None, _input("seconds, minutes or hours.", metavar="UNIT", default="minutes")
    ] = None
    length_unit: Annotated[str | None, _input("m, km, ft or mi.", metavar="UNIT")] = None
    speed_unit: Annotated[str | None, _input("km/h, mph, m/s, ft/s or ft/min.", metavar="UNIT")] = None
    period_hours: Annotated[
        float | None, _input("Hours that the demand covers. Scales capacities.", default="1")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The keyword arguments of `read_inputs`."""
        values = given(**asdict(self))
        if self.u_turns is not None:
            values["u_turns"] = _number_or_word(self.u_turns)
        if self.columns:
            values["columns"] = _pairs("--column", self.columns)
        return values

    def read(self, network: str, demand: str | None) -> tuple["Network", "Demand"]:
        from traffic_ca.io.readers import read_inputs

        return read_inputs(network, demand, **self.keywords())


@dataclass(frozen=True)
class Modelling:
    """What is solved."""

    toll_weight: Annotated[float | None, _model("Cost of one unit of toll, in time units.")] = None
    distance_weight: Annotated[float | None, _model("Cost of one unit of length, in time units.")] = None
    block_zones: Annotated[
        bool | None,
        _model(
            "Keep routes from passing through zones.",
            "--block-zones/--no-block-zones",
            default="as the files say",
        ),
    ] = None
    unreachable: Annotated[
        Literal["error", "skip"] | None, _model("Refuse trips with no route, or count them.", default="error")
    ] = None
    objective: Annotated[
        Literal["user", "system"] | None, _model("User equilibrium or system optimum.", default="user")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Keyword arguments of `assign`, `verify`, `compare` and `validate`."""
        return given(**asdict(self))


@dataclass(frozen=True)
class Solving:
    """When to stop, and the parameters of the method."""

    gap: Annotated[float | None, _solver("Stop at this relative gap.", default="1e-6")] = None
    max_iterations: Annotated[int | None, _solver("Stop after this many iterations.", default="1000")] = None
    max_seconds: Annotated[float | None, _solver("Stop after solving for this long.")] = None
    threads: Threads = None
    step: Annotated[
        str | None, _solver("exact, armijo, relaxation or divergent.", metavar="RULE", default="the method's")
    ] = None
    warm_start: Annotated[Path | None, _solver("Start from an earlier run's folder.", metavar="RUN")] = None
    gamma: Annotated[float | None, _tuning("The subproblem's scale. Larger is bolder.")] = None
    inner_steps: Annotated[int | None, _tuning("Steps spent on each subproblem.")] = None
    origin_share: Annotated[float | None, _tuning("Share of origins rerouted per iteration.")] = None
    armijo_alpha: Annotated[float | None, _tuning("Share of the predicted descent to demand.")] = None
    armijo_beta: Annotated[float | None, _tuning("Factor by which a refused step shrinks.")] = None
    relaxation: Annotated[float | None, _tuning("The relaxation rule's factor, under 2.")] = None

    def keywords(self) -> dict[str, Any]:
        """Keyword arguments of `assign` and `compare`."""
        values = given(**asdict(self))
        names = ["gamma", "inner_steps", "origin_share", "armijo_alpha", "armijo_beta", "relaxation"]
        parameters = {name: values.pop(name) for name in names if name in values}
        return values | ({"parameters": parameters} if parameters else {})
