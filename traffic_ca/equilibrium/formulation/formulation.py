"""Putting a TrafficProblem together from a network, its classes and the model options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from traffic_ca.compiled import Threads
from traffic_ca.demand.class_modes import barred_by_mode, mode_warnings, open_to_classes
from traffic_ca.demand.classes import UserClass
from traffic_ca.demand.elastic import PARAMETERS, Elastic
from traffic_ca.demand.zones import Zones, gather_zones
from traffic_ca.equilibrium import demand_functions
from traffic_ca.equilibrium.costs import Costs, Marginal
from traffic_ca.equilibrium.formulation.link_costs import class_costs, link_times, with_turn_times
from traffic_ca.equilibrium.formulation.od_pairs import UnassignedTrips, with_od_pairs
from traffic_ca.equilibrium.formulation.turn_expansion import TurnExpansion, expand_turns
from traffic_ca.equilibrium.options import ModelOptions
from traffic_ca.equilibrium.problem import TrafficProblem
from traffic_ca.errors import Finding, InputError, shown
from traffic_ca.network.network import Network
from traffic_ca.routes.keys import arc_keys
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.shortest_paths.simd import SLOTS
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True, eq=False)
class Formulation:
    """A TrafficProblem, with what it takes to report its solution in the user's links, zones and classes."""

    network: Network
    classes: Sequence[UserClass]
    model: ModelOptions
    zones: Zones
    expansion: TurnExpansion
    times: Costs  # what drivers experience; the system optimum's TrafficProblem has marginal costs instead
    capacity: np.ndarray  # per link of the network, over the whole period
    unassigned: Sequence[UnassignedTrips]  # per class
    warnings: Sequence[str]
    problem: TrafficProblem

    def arc_times(self, time: np.ndarray) -> np.ndarray:
        """Per arc, its time: the `time` that `times` gave, and then the other turns' fixed penalties."""
        return np.append(time, self.expansion.penalty[len(time) - len(self.network.links) :])

    def pair_ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's class, origin and destination."""
        ends = np.empty((3, len(self.problem.trips)), np.int64)
        for block in self.problem.blocks:
            origin = np.repeat(block.pairs.origin, np.diff(block.pairs.first_pair))
            ends[0, block.span], ends[1:, block.span] = block.user_class, (origin, block.pairs.destination)
        return ends[0], ends[1], ends[2]

    def pair_name(self, pair: int) -> str:
        """An OD pair as a message names it."""
        user_class, origin, destination = (ends[pair] for ends in self.pair_ends())
        return f"{self.zones.ids[origin]} → {self.zones.ids[destination]}{self.classes[user_class].of}"

    def with_elastic(self, elastic: Elastic, reference_cost: np.ndarray | None) -> "Formulation":
        """The same with elastic demand. `reference_cost` is per OD pair, for when `elastic` gives none."""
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
        function: demand_functions.DemandFunction
        if elastic.function == "linear":  # classes share a pair's function as they share its trips
            pair = pd.factorize(origin * len(self.zones.ids) + destination)[0]
            vehicles = trips / np.array([each.pce for each in self.classes])[user_class]
            share = trips / np.bincount(pair, vehicles)[pair]
            function = demand_functions.Linear(share * values["intercept"], share * values["slope"])
        elif elastic.function == "power":
            self._refuse_free_trips()
            function = demand_functions.Power(trips, values["reference_cost"], values["elasticity"])
        else:
            function = demand_functions.Exponential(trips, values["reference_cost"], values["sensitivity"])
        return replace(self, problem=replace(self.problem, elastic=function))

    def _refuse_free_trips(self) -> None:
        cost = self.problem.arc_costs(self.times.cost(np.zeros(self.problem.links)))
        if (is_free := self.problem.least_costs(cost) <= self.problem.negligible_cost).any():
            raise InputError(
                f"Elastic demand: {self.pair_name(int(is_free.argmax()))} costs nothing at free flow, where "
                "the power function is infinite. Use the exponential or the linear function."
            )


def formulate(
    network: Network,
    classes: Sequence[UserClass],
    model: ModelOptions,
    threads: Threads,
    parts: int = 1,
) -> Formulation:
    """Build the problem at fixed demand. Faults in the input are raised here, as many at once as can be.

    `parts` is the least count of blocks.
    """
    network = open_to_classes(network, classes)
    faults, junctions = Faults(warnings=mode_warnings(network, classes)), network.junctions
    with faults.gathering():
        zones = gather_zones(network, classes)
    with faults.gathering():
        times, separable = link_times(network, model)
    with faults.gathering():
        fixed, barred = class_costs(network, classes, model, faults.warnings)
    faults.stop_if_any()

    expansion = expand_turns(network, zones.node)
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
    times, separable = with_turn_times(times, separable, expansion.congestible, network)
    links = len(separable.constant)
    fixed = np.hstack([fixed, np.tile(expansion.penalty, (len(classes), 1))])
    fixed[:, len(free) : links] = 0.0  # a congestible turn's penalty is part of its time
    barred = np.pad(barred, ((0, 0), (0, len(expansion.penalty))))
    by_mode = barred_by_mode(network, classes, *expansion.turns)
    barred[:, : by_mode.shape[1]] |= by_mode
    varies = np.zeros(expansion.graph.arcs, bool)
    varies[:links] = separable.varies if junctions is None else True

    origins = sum(int(np.count_nonzero(np.diff(c.demand.origin, prepend=-1))) for c in classes)
    problem = TrafficProblem(
        oracle=Oracle.build(expansion.graph, origins),
        links=links,
        times=Marginal(times) if model["objective"] == "system" else times,
        varies=varies,
        fixed=fixed,
        barred=barred,
        arc_key=arc_keys(np.where(barred, np.inf, fixed)),
        blocks=(),
        trips=np.empty(0),
        place=partial(_place, network, expansion),
        threads=threads,
        theta=None if model["route_choice"] is None else model["route_choice"].theta,
        has_objective=junctions is None,
    )
    slots = int(np.clip(origins // parts, 1, SLOTS))
    problem, unassigned = with_od_pairs(problem, classes, zones, slots, model["unreachable"], faults.warnings)
    return Formulation(
        network,
        classes,
        model,
        zones,
        expansion,
        times,
        separable.capacity[: len(free)],
        unassigned,
        faults.warnings,
        problem,
    )


def _place(network: Network, expansion: TurnExpansion, arc: int) -> str:
    """A link or a turn, as a message names it."""
    if arc < len(network.links):
        return network.place(arc)
    before, after = (network.place(int(side[arc - len(network.links)])) for side in expansion.turns)
    return f"The turn from {before} to {after}"
