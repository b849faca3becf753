"""The options of a network. See `traffic_ca.options`."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from traffic_ca.errors import InputError
from traffic_ca.network.junctions import Junctions
from traffic_ca.options.declaration import Option
from traffic_ca.options.values import amount, instance, positive
from traffic_ca.tables.crs import crs_name
from traffic_ca.tables.units import unit_name

if TYPE_CHECKING:  # it loads NumPy and pandas, which --help must not
    import pandas as pd

    from traffic_ca.network.delay import Delay


def _u_turns(name: str, value: Any) -> str | float:
    if isinstance(value, str) and value not in ("allow", "ban"):
        raise InputError(f'{name} is {value!r}. Use "allow", "ban", or a penalty.')
    return value if isinstance(value, str) else amount(name, value)


def mode_name(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} is {value!r}. Use the letter or the name of a mode, such as c or truck.")
    return value.strip()


def _unit(name: str, value: Any) -> str:
    return unit_name(name.removesuffix("_unit"), value)


class WeightOptions(TypedDict, total=False):
    """The weights of the generalised cost. `demand/weights.py` resolves them for each class."""

    toll_weight: Annotated[float | None, Option("Cost of one unit of toll, in time units.", check=amount)]
    distance_weight: Annotated[
        float | None, Option("Cost of one unit of length, in time units.", check=amount)
    ]


class ZoneOptions(TypedDict, total=False):
    block_zones: Annotated[
        bool | None, Option("Keep routes from passing through zones.", unset="as the files say")
    ]


class OverridableOptions(WeightOptions, ZoneOptions, total=False):
    """The options of a network that `assign` may override for one run."""

    junctions: Annotated[
        "Junctions | None", Option("Give-way junction costs.", check=partial(instance, of="Junctions"))
    ]


class StoredOptions(OverridableOptions, total=False):
    """The options that a network keeps as attributes, and that `Network.replace` can change."""

    u_turns: Annotated[
        str | float,
        Option(
            "The rule for U-turns: allow, ban or a penalty.",
            default="allow",
            check=_u_turns,
            written=Literal["allow", "ban"] | float,
            metavar="RULE",
        ),
    ]
    mode: Annotated[
        str | None,
        Option(
            "The letter or name that a link's or turn's list of modes must hold.",
            unset="the format's car",
            check=mode_name,
            metavar="NAME",
        ),
    ]
    crs: Annotated[
        Any,
        Option(
            "The coordinates' system, such as EPSG:4326.",
            check=lambda _, value: crs_name(value),
            written=str | int,
            metavar="CRS",
        ),
    ]
    time_unit: Annotated[
        str,
        Option(
            "The unit of times: seconds, minutes or hours.", default="minutes", check=_unit, metavar="UNIT"
        ),
    ]
    length_unit: Annotated[
        str | None, Option("The unit of lengths: m, km, ft or mi.", check=_unit, metavar="UNIT")
    ]
    period_hours: Annotated[
        float, Option("Hours that the demand covers. Scales capacities.", default=1.0, check=positive)
    ]
    delay: Annotated[
        "Delay | Sequence[Delay] | None",
        Option("A Delay, or a list in which later ones override earlier.", unset="BPR on every link"),
    ]


class ColumnOptions(TypedDict, total=False):
    """Which of a user's columns is which, in a network's tables and in a demand's."""

    columns: Annotated[
        Mapping[str, str | None] | None,
        Option(
            "Read your columns as ours, such as CAP_PM as capacity. An empty name says that there is none.",
            written=dict[str, str],
            metavar="NAME=YOURS",
        ),
    ]


class NetworkOptions(ColumnOptions, StoredOptions, total=False):
    """The options of `Network`."""

    speed_unit: Annotated[
        str | None, Option("The unit of speeds: km/h, mph, m/s, ft/s or ft/min.", check=_unit, metavar="UNIT")
    ]
    capacity_per: Annotated[
        Literal["lane", "link"] | None,
        Option("Whether capacity is multiplied by lanes.", unset="lane in GMNS, and else link"),
    ]
    link_defaults: Annotated[
        "str | PathLike[str] | pd.DataFrame | None",
        Option(
            "A table that fills empty or zero capacities, lanes, speeds, alphas and betas, by road class.",
            written=Path,
            metavar="FILE",
        ),
    ]
