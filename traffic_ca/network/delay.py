"""Which delay function holds on which links."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from traffic_ca.errors import Finding, InputError, did_you_mean, shown
from traffic_ca.network import delay_functions as curves
from traffic_ca.network.network import Network
from traffic_ca.options.values import amount
from traffic_ca.tables.faults import Faults

_TRIED = np.append(
    np.linspace(0, 2, 41), np.linspace(2.5, 10, 16)
)  # the v/c at which a user's own is checked


@dataclass(frozen=True)
class Delay:
    """A delay function for the links that `where` chooses, or for all. A later one overrides an earlier.

    `function` is "bpr", "conical", "akcelik", "table", or your own f(flow, capacity, free_flow_time).
    `alpha` and `beta` default to the links' columns. `points` are a table's [v/c, time / free-flow time].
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
        if self.function == "table":
            _checked_points(self.points)

    @property
    def name(self) -> str:
        return str(getattr(self.function, "__name__", self.function))

    @property
    def kind(self) -> "Kind":
        return Kind((), _own) if callable(self.function) else FUNCTIONS[self.function]


@dataclass(frozen=True)
class Chosen:
    """The links that one Delay governs."""

    network: Network
    delay: Delay
    rows: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        """The Delay's own parameter, or else the links' column."""
        if (own := getattr(self.delay, name, None)) is not None:
            return np.full(len(self.rows), own, float)
        return self.network.links[name].to_numpy(float)[self.rows]

    def only(self, kept: np.ndarray) -> "Chosen":
        return replace(self, rows=self.rows[kept])

    def refuse(self, faulty: Any, describe: Callable[[int], str]) -> None:
        faults, rows = Faults(), self.rows.tolist() if faulty.any() else []
        faults.each(
            faulty, lambda k: Finding(f"{self.network.place(rows[k])}: {describe(k)}", links=(rows[k],))
        )
        faults.stop_if_any()

    def require(self, name: str, sound: np.ndarray, need: str) -> None:
        values = self[name]
        self.refuse(
            ~sound, lambda k: f"{name} is {shown(values[k])}. The {self.delay.name} function needs {need}."
        )


def _bpr(links: Chosen) -> curves.Curve:
    return curves.BPR(links["free_flow_time"], links["alpha"], links["beta"])


def _conical(links: Chosen) -> curves.Curve:
    links.require("alpha", links["alpha"] > 1, "an alpha above 1, such as 4")
    return curves.Conical(links["free_flow_time"], links["alpha"])


def _akcelik(links: Chosen) -> curves.Curve:
    if links.delay.alpha is None and "alpha" not in links.network.given:
        raise InputError("The akcelik function needs its delay parameter J. Give it as alpha.")
    links.require("alpha", links["alpha"] > 0, "its delay parameter J above zero")
    hours = links.network.period_hours
    k = 8 * links["alpha"] / (links["capacity"] * hours)
    return curves.Akcelik(links["free_flow_time"], hours * links.network.units_per_hour, k)


def _table(links: Chosen) -> curves.Curve:
    return curves.PiecewiseLinear(links["free_flow_time"], *_checked_points(links.delay.points))


def _own(links: Chosen) -> curves.Curve:
    assert callable(links.delay.function)
    capacity = links["capacity"] * links.network.period_hours
    curve = curves.Own(links["free_flow_time"], capacity, curves.on_arrays(links.delay.function))
    with _trying(links.delay):
        times = np.array([curve.time(np.full(len(capacity), ratio)) for ratio in _TRIED])

    def refuse(faulty: np.ndarray, fault: str) -> None:
        start, ratio = f"the delay function {links.delay.name} {fault}", _TRIED[faulty.argmax(axis=0)]
        links.refuse(faulty.any(axis=0), lambda k: f"{start}, at v/c {ratio[k]:g}. Correct it.")

    refuse(~(np.isfinite(times) & (times >= 0)), "gives no finite time of zero or more")
    refuse(times[1:] < times[:-1] * (1 - 1e-12), "falls as flow rises")
    return curve


def _times_without_limit(links: Chosen) -> np.ndarray:
    """The constant times of links with an infinite capacity: those of their function at no load."""
    free, delay = links["free_flow_time"], links.delay
    if delay.function == "table":
        return free * _checked_points(delay.points)[1][0]
    if not callable(delay.function) or not len(free):
        return free
    with _trying(delay):
        empty, busy = curves.on_arrays(delay.function)(np.array([[0.0], [1e6]]), np.inf, free)
    is_constant = (empty == busy) & np.isfinite(empty) & (empty >= 0)
    links.require("capacity", is_constant, "a finite capacity here, as its time is not constant")
    return empty


@contextmanager
def _trying(delay: Delay) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        call = f"{delay.name}(flow, capacity, free_flow_time)"
        raise InputError(f"The delay function {call} failed: {error!r}") from error


def _checked_points(points: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        x, factor = np.array(points, float).T
        usable = len(x) > 1 and x[0] == 0 and (np.diff(x) > 0).all() and np.isfinite([x, factor]).all()
    except (TypeError, ValueError):
        usable = False
    if not usable or factor[0] < 0:
        raise InputError(
            f"The delay table is {shown(points)}. Give two or more [v/c, factor] points with v/c rising "
            "from 0, such as [[0, 1], [1, 1.5], [2, 6]]."
        )
    if (falls := np.diff(factor) < 0).any():
        raise InputError(f"The delay table falls as flow rises, after v/c {x[falls.argmax()]:g}. Correct it.")
    return x, factor


class Kind(NamedTuple):
    parameters: tuple[str, ...]
    curve: Callable[[Chosen], curves.Curve]


FUNCTIONS = {
    "bpr": Kind(("alpha", "beta"), _bpr),
    "conical": Kind(("alpha",), _conical),
    "akcelik": Kind(("alpha",), _akcelik),
    "table": Kind(("points",), _table),
}
