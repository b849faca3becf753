"""The options that say what is solved, and how. See `traffic_ca.options`."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from traffic_ca.errors import InputError
from traffic_ca.network.options import OverridableOptions
from traffic_ca.options.declaration import Option
from traffic_ca.options.values import amount, instance, positive, whole

if TYPE_CHECKING:
    from traffic_ca.ca.loop import StepRule
    from traffic_ca.ca.methods import PhiChoice
    from traffic_ca.demand.classes import Logit
    from traffic_ca.demand.elastic import Elastic

MOST_THREADS = 1024
REFUSED_TOGETHER = [
    ("junction costs", "logit route choice"),
    ("junction costs", "elastic demand"),
    ("junction costs", "the system optimum"),
    ("logit route choice", "the system optimum"),
]


class FixedDemandOptions(OverridableOptions, total=False):
    """The part of the model that link flows alone can be checked against."""

    unreachable: Annotated[
        Literal["error", "skip"], Option("Refuse trips with no route, or count them.", default="error")
    ]
    objective: Annotated[
        Literal["user", "system"], Option("User equilibrium or system optimum.", default="user")
    ]
    system_tolls: Annotated[
        Literal["count", "ignore"] | None,
        Option("Whether tolls are costs in the system optimum.", unset="count, with a warning"),
    ]


class ModelOptions(FixedDemandOptions, total=False):
    """What is solved."""

    elastic: Annotated[
        "Elastic | None",
        Option("Demand that falls as its cost rises.", check=partial(instance, of="Elastic")),
    ]
    route_choice: Annotated[
        "Logit | None", Option("Stochastic route choice.", check=partial(instance, of="Logit"))
    ]


def _share(name: str, value: float) -> float:
    if positive(name, value) > 1:
        raise InputError(f"{name} is {value}. Use a share of at most 1.")
    return value


class MethodParameters(TypedDict, total=False):
    """The parameters of the methods and the step rules. Their defaults are in `methods.py`."""

    gamma: Annotated[float, Option("The subproblem's scale. Larger is bolder.", check=positive)]
    inner_steps: Annotated[int, Option("Steps spent on each subproblem.", check=partial(whole, least=1))]
    origin_share: Annotated[float, Option("Share of origins rerouted per iteration.", check=_share)]
    armijo_alpha: Annotated[float, Option("Share of the predicted descent to demand.", check=positive)]
    armijo_beta: Annotated[float, Option("Factor by which a refused step shrinks.", check=positive)]
    relaxation: Annotated[float, Option("The relaxation rule's factor, under 2.", check=positive)]


class ThreadOptions(TypedDict, total=False):
    threads: Annotated[
        int | None,
        Option(
            "The number of threads. Results do not depend on it.",
            unset="all cores",
            check=partial(whole, least=1, most=MOST_THREADS),
        ),
    ]


class TuningOptions(ThreadOptions, total=False):
    """When to stop, and how to adjust a method."""

    gap: Annotated[float, Option("Stop at this relative gap.", default=1e-6, check=amount)]
    max_iterations: Annotated[int, Option("Stop after this many iterations.", default=1000, check=whole)]
    max_seconds: Annotated[float | None, Option("Stop after solving for this long.", check=amount)]
    step: Annotated[
        "str | StepRule | None",
        Option(
            "The step rule: exact, armijo, relaxation or divergent.",
            unset="the method's",
            written=str,
            metavar="RULE",
        ),
    ]
    parameters: Annotated[
        Mapping[str, float] | None,
        Option("Parameters of the method and its step rule, by name.", written=MethodParameters),
    ]


class SolverOptions(TuningOptions, total=False):
    """How the model is solved."""

    method: Annotated[
        str,
        Option(
            "One of truncated-newton, frank-wolfe, conjugate-frank-wolfe, biconjugate-frank-wolfe, msa, "
            "truncated-frank-wolfe, regularized-frank-wolfe, gradient-projection, "
            "scaled-gradient-projection and proximal-point.",
            default="truncated-newton",
            metavar="NAME",
        ),
    ]
    phi: Annotated[
        "PhiChoice | None",
        Option("Your own separable Φ on the link flows, as for ca.minimize.", unset="the method's"),
    ]


def refuse_combinations(model: ModelOptions, has_junctions: bool) -> None:
    """Raise an InputError if the model has two parts that do not work together."""
    parts = {
        "junction costs": has_junctions,
        "logit route choice": model["route_choice"],
        "elastic demand": model["elastic"],
        "the system optimum": model["objective"] == "system",
    }
    for one, other in REFUSED_TOGETHER:
        if parts[one] and parts[other]:
            raise InputError(f"The combination of {one} and {other} is not supported. Leave one out.")
