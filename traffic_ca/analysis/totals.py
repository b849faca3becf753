"""A run's totals, and the warnings that only its flows can give."""

from typing import Any

import numpy as np

from traffic_ca.demand.weights import weights
from traffic_ca.equilibrium.costs import dot
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.options.advice import setting


def totals(formulation: Formulation, flow: np.ndarray, trips: np.ndarray, time: np.ndarray) -> dict[str, Any]:
    """Demand, vehicle time, distance, delay and toll revenue: in all, and under "classes" for each class.

    Total demand is the assigned, intrazonal and unreachable trips, less the elastic change.
    """
    network, problem, model, classes = formulation.network, formulation.problem, formulation.model, []
    arc_time = formulation.arc_times(time)
    free = np.where(network.is_open, network.links["free_flow_time"].to_numpy(float), 0.0)
    delay = arc_time - np.append(free, formulation.expansion.penalty)
    length = np.where(network.is_open, network.links["length"].to_numpy(float), 0.0)
    for k, (each, unassigned) in enumerate(zip(formulation.classes, formulation.unassigned, strict=True)):
        spans = [block.span for block in problem.blocks if block.user_class == k]
        assigned, given = (
            sum(float(q[span].sum()) for span in spans) / each.pce for q in (trips, problem.trips)
        )
        toll_weight, distance_weight = weights(each, network, model)
        figures = {
            "total_demand": each.demand.total,
            "assigned_demand": assigned,
            "intrazonal_demand": unassigned.intrazonal,
            "unreachable_demand": unassigned.unreachable,
            **({} if problem.elastic is None else {"elastic_change": assigned - given}),
            "vehicle_time": dot(flow[k], arc_time) / each.pce,
            "vehicle_distance": dot(flow[k, : len(length)], length) / each.pce,
            "vehicle_delay": dot(flow[k], delay) / each.pce,
            "toll_revenue": dot(flow[k, : len(length)], each.tolls(network)) / each.pce,
        }
        described: dict[str, Any] = {
            "name": each.name,
            "pce": each.pce,
            "toll_weight": toll_weight,
            "distance_weight": distance_weight,
        }
        classes.append(described | figures)
    return {name: sum(each[name] for each in classes) for name in figures} | {"classes": classes}


def total_cost(formulation: Formulation, flow: np.ndarray) -> float:
    """The generalized cost of all traffic, in car equivalents. The system optimum minimises it."""
    problem = formulation.problem
    return dot(problem.arc_costs(formulation.times.cost(flow[:, : problem.links].sum(axis=0))), flow)


def through_flows(formulation: Formulation, total: np.ndarray, trips: np.ndarray) -> np.ndarray:
    """The flow that passes through each node, worked out in two ways, as [2, node].

    The first is the flow in, less the trips that end there. The second is the flow out, less those that
    start.
    """
    network, node = formulation.network, formulation.zones.node
    total = total[: len(network.links)]
    through = np.array([np.bincount(end, total, len(network.nodes)) for end in (network.head, network.tail)])
    for block in formulation.problem.blocks:
        pairs, some = block.pairs, trips[block.span]
        through[0, node] -= np.bincount(pairs.destination, some, len(node))
        through[1, node[pairs.origin]] -= np.add.reduceat(some, pairs.first_pair[:-1])
    return through


def open_zone_warnings(formulation: Formulation, total: np.ndarray, trips: np.ndarray) -> list[str]:
    """A warning if routes pass through zones, and the input does not say whether they may."""
    network = formulation.network
    if network.blocked is not None or network.block_zones is not None:
        return []
    through = through_flows(formulation, total, trips)[0, formulation.zones.node]
    passed = through > 1e-9 * trips.sum()
    if not passed.any():
        return []
    return [
        "Nothing says whether routes may pass through zones, so they may: a flow of "
        f"{through[passed].sum():,.6g} passes through {passed.sum():,} of them. "
        f"Use {setting('block_zones', True)} to forbid that, or {setting('block_zones', False)} to "
        "confirm it."
    ]
