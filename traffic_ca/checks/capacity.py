"""Checks that the trips fit the network's capacity. They use lower bounds on the load, so solve nothing."""

from math import inf

import numpy as np

from traffic_ca.checks.survey import Survey, as_rows, counted, examples, figure, worst_first
from traffic_ca.errors import Finding
from traffic_ca.options.advice import setting

OVERLOAD = 2  # times capacity, at which the usual BPR curve more than triples the time
_NOMINAL_CAPACITY = 20  # times the median: such a capacity is there only to mean "no limit"
_LINKS_SEARCHED = 100_000  # bounds origins × links in the first estimate, which every run makes
_ORIGINS_TO_CONFIRM = 40


def _capacities(survey: Survey) -> np.ndarray:
    """Vehicles in the period; 0 on a closed link, and infinite on one whose time never rises.

    Some networks write a capacity of 1 and fold the real one into alpha. So a link whose curve
    is flatter than usual gets the flow at which it is 15% slower.
    """
    network = survey.network
    time, capacity, alpha, beta = map(survey.column, ["free_flow_time", "capacity", "alpha", "beta"])
    hours = network.junctions.period_hours if network.junctions else network.period_hours
    with np.errstate(all="ignore"):
        usable = hours * capacity * np.maximum(1, (0.15 / alpha) ** (1 / beta))
    rises = (time > 0) & (capacity > 0) & (alpha > 0) & (beta > 0)
    return np.where(rises, usable, np.where(survey.is_open, inf, 0))


def overloaded_connectors(survey: Survey) -> Finding | None:
    """Zones with far more trips than all the links that leave them, or all that enter them, can carry."""
    network = survey.network
    capacities = np.where(network.tail == network.head, 0, _capacities(survey))  # a loop leads nowhere
    capacity = np.array(
        [np.bincount(end, capacities, survey.node_count) for end in (network.tail, network.head)]
    )
    load = np.divide(survey.trip_ends, capacity, out=np.zeros_like(capacity), where=capacity > 0)
    nodes = worst_first(load.max(axis=0) > OVERLOAD, load.max(axis=0))
    if not len(nodes):
        return None

    def describe(node: int) -> str:
        way = load[:, node].argmax()
        return (
            f"zone {survey.zones[node]} {('sends', 'receives')[way]} {figure(survey.trip_ends[way, node])} "
            f"trips on a capacity of {figure(capacity[way, node])}"
        )

    is_overloaded = np.maximum(load[0, network.tail], load[1, network.head]) > OVERLOAD
    return Finding(
        f"{counted(len(nodes), 'zone')} with more trips than the connectors can carry: "
        f"{examples(nodes, describe)}. Give the connectors more capacity, or an alpha of 0.",
        kind="overloaded connectors",
        links=as_rows(np.flatnonzero(is_overloaded)),
        nodes=survey.node_ids(nodes),
    )


def excess_demand(survey: Survey) -> Finding | None:
    """Demand that overloads the average link whatever the routes, as daily trips on hourly capacities do.

    The load is the least possible Σ time × flow over Σ time × capacity, at free-flow times.
    """
    capacities = _capacities(survey)
    limited = (capacities > 0) & (capacities < inf)
    if not (limited.any() and survey.trip_ends.any()):
        return None
    inner = limited & ~survey.is_zone[survey.network.tail] & ~survey.is_zone[survey.network.head]
    limited &= capacities <= _NOMINAL_CAPACITY * np.median(capacities[inner if inner.any() else limited])
    time = np.where(limited, survey.column("free_flow_time"), 0)
    total = survey.trip_ends[0].sum()
    capacity = time[limited] @ capacities[limited]

    origins = int(np.clip(_LINKS_SEARCHED // len(time), 2, _ORIGINS_TO_CONFIRM))
    for sample in sorted({origins, _ORIGINS_TO_CONFIRM}):
        load = total * _mean_trip_time(survey, time, sample) / capacity
        if load <= OVERLOAD:
            return None
    return Finding(
        f"Demand far beyond capacity: even by their quickest routes, the {figure(total)} trips load the "
        f"average link to about {load:,.1f} times its capacity. If the trips are for a longer period than "
        f"the capacities, use {setting('period_hours')}; "
        "if the capacities are per lane, multiply them by the lanes.",
        kind="excess demand",
    )


def _mean_trip_time(survey: Survey, time: np.ndarray, sample: int) -> float:
    """The mean least time of a trip, from a `sample` of origins drawn in proportion to their trips."""
    cumulative = np.cumsum(survey.trip_ends[0])
    picks = np.searchsorted(cumulative, (np.arange(sample) + 0.5) / sample * cumulative[-1])
    origins, weights = np.unique(picks, return_counts=True)
    least = survey.least_times(origins.tolist(), time)
    least[np.isinf(least)] = 0
    spent = np.zeros(len(origins))
    for origin, destination, volume in survey.trips(origins):
        row = np.searchsorted(origins, origin)
        spent += np.bincount(row, volume * least[row, destination], len(origins))
    return float(np.average(spent / survey.trip_ends[0, origins], weights=weights))
