"""From the model's tables to the arrays of a Problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from traffic_ca.compiled import Threads
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.elastic import PARAMETERS, Elastic
from traffic_ca.demand.zones import Zones, gather_zones
from traffic_ca.equilibrium import demand_functions as demand_curves
from traffic_ca.equilibrium.costs import Costs, Marginal
from traffic_ca.equilibrium.formulation.class_costs import class_costs
from traffic_ca.equilibrium.formulation.link_times import link_times
from traffic_ca.equilibrium.formulation.od_pairs import Trips, reachable_blocks
from traffic_ca.equilibrium.formulation.turn_expansion import Layout, lay_out
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.equilibrium.problem import Problem
from traffic_ca.equilibrium.route_based.flow_shifts import ODD
from traffic_ca.errors import Finding, InputError, shown
from traffic_ca.network.network import Network
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.shortest_paths.simd import LANES
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True, eq=False)
class Formulation:
    """A Problem, with what it takes to tell its solution in the user's terms."""

    network: Network
    classes: Sequence[UserClass]
    model: ModelOptions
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

    def pair_name(self, pair: int) -> str:
        user_class, origin, destination = (ends[pair] for ends in self.pair_ends())
        return f"{self.zones.ids[origin]} → {self.zones.ids[destination]}{self.classes[user_class].of}"

    def with_elastic(self, elastic: Elastic, reference_cost: np.ndarray | None) -> "Formulation":
        """With each pair's demand curve. `reference_cost` is per pair, where `elastic` gives none."""
        user_class, origin, destination = self.pair_ends()
        trips = self.problem.trips

        def per_pair(name: str) -> np.ndarray:
            values = np.empty(len(trips))
            for k, each in enumerate(self.classes):
                own = user_class == k
                values[own] = elastic.of_class(each.name).per_pair(
                    name, self.zones.ids, origin[own], destination[own]
                )
            return values

        given = [name for name in PARAMETERS[elastic.function] if getattr(elastic, name) is not None]
        values = {name: per_pair(name) for name in given}
        if reference_cost is not None:
            values.setdefault("reference_cost", reference_cost)
        curve: demand_curves.DemandCurve
        if elastic.function == "linear":  # the classes share a pair's curve as they share its trips
            pair = pd.factorize(origin * len(self.zones.ids) + destination)[0]
            vehicles = trips / np.array([each.pce for each in self.classes])[user_class]
            share = trips / np.bincount(pair, vehicles)[pair]
            curve = demand_curves.Linear(share * values["intercept"], share * values["slope"])
        elif elastic.function == "power":
            self._refuse_free_trips()
            curve = demand_curves.Power(trips, values["reference_cost"], values["elasticity"])
        else:
            curve = demand_curves.Exponential(trips, values["reference_cost"], values["sensitivity"])
        return replace(self, problem=replace(self.problem, elastic=curve))

    def _refuse_free_trips(self) -> None:
        cost = self.problem.arc_costs(self.times.cost(np.zeros(self.problem.links)))
        if (is_free := self.problem.least_costs(cost) <= 0).any():
            raise InputError(
                f"Elastic demand: {self.pair_name(int(is_free.argmax()))} costs nothing at free flow, where "
                "the power function is infinite. Use the exponential or the linear function."
            )


def formulate(
    network: Network,
    classes: Sequence[UserClass],
    model: ModelOptions,
    threads: Threads,
    turn_nodes: np.ndarray | None = None,
    parts: int = 1,
) -> Formulation:
    """The problem at fixed demand.

    `turn_nodes` get arcs for their turns; `parts` is the least count of blocks.
    """
    faults, junctions = Faults(), network.junctions
    with faults.gathering():
        zones = gather_zones(network, classes)
    with faults.gathering():
        times, separable = link_times(network, model)
    with faults.gathering():
        fixed, barred = class_costs(network, classes, model, faults.warnings)
    faults.stop_if_any()

    layout = lay_out(network, zones.node, turn_nodes)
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
    fixed = np.hstack([fixed, np.tile(layout.penalty, (len(classes), 1))])
    barred = np.pad(barred, ((0, 0), (0, len(layout.penalty))))
    varies = np.zeros(layout.graph.arcs, bool)
    varies[: len(free)] = separable.varies if junctions is None else True

    origins = sum(int(np.count_nonzero(np.diff(c.demand.origin, prepend=-1))) for c in classes)
    problem = Problem(
        oracle=Oracle.build(layout.graph, origins),
        links=len(free),
        times=Marginal(times) if model["objective"] == "system" else times,
        varies=varies,
        fixed=fixed,
        barred=barred,
        arc_key=arc_keys(np.where(barred, np.inf, fixed)),
        blocks=(),
        trips=np.empty(0),
        place=network.place,
        threads=threads,
        theta=None if model["route_choice"] is None else model["route_choice"].theta,
        has_objective=junctions is None,
    )
    lanes = int(np.clip(origins // parts, 1, LANES))
    problem, trips = reachable_blocks(problem, classes, zones, lanes, model["unreachable"], faults.warnings)
    return Formulation(
        network, classes, model, zones, layout, times, separable.capacity, trips, faults.warnings, problem
    )


def arc_keys(fixed: np.ndarray) -> np.ndarray:
    """A hash of each arc and its fixed cost. So classes share a choice just when it costs them the same."""
    key = np.random.default_rng(0).integers(2**64, size=fixed.shape[1], dtype=np.uint64)
    key = key ^ (fixed + 0.0).view(np.uint64)
    for _ in range(2):
        key = (key ^ (key >> np.uint64(32))) * np.uint64(ODD)
    return key
