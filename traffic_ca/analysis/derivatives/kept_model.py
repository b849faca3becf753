"""What a run keeps of its input so that it can be differentiated later, and which models can be."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from traffic_ca.compiled import Threads
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.gravity import has_gravity
from traffic_ca.equilibrium.demand_functions import DemandFunction
from traffic_ca.equilibrium.formulation.formulation import Formulation, formulate
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.errors import InputError
from traffic_ca.network.network import Network
from traffic_ca.options.declaration import part_of


def uncovered(network: Network, classes: Sequence[UserClass], model: ModelOptions) -> list[str]:
    """The parts of this model for which derivatives are not available."""
    parts = {
        "logit route choice": model["route_choice"] is not None,
        "junction costs": network.junctions is not None,
        "a gravity model": has_gravity(classes),
    }
    return [name for name, is_used in parts.items() if is_used]


def refuse_uncovered(network: Network, classes: Sequence[UserClass], model: ModelOptions) -> None:
    if used := uncovered(network, classes, model):
        raise InputError(f"Sensitivities are not supported with {' or '.join(used)}. Leave one out.")


@dataclass(eq=False)
class KeptModel:
    """A run's input, from which its problem is formulated again. It refers to the input, and copies none."""

    network: Network
    classes: Sequence[UserClass]
    model: ModelOptions
    parts: int  # with the same, the OD pairs come in the order of `elastic`
    elastic: DemandFunction | None  # which holds the reference costs
    threads: int
    solved: Any = field(default=None, init=False)  # what `solving_on.linearised` has found

    @classmethod
    def of(cls, formulation: Formulation, parts: int) -> "KeptModel":
        problem, model = formulation.problem, part_of(ModelOptions, formulation.model)
        given = formulation.network, formulation.classes, model
        return cls(*given, parts, problem.elastic, problem.threads.count)

    def formulate(self) -> Formulation:
        """The run's problem again. Its threads end when it is let go."""
        refuse_uncovered(self.network, self.classes, self.model)
        again = formulate(self.network, self.classes, self.model, Threads(self.threads), self.parts)
        return replace(again, problem=replace(again.problem, elastic=self.elastic))

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out the solution; and all of the model, if it has a function that cannot go, as a lambda."""
        try:
            pickle.dumps([self.network.delay, self.model])
        except (pickle.PicklingError, AttributeError, TypeError):
            return type(None), ()
        return KeptModel, tuple(value for name, value in vars(self).items() if name != "solved")
