"""The user's choice of a delay function. The functions themselves are in delay_functions/."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from traffic_ca.errors import InputError, did_you_mean
from traffic_ca.network.delay_functions import FUNCTIONS
from traffic_ca.network.delay_functions.curve import Curve
from traffic_ca.network.delay_functions.user_defined import UserDefined
from traffic_ca.options.values import amount


@dataclass(frozen=True)
class Delay:
    """A volume-delay function, and the links to which it applies.

    A network takes one, or a list in which later ones override earlier. Other links use BPR.

    Parameters
    ----------
    function
        "bpr", "conical", "akcelik", "table", or your own `f(flow, capacity, free_flow_time)`, which
        returns a time that does not fall as flow rises.
    where
        Chooses links by their columns, as in `{"link_type": "motorway"}`. By default, all links.
    alpha
        α of "bpr" and "conical", or the delay parameter J of "akcelik". By default, the links' column.
    beta
        The exponent of "bpr". By default, the links' column.
    points
        For "table": two or more [v/c, time / free-flow time], with v/c rising from 0.

    Examples
    --------
    >>> links = pd.DataFrame({"from_node": [1], "to_node": [2], "free_flow_time": [10], "capacity": [900]})
    >>> network = tca.Network(links, delay=tca.Delay("conical", alpha=4))
    >>> network.delay[0].name
    'conical'
    """

    function: str | Callable[[float, float, float], float] = "bpr"
    _: KW_ONLY
    where: Mapping[str, Any] | None = None
    alpha: float | None = None
    beta: float | None = None
    points: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function) and self.function not in list(FUNCTIONS):
            hint = did_you_mean(self.name, FUNCTIONS)
            raise InputError(f"There is no delay function {self.name!r}. {hint}")
        for parameter in ("alpha", "beta", "points"):
            value = getattr(self, parameter)
            if value is not None and parameter not in self.kind.parameters:
                raise InputError(f"The delay function {self.name} takes no {parameter}. Leave it out.")
            if value is not None and parameter != "points":
                amount(f"{parameter} of the delay function {self.name}", value)
        self.kind.check(given_fields(self))

    @property
    def name(self) -> str:
        """The function's name, as messages and a run's summary give it."""
        return str(getattr(self.function, "__name__", self.function))

    @property
    def kind(self) -> type[Curve]:
        """The class that computes the function. Its `parameters` are the keywords that it takes."""
        return UserDefined if callable(self.function) else FUNCTIONS[self.function]


def given_fields(delay: Delay) -> dict[str, Any]:
    """The fields of a Delay that are not None."""
    return {name: value for name, value in vars(delay).items() if value is not None}
