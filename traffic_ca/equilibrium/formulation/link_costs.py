"""The parts of a link's cost: its time as a function of the flows, and each class's fixed costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.weights import unweighted_toll_warnings, weights
from traffic_ca.equilibrium.costs import Costs, GiveWay, LinkTimes
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.errors import InputError
from traffic_ca.network.delay_functions.bpr import BPR
from traffic_ca.network.delay_functions.piecewise_linear import PiecewiseLinear
from traffic_ca.network.junctions import Junctions
from traffic_ca.network.link_curves import link_curves
from traffic_ca.network.network import Network
from traffic_ca.options.advice import setting
from traffic_ca.tables import ids
from traffic_ca.tables.faults import Faults


def link_times(network: Network, model: ModelOptions) -> tuple[Costs, LinkTimes]:
    """The links' times, and the separable part of them, which depends on each link's own flow alone."""
    constant, groups = link_curves(network)
    if model["objective"] == "system" and any(isinstance(curve, PiecewiseLinear) for _, curve in groups):
        raise InputError(
            "The system optimum is not supported with a delay table, whose marginal cost jumps at each "
            "point. Use bpr, conical, akcelik or a smooth function of your own."
        )
    preload = np.where(network.is_open, network.links["preload"].to_numpy(float), 0.0)
    capacity = network.links["capacity"].to_numpy(float)
    if network.junctions is None:
        times = LinkTimes(constant, groups, capacity * network.period_hours, preload)
        return times, times
    return _with_give_way(network, network.junctions, capacity, preload)


def with_turn_times(
    times: Costs, separable: LinkTimes, turns: pd.DataFrame, network: Network
) -> tuple[Costs, LinkTimes]:
    """What `link_times` gave, followed by the times of these turns: penalty × (1 + α (flow / capacity)^β)."""
    if turns.empty:
        return times, separable
    hours = (network.junctions or network).period_hours
    curve = BPR(*(turns[name].to_numpy(float) for name in ("penalty", "alpha", "beta")))
    separable = LinkTimes(
        constant=np.pad(separable.constant, (0, len(turns))),
        groups=[*separable.groups, (len(network.links) + np.arange(len(turns)), curve)],
        capacity=np.append(separable.capacity, turns["capacity"].to_numpy(float) * hours),
        preload=np.pad(separable.preload, (0, len(turns))),
    )
    return replace(times, times=separable) if isinstance(times, GiveWay) else separable, separable


def class_costs(
    network: Network, classes: Sequence[UserClass], model: ModelOptions, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Two [class, link] arrays: the weighted tolls and lengths, and whether the link is closed or banned."""
    fixed, barred = [], []
    is_optimum, has_tolls = model["objective"] == "system", False
    for user_class in classes:
        tolls = user_class.tolls(network)
        toll_weight, distance_weight = weights(user_class, network, model)
        if is_optimum and model["system_tolls"] == "ignore":
            toll_weight = 0.0
        has_tolls |= bool(toll_weight and tolls[network.is_open].any())
        if distance_weight and "length" not in network.given:
            raise InputError(
                f"distance_weight{user_class.of} is {distance_weight:g}, but the links have no length."
            )
        cost = toll_weight * tolls + distance_weight * network.links["length"].to_numpy(float)
        fixed.append(np.where(network.is_open, cost, 0.0))
        barred.append(~network.is_open | (network.select(user_class.banned) if user_class.banned else False))
    edited = {"An edit": network.notes.get("edited_columns", ())}
    warnings += unweighted_toll_warnings(network, classes, model, edited)
    if is_optimum and has_tolls and model["system_tolls"] is None:
        warnings.append(
            "The system optimum counts the weighted tolls as costs, so its vehicle time can exceed the user "
            f"equilibrium's. Use {setting('system_tolls', 'ignore')} to treat them as transfers of money, "
            f"or {setting('system_tolls', 'count')} to confirm it."
        )
    return np.array(fixed), np.array(barred)


def _with_give_way(
    network: Network, junctions: Junctions, capacity: np.ndarray, preload: np.ndarray
) -> tuple[GiveWay, LinkTimes]:
    """`link_times` under junction costs. A link that gives way has no delay function of its own."""
    if network.period_hours not in (1, junctions.period_hours):
        raise InputError(
            "The network and its junctions have different period_hours. Give the junctions' alone."
        )
    if "link_type" not in network.links:
        raise InputError("Junction costs need a link_type column: 1 for priority, and 0 for giving way.")
    kind, faults = ids.positions(network.links["link_type"], [0, 1]), Faults()
    faults.each(
        network.is_open & ((kind < 0) | ((kind == 1) & ~(capacity > 0))),
        lambda row: (
            f"{network.place(row)}: junction costs need a link_type of 0, or of 1 with a capacity above zero."
        ),
    )
    faults.stop_if_any()
    priority = network.replace(
        links=network.links.assign(closed=~network.is_open | (kind == 0)), period_hours=junctions.period_hours
    )
    constant, groups = link_curves(priority)
    yields = np.flatnonzero(network.is_open & (kind == 0))
    constant[yields] = network.links["free_flow_time"].to_numpy(float)[yields]
    capacity = np.where(kind == 0, junctions.give_way_capacity, capacity) * junctions.period_hours
    times = LinkTimes(constant, groups, capacity, preload)
    return GiveWay(times, yields, np.flatnonzero(priority.is_open), network.head), times
