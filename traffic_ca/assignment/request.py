"""Everything that an assignment is asked for, checked before any of it is solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from traffic_ca.analysis.count_matching import Counts, match_counts
from traffic_ca.analysis.derivatives.kept_model import refuse_uncovered
from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import warm_start as warm_start_from
from traffic_ca.analysis.select_link import Selection, selections
from traffic_ca.assignment.doubts import doubts
from traffic_ca.assignment.no_route import likely_causes
from traffic_ca.assignment.options import AssignOptions
from traffic_ca.assignment.outputs import check_matrices
from traffic_ca.compiled import Threads
from traffic_ca.demand.class_modes import open_to_classes
from traffic_ca.demand.classes import UserClass, as_classes
from traffic_ca.demand.gravity import Gravity
from traffic_ca.demand.numbering import with_agreed_zones
from traffic_ca.equilibrium.formulation.formulation import Formulation, formulate
from traffic_ca.equilibrium.methods import Algorithm
from traffic_ca.equilibrium.options import refuse_combinations
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.errors import Finding, InputError, Warner, shown
from traffic_ca.io.table import read_table
from traffic_ca.network.network import Network
from traffic_ca.network.options import OverridableOptions
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import completed, without_none
from traffic_ca.results.run_folder import read_run
from traffic_ca.tables.faults import Faults


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `assign`, checked, and matched to the network's links and nodes."""

    network: Network  # with the run's own block_zones and junctions
    classes: tuple[UserClass, ...]
    options: AssignOptions  # all of them, given or at their defaults
    algorithm: Algorithm
    warm: WarmStart | None
    selections: Mapping[str, Selection]
    turn_nodes: np.ndarray | None  # a mask; None for the nodes that have turn rules
    counts: Counts | None
    warn: Warner = field(default_factory=Warner)

    @classmethod
    def of(cls, network: Network, demand: Any, given: Mapping[str, Any]) -> Self:
        """Check the `given` options against the network. An InputError lists all faults at once."""
        if not isinstance(network, Network):
            kind = type(network).__name__
            raise InputError(f"The network comes first, and is a Network, not a {kind}. Use read_network.")
        options, faults = completed(AssignOptions, given, "assign()"), Faults()
        network, classes = with_agreed_zones(overridden(network, options), as_classes(demand))
        network = open_to_classes(network, classes)
        refuse_combinations(options, has_junctions=network.junctions is not None)
        if options["sensitivities"]:
            refuse_uncovered(network, classes, options)
        counts, warm_start = options["counts"], options["warm_start"]
        with faults.gathering():
            algorithm = _algorithm(options, network)
        with faults.gathering():
            chosen = selections(options["select_link"], network)
        with faults.gathering():
            turn_nodes = _turn_nodes(options["turn_flows"], network)
        with faults.gathering():
            names, criteria = [each.name for each in classes], options["criteria"]
            matched = None if counts is None else match_counts(network.links, _table(counts), names, criteria)
        with faults.gathering():
            warm = None if warm_start is None else warm_start_from(_earlier(warm_start), network)
        faults.stop_if_any()
        check_matrices(network, classes, options)
        return cls(network, classes, options, algorithm, warm, chosen, turn_nodes, matched)

    def with_options(self, **changes: Unpack[AssignOptions]) -> Self:
        """The same request with other options for the model or the solver."""
        options = self.options | changes
        return replace(self, options=options, algorithm=_algorithm(options, self.network))

    def formulate(self, threads: Threads) -> Formulation:
        parts = self.algorithm.preset.parts
        try:
            return formulate(self.network, self.classes, self.options, threads, parts=parts)
        except InputError as error:
            if not any(fault.kind == "unreachable" for fault in error.faults):
                raise
            causes = likely_causes(self.network, partial(self._trips_cut_off, threads))
            last = replace(error.faults[-1], message=" ".join([error.faults[-1].message, *causes]))
            raise InputError(*error.faults[:-1], last) from None

    def _trips_cut_off(self, threads: Threads, network: Network) -> float:
        unassigned = formulate(
            network, self.classes, self.options | {"unreachable": "skip"}, threads
        ).unassigned
        return sum(trips.unreachable for trips in unassigned)

    @property
    def warnings(self) -> list[str]:
        found = list(self.network.warnings)
        found += [message for each in self.classes for message in each.demand.warnings]
        if self.warm and self.options["route_choice"] is None and not self.warm.has_routes:
            found.append(
                "The warm start has no routes that this model can use, so it saves little or nothing."
            )
        elif self.warm and not self.warm.is_related:
            found.append(
                "The warm start has few links in common with this network, so it saves little or nothing."
            )
        if self.counts:
            found += filter(None, [*self.counts.warnings, self.counts.not_hourly(self.network.period_hours)])
        elif self.options["criteria"]:
            found.append(f"The criteria have no effect without traffic counts. Give {setting('counts')}.")
        return found

    def doubts(self) -> list[Finding]:
        """Those of the network and the matrices. A gravity model has none until it is solved."""
        return doubts(self.network, [c.demand for c in self.classes if not isinstance(c.demand, Gravity)])


def overridden(network: Network, options: OverridableOptions) -> Network:
    """The network with the run's own `block_zones` and `junctions`, where it gives them."""
    changes = without_none(
        OverridableOptions(block_zones=options.get("block_zones"), junctions=options.get("junctions"))
    )
    return network.replace(**changes) if changes else network


def _algorithm(options: AssignOptions, network: Network) -> Algorithm:
    return Algorithm.of(options, logit=options["route_choice"] is not None, junctions=bool(network.junctions))


def _earlier(source: Run | str | PathLike[str]) -> Run:
    if not isinstance(source, Run | str | PathLike):
        raise InputError(f"warm_start is {shown(source)}. Use a Result, or a run's folder.")
    return source if isinstance(source, Run) else read_run(str(source))


def _table(counts: Any) -> Any:
    return read_table(counts, kind="counts") if isinstance(counts, str | PathLike) else counts


def _turn_nodes(wanted: Any, network: Network) -> np.ndarray | None:
    if wanted is None or isinstance(wanted, bool | np.bool_):
        return None if wanted is None else np.full(len(network.nodes), wanted)
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    rows, faults = network.node_rows(wanted), Faults()
    faults.each(rows < 0, lambda k: f"Turning flows: the network has no node {shown(wanted[k])}.")
    faults.stop_if_any()
    return np.isin(np.arange(len(network.nodes)), rows)
