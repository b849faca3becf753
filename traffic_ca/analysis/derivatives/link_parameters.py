"""How the links' times, and the costs that routes are chosen by, change with flow, capacity and free flow.

All but the slope are central differences of the delay functions themselves. So they cover every function,
the user's own too, however capacity enters it.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.formulation.link_costs import link_times
from traffic_ca.network.network import with_numbers

STEP = 1e-5
"""The share by which a value is moved either way. The differences are good to about nine digits."""


class Rates(NamedTuple):
    """Per link, the derivatives by one of its values, at fixed flows."""

    time: np.ndarray
    cost: np.ndarray  # of its marginal cost under the system optimum, and else of its time too


def slopes(formulation: Formulation, flow: np.ndarray) -> Rates:
    """The derivatives by the flow, for the turns that have a capacity too."""
    slope = formulation.times.slope
    if formulation.model["objective"] != "system":
        return Rates(slope(flow), slope(flow))
    bend = (slope(flow * (1 + 10 * STEP)) - slope(flow * (1 - 10 * STEP))) / (20 * STEP)
    return Rates(slope(flow), np.maximum(2 * slope(flow) + bend, 0.0))


def rates(formulation: Formulation, flow: np.ndarray, column: str) -> Rates:
    """The derivatives by the links' "capacity" or "free_flow_time". They are zero on a closed link."""
    network = formulation.network
    flow, value = flow[: len(network.links)], network.links[column].to_numpy(float)
    capacity = network.links["capacity"].to_numpy(float)
    low, high = value * (1 - STEP), value * (1 + STEP)
    if column == "free_flow_time":  # from zero it can only rise; without a capacity it must stay constant
        high, capacity = np.where(value == 0, STEP, high), np.where(capacity > 0, capacity, np.inf)

    def costs(values: np.ndarray) -> np.ndarray:
        changed = with_numbers(network, {"capacity": capacity, column: values})
        times = link_times(changed, formulation.model)[0]
        external = flow * times.slope(flow) if formulation.model["objective"] == "system" else 0.0
        return np.array([times.cost(flow), times.cost(flow) + external])

    moved = np.isfinite(value) & (high > low)
    width = np.subtract(high, low, out=np.full(len(value), np.inf), where=moved)
    return Rates(*((costs(high) - costs(low)) / width))
