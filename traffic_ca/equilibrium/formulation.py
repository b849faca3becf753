"""From the model's tables to the arrays of a Problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from traffic_ca.compiled import Threads
from traffic_ca.equilibrium import demand_curves
from traffic_ca.equilibrium.costs import Costs, GiveWay, LinkTimes, Marginal
from traffic_ca.equilibrium.layout import Layout, lay_out
from traffic_ca.equilibrium.options import Model
from traffic_ca.equilibrium.pairing import Trips, Zones, gather_zones, reachable_blocks
from traffic_ca.equilibrium.problem import Problem
from traffic_ca.equilibrium.swaps import ODD
from traffic_ca.errors import Finding, InputError
from traffic_ca.model import ids
from traffic_ca.model.classes import UserClass, weights
from traffic_ca.model.curves import Points
from traffic_ca.model.delay import link_curves
from traffic_ca.model.elastic import PARAMETERS, Elastic
from traffic_ca.model.faults import Faults, shown
from traffic_ca.model.junctions import Junctions
from traffic_ca.model.network import Network
from traffic_ca.routing.lanes import LANES
from traffic_ca.routing.oracle import Oracle


@dataclass(frozen=True, eq=False)
class Formulation:
    """A Problem, with what it takes to tell its solution in the user's terms."""

    network: Network
    classes: Sequence[UserClass]
    model: Model
    zones: Zones
    layout: Layout
    times: Costs  # what drivers experience; the system optimum's Problem has marginal costs instead
    capacity: np.ndarray  # over the whole period
    trips: Sequence[Trips]  # per class
    warnings: Sequence[str]
    problem: Problem

    def pair_ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's class, origin and destination."""
        ends = np.empty((3, len(self.problem.trips)), np.int64)
        for block in self.problem.blocks:
            origin = np.repeat(block.pairs.origin, np.diff(block.pairs.first_pair))
            ends[0, block.span], ends[1:, block.span] = block.user_class, (origin, block.pairs.destination)
        return ends[0], ends[1], ends[2]

    def with_elastic(self, elastic: Elastic, reference_cost: np.ndarray | None) -> "Formulation":
        """With each pair's demand curve. `reference_cost` is per pair, where `elastic` gives none."""
        user_class, origin, destination = self.pair_ends()
        given = [name for name in PARAMETERS[elastic.function] if getattr(elastic, name) is not None]
        values = {name: elastic.per_pair(name, self.zones.ids, origin, destination) for name in given}
        if reference_cost is not None:
            values.setdefault("reference_cost", reference_cost)
        trips = self.problem.trips
        curve: demand_curves.DemandCurve
        if elastic.function == "linear":  # the classes share a pair's curve as they share its trips
            pair = pd.factorize(origin * len(self.zones.ids) + destination)[0]
            share = (
                trips / np.bincount(pair, trips / np.array([c.pce for c in self.classes])[user_class])[pair]
            )
            curve = demand_curves.Linear(share * values["intercept"], share * values["slope"])
        elif elastic.function == "power":
            curve = demand_curves.Power(trips, values["reference_cost"], values["elasticity"])
        else:
            curve = demand_curves.Exponential(trips, values["reference_cost"], values["sensitivity"])
        return replace(self, problem=replace(self.problem, elastic=curve))


def formulate(
    network: Network,
    classes: Sequence[UserClass],
    model: Model,
    threads: Threads,
    turn_nodes: np.ndarray | None = None,
    parts: int = 1,
) -> Formulation:
    """The problem at fixed demand.

    `turn_nodes` get arcs for their turns; `parts` is the least count of blocks.
    """
    faults, junctions = Faults(), model.junctions or network.junctions
    with faults.gathering():
        zones = gather_zones(network, classes)
    with faults.gathering():
        times, separable = _link_times(network, junctions, model)
    with faults.gathering():
        fixed, barred = _class_costs(network, classes, model, faults.warnings)
    faults.stop_if_any()

    layout = lay_out(network, zones.node, model.block_zones, turn_nodes)
    free = times.cost(np.zeros(len(network.links)))
    faults.each(
        (~barred & ~(free + fixed >= 0)).any(axis=0),
        lambda row: Finding(
            f"{network.place(row)}: its toll makes its cost {shown((free + fixed)[:, row].min())}. "
            "A cost cannot be negative: reduce the credit, or the toll weight.",
            links=(row,),
        ),
    )
    faults.stop_if_any()
    others = (len(classes), 1)
    fixed = np.hstack([fixed, np.tile(layout.penalty, others)])
    barred = np.hstack([barred, np.tile(np.zeros(len(layout.penalty), bool), others)])
    varies = np.zeros(layout.graph.arcs, bool)
    varies[: len(free)] = separable.varies if junctions is None else True

    origins = sum(int(np.count_nonzero(np.diff(c.demand.origin, prepend=-1))) for c in classes)
    problem = Problem(
        oracle=Oracle.build(layout.graph, origins),
        links=len(free),
        times=Marginal(times) if model.objective == "system" else times,
        varies=varies,
        fixed=fixed,
        barred=barred,
        arc_key=arc_keys(np.where(barred, np.inf, fixed)),
        blocks=(),
        trips=np.empty(0),
        place=network.place,
        threads=threads,
        theta=None if model.route_choice is None else model.route_choice.theta,
        has_objective=junctions is None,
    )
    lanes = int(np.clip(origins // parts, 1, LANES))
    problem, trips = reachable_blocks(problem, classes, zones, lanes, model.unreachable, faults.warnings)
    return Formulation(
        network, classes, model, zones, layout, times, separable.capacity, trips, faults.warnings, problem
    )


def arc_keys(fixed: np.ndarray) -> np.ndarray:
    """A hash of each arc and its fixed cost. So classes share a choice just when it costs them the same."""
    key = np.random.default_rng(0).integers(2**64, size=fixed.shape[1], dtype=np.uint64) ^ (fixed + 0.0).view(
        np.uint64
    )
    for _ in range(2):
        key = (key ^ (key >> np.uint64(32))) * np.uint64(ODD)
    return key


def _link_times(network: Network, junctions: Junctions | None, model: Model) -> tuple[Costs, LinkTimes]:
    """The links' times, and the part of them that depends on each link's own flow alone."""
    constant, groups = link_curves(network)
    if model.objective == "system" and any(isinstance(curve, Points) for _, curve in groups):
        raise InputError(
            "The system optimum is not supported with a delay table, whose marginal cost jumps at "
            "each point. "
            "Use bpr, conical, akcelik or a smooth function of your own."
        )
    preload = np.where(network.is_open, network.links["preload"].to_numpy(float), 0.0)
    capacity = network.links["capacity"].to_numpy(float)
    if junctions is None:
        times = LinkTimes(constant, groups, capacity * network.period_hours, preload)
        return times, times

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


def _class_costs(
    network: Network, classes: Sequence[UserClass], model: Model, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """[class, link]: the fixed costs, and what is closed or banned."""
    fixed, barred, tolled = [], [], {"toll"} if network.links["toll"][network.is_open].any() else set()
    for user_class in classes:
        tolls = user_class.tolls(network)
        toll_weight, distance_weight = weights(user_class, network, model.toll_weight, model.distance_weight)
        if distance_weight and "length" not in network.given:
            raise InputError(
                f"distance_weight{user_class.of} is {distance_weight:g}, but the links have no length."
            )
        cost = toll_weight * tolls + distance_weight * network.links["length"].to_numpy(float)
        fixed.append(np.where(network.is_open, cost, 0.0))
        barred.append(~network.is_open | (network.select(user_class.banned) if user_class.banned else False))
        if tolls.any():
            tolled.add(user_class.toll_column)
    weighed = {c.toll_column for c in classes if weights(c, network, model.toll_weight)[0]}
    edited = {*network.notes.get("edited_columns", ())} & {
        "toll",
        *(c.toll_column for c in classes),
    } - weighed
    if edited:
        raise InputError(
            f"An edit changes the tolls in {min(edited)!r}, but no class weighs them, so it would "
            "change nothing. "
            "Give a toll_weight or a value_of_time."
        )
    warnings += [
        f"The links have tolls in {column!r}, but no class weighs them, so they change no route. "
        "Give --toll-weight, or a class's value_of_time."
        for column in sorted(tolled - weighed)
    ]
    return np.array(fixed), np.array(barred)
