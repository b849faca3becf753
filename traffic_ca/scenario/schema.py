"""The keys of a scenario file, and their types.

Most keys follow from the declared options (see `traffic_ca.options`). Those written out here take tables.
A file may leave to its base whatever it does not change, so every key is optional. Ranges and
choices are checked by the values that the keys become (`Delay`, `Elastic`, the options of `assign`).
"""

from functools import reduce
from operator import or_
from pathlib import Path
from typing import Annotated, Any, Literal, is_typeddict

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    create_model,
)

from traffic_ca.assignment.options import OutputOptions
from traffic_ca.demand.options import EstimationOptions, GravityOptions
from traffic_ca.equilibrium.options import FixedDemandOptions
from traffic_ca.errors import InputError
from traffic_ca.io import catalogue
from traffic_ca.io.files.system import expanded
from traffic_ca.io.options import DemandFileOptions, NetworkFileOptions, TextOptions
from traffic_ca.network.delay_functions import FUNCTIONS
from traffic_ca.network.options import WeightOptions, ZoneOptions
from traffic_ca.options.declaration import Option, declared
from traffic_ca.scenario.options import SearchOptions, SolverTableOptions

FORMAT_VERSION = 1


def _beside_the_scenario(name: str, info: ValidationInfo) -> Path:
    try:
        path = Path(str(info.context), expanded(name.replace("\\", "/"))).resolve()
        path.exists()  # raises for a name that no file could have
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{name!r:.80} cannot be used as a file's name. Correct it.") from None
    return path


def _file_or_benchmark(name: str, info: ValidationInfo) -> Path | str:
    path = _beside_the_scenario(name, info)
    return name if not path.exists() and catalogue.find(name) else path


def _nothing(switch: bool) -> None:
    if switch:
        raise ValueError("Input should be false")


Name = Annotated[str, Field(min_length=1)]
File = Annotated[Name, AfterValidator(_beside_the_scenario)]
FileOrBenchmark = Annotated[Name, AfterValidator(_file_or_benchmark)]
Factor = Annotated[float, Field(ge=0)]
Id = int | float | str
Value = bool | int | float | str
Where = dict[str, Value | list[Value]]
Off = Annotated[bool, AfterValidator(_nothing)]  # `false` takes back what a base has set


class Section(BaseModel):
    """A table of a TOML file."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def keys_of(*groups: Any, without: Any = None) -> Any:
    """A base class with a key for each option of these groups that a file can give."""
    options = {name: option for group in groups for name, option in declared(group).items()}
    left_out = declared(without) if without else {}
    keys: dict[str, Any] = {
        name: (_key_type(option), None)
        for name, option in options.items()
        if option.written_types and name not in left_out
    }
    return create_model("Keys", __base__=Section, **keys)


def _key_type(option: Option) -> Any:
    kinds = [
        File if kind is Path else keys_of(kind) if is_typeddict(kind) else kind
        for kind in option.written_types
    ]
    can_be_taken_back = option.default is None and bool not in kinds
    return reduce(or_, [*kinds, *[Off] * can_be_taken_back, None])


TextKeys: Any = keys_of(TextOptions)
NetworkKeys: Any = keys_of(NetworkFileOptions, without=WeightOptions)
GravityKeys: Any = keys_of(GravityOptions)
SearchKeys: Any = keys_of(SearchOptions)
EstimationKeys: Any = keys_of(EstimationOptions)
DemandKeys: Any = keys_of(DemandFileOptions)
ModelKeys: Any = keys_of(FixedDemandOptions, without=ZoneOptions)
"""The options that change the problem. They may stand in [model] or in [solver]."""
SolverKeys: Any = keys_of(SolverTableOptions, without=ZoneOptions)
OutputKeys: Any = keys_of(OutputOptions)


DelayName: Any = Literal[tuple(FUNCTIONS)]


class DelayTable(Section):
    function: DelayName | None = None
    where: Where | None = None
    alpha: float | None = None
    beta: float | None = None
    points: list[list[float]] | None = None


class NetworkTable(NetworkKeys):
    links: FileOrBenchmark | None = None
    delay: DelayTable | list[DelayTable] | Off | None = None


class GravityTable(GravityKeys):
    intrazonal: float | bool | None = None


class ClassTable(DemandKeys):
    name: Name | None = None
    demand: FileOrBenchmark | Off | None = None
    trip_ends: File | Off | None = None
    gravity: GravityTable | Off | None = None
    scale: Factor | None = None
    pce: float | None = None
    toll_weight: float | None = None
    value_of_time: float | None = None
    distance_weight: float | None = None
    toll_column: str | None = None
    banned: Where | Off | None = None
    mode: str | Off | None = None


class EditTable(Section):
    where: Where | None = None
    turn: Where | None = None
    close: bool | None = None
    set: dict[str, Value] | None = None
    scale: dict[str, Factor] | None = None
    add: dict[str, Value] | list[dict[str, Value]] | None = None


class RouteChoiceTable(Section):
    model: Literal["logit"] | None = None
    theta: float | None = None
    routes: Literal["dial", "equilibrium"] | None = None


class MatrixTable(TextKeys):
    file: File
    matrix: str | None = None


def is_by_class(value: Any) -> bool:
    """Whether a value is a table with class names for keys, and not one that says how to read a file."""
    return isinstance(value, dict) and not value.keys() & MatrixTable.model_fields.keys()


ReferenceCost = Annotated[
    Annotated[dict[str, float | File | MatrixTable], Tag("by class")]
    | Annotated[float | File | MatrixTable | Off, Tag("for all")],
    Discriminator(lambda value: "by class" if is_by_class(value) else "for all"),
]


class ElasticTable(Section):
    function: Literal["linear", "power", "exponential"] | None = None
    intercept: float | File | MatrixTable | None = None
    slope: float | File | MatrixTable | None = None
    elasticity: float | File | MatrixTable | None = None
    sensitivity: float | File | MatrixTable | None = None
    reference_cost: ReferenceCost | None = None


class JunctionsTable(Section):
    period_hours: float | None = None
    give_way_capacity: float | None = None


class ModelTable(ModelKeys):
    demand_scale: Factor | None = None
    route_choice: RouteChoiceTable | Off | None = None
    elastic: ElasticTable | Off | None = None
    junctions: JunctionsTable | Off | None = None


class SelectLinkTable(Section):
    links: list[Id | list[Id]] | None = None
    where: Where | None = None
    mode: Literal["any", "all"] | None = None


class CountsTable(TextKeys):
    file: File
    sheet: str | None = None


class OutputsTable(OutputKeys):
    select_link: dict[str, list[Id | list[Id]] | SelectLinkTable | Off] | Off | None = None
    counts: File | CountsTable | Off | None = None


class SweepTable(Section):
    name: Name | None = None
    key: Name | None = None
    where: Where | None = None
    set: Name | None = None
    scale: Name | None = None
    values: Annotated[list[Value], Field(min_length=1)] | None = None
    close_each: Where | None = None
    by: Name | None = None


class DesignTable(Section):
    where: Where | None = None
    change: Name
    min: float | None = None
    max: float
    cost: float | Name | None = None
    cost_power: float | None = None
    by: Name | None = None


class ScenarioFile(Section):
    format_version: Annotated[int, Field(ge=1)] | None = None
    base: File | None = None
    network: NetworkTable | None = None
    classes: list[ClassTable] | None = None
    edits: list[EditTable] | None = None
    model: ModelTable | None = None
    solver: SolverKeys | None = None
    outputs: OutputsTable | None = None
    estimation: EstimationKeys | None = None
    sweep: list[SweepTable] | None = None
    design: list[DesignTable] | None = None
    optimize: SearchKeys | None = None
