"""The keys of a scenario file, and their types.

A file may leave to its base whatever it does not change, so every key is optional here. Ranges and
choices are checked by the values that the keys become (`Delay`, `Elastic`, the options of `assign`).
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field, Tag, ValidationInfo

from traffic_ca.errors import InputError
from traffic_ca.io import catalogue

FORMAT_VERSION = 1


def _beside_the_scenario(name: str, info: ValidationInfo) -> Path:
    try:
        path = Path(str(info.context), Path(name.replace("\\", "/")).expanduser()).resolve()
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


Text = Annotated[str, Field(min_length=1)]
File = Annotated[Text, AfterValidator(_beside_the_scenario)]
Source = Annotated[Text, AfterValidator(_file_or_benchmark)]
Factor = Annotated[float, Field(ge=0)]
Id = int | float | str
Value = bool | int | float | str
Where = dict[str, Value | list[Value]]
Off = Annotated[bool, AfterValidator(_nothing)]  # `false` takes back what a base has set


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class Spelling(Table):
    """How to read a table that does not say so itself."""

    encoding: str | Off | None = None
    decimal: str | Off | None = None


class DelayTable(Table):
    function: Literal["bpr", "conical", "akcelik", "table"] | None = None
    where: Where | None = None
    alpha: float | None = None
    beta: float | None = None
    points: list[list[float]] | None = None


class NetworkTable(Spelling):
    links: Source | None = None
    nodes: File | Off | None = None
    turns: File | Off | None = None
    movements: bool | None = None
    columns: dict[str, str] | Off | None = None
    layer: str | Off | None = None
    sheet: str | Off | None = None
    crs: str | int | None = None
    block_zones: bool | None = None
    u_turns: Literal["allow", "ban"] | float | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    period_hours: float | None = None
    delay: DelayTable | list[DelayTable] | Off | None = None


class ClassTable(Spelling):
    name: Text | None = None
    demand: Source | None = None
    matrix: str | Off | None = None
    lookup: str | Off | None = None
    columns: dict[str, str] | Off | None = None
    scale: Factor | None = None
    pce: float | None = None
    toll_weight: float | None = None
    value_of_time: float | None = None
    distance_weight: float | None = None
    toll_column: str | None = None
    banned: Where | Off | None = None


class EditTable(Table):
    where: Where | None = None
    close: bool | None = None
    set: dict[str, Value] | None = None
    scale: dict[str, Factor] | None = None
    add: dict[str, Value] | list[dict[str, Value]] | None = None


class RouteChoiceTable(Table):
    model: Literal["logit"] | None = None
    theta: float | None = None


class MatrixTable(Spelling):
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


class ElasticTable(Table):
    function: Literal["linear", "power", "exponential"] | None = None
    intercept: float | File | MatrixTable | None = None
    slope: float | File | MatrixTable | None = None
    elasticity: float | File | MatrixTable | None = None
    sensitivity: float | File | MatrixTable | None = None
    reference_cost: ReferenceCost | None = None


class JunctionsTable(Table):
    period_hours: float | None = None
    give_way_capacity: float | None = None


class ModelFlags(Table):
    """Flags of `assign` that change the problem. They may stand in [model] or in [solver]."""

    objective: Literal["user", "system"] | None = None
    unreachable: Literal["error", "skip"] | None = None
    toll_weight: float | Off | None = None
    distance_weight: float | Off | None = None


class ModelTable(ModelFlags):
    demand_scale: Factor | None = None
    route_choice: RouteChoiceTable | Off | None = None
    elastic: ElasticTable | Off | None = None
    junctions: JunctionsTable | Off | None = None


class ParametersTable(Table):
    gamma: float | None = None
    inner_steps: int | None = None
    origin_share: float | None = None
    armijo_alpha: float | None = None
    armijo_beta: float | None = None
    relaxation: float | None = None


class SolverTable(ModelFlags):
    method: str | None = None
    step: str | Off | None = None
    parameters: ParametersTable | Off | None = None
    gap: float | None = None
    max_iterations: int | None = None
    max_seconds: float | Off | None = None
    threads: int | None = None
    warm_start: File | Off | None = None


class SelectLinkTable(Table):
    links: list[Id | list[Id]] | None = None
    where: Where | None = None
    mode: Literal["any", "all"] | None = None


class CountsTable(Spelling):
    file: File
    sheet: str | None = None


class OutputsTable(Table):
    skims: bool | None = None
    select_link: dict[str, list[Id | list[Id]] | SelectLinkTable | Off] | Off | None = None
    turn_flows: bool | list[Id] | None = None
    counts: File | CountsTable | Off | None = None


class SweepTable(Table):
    name: Text | None = None
    key: Text | None = None
    where: Where | None = None
    set: Text | None = None
    scale: Text | None = None
    values: Annotated[list[Value], Field(min_length=1)] | None = None
    close_each: Where | None = None
    by: Text | None = None


class ScenarioFile(Table):
    format_version: Annotated[int, Field(ge=1)] | None = None
    base: File | None = None
    network: NetworkTable | None = None
    classes: list[ClassTable] | None = None
    edits: list[EditTable] | None = None
    model: ModelTable | None = None
    solver: SolverTable | None = None
    outputs: OutputsTable | None = None
    sweep: list[SweepTable] | None = None
