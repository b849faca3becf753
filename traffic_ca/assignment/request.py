"""Everything that an assignment is asked for, checked before any of it is solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from traffic_ca.analysis.counts import Counts, match_counts
from traffic_ca.analysis.run import Run
from traffic_ca.analysis.saved_routes import warm_start as warm_start_from
from traffic_ca.analysis.select_link import Selection, selections
from traffic_ca.checks import doubts
from traffic_ca.compiled import Threads
from traffic_ca.demand.classes import UserClass, as_classes
from traffic_ca.equilibrium.formulation.formulation import Formulation, formulate
from traffic_ca.equilibrium.methods import Choice
from traffic_ca.equilibrium.options import Model, Solving
from traffic_ca.equilibrium.solve import Progress
from traffic_ca.equilibrium.warm_start.earlier_run import WarmStart
from traffic_ca.errors import Finding, InputError
from traffic_ca.io.table import read_table
from traffic_ca.network.network import Network
from traffic_ca.results.run_folder import read_run
from traffic_ca.tables.faults import Faults, shown
from traffic_ca.warner import Warner


@dataclass(frozen=True, eq=False)
class Request:
    network: Network
    classes: tuple[UserClass, ...]
    model: Model
    solving: Solving
    choice: Choice
    warm: WarmStart | None
    skims: bool
    selections: Mapping[str, Selection]
    turn_nodes: np.ndarray | None  # a mask; None for the nodes that have turn rules
    counts: Counts | None
    progress: Progress | None
    warn: Warner = field(default_factory=Warner)

    @classmethod
    def of(
        cls,
        network: Network,
        demand: Any,
        *,
        warm_start: Run | str | PathLike[str] | None = None,
        skims: bool = False,
        select_link: Mapping[str, Any] | None = None,
        turn_flows: Any = None,
        counts: Any = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Self:
        """From the arguments of `assign`."""
        if not isinstance(network, Network):
            kind = type(network).__name__
            raise InputError(f"The network comes first, and is a Network, not a {kind}. Use read_network.")
        of_model = options.keys() & {each.name for each in fields(Model)}
        model = Model(**{name: options.pop(name) for name in of_model})
        solving, faults = Solving(**options), Faults()
        model.check_together(model.junctions or network.junctions)
        with faults.gathering():
            choice = _choice(solving, model, network)
        with faults.gathering():
            chosen = selections(select_link, network)
        with faults.gathering():
            turn_nodes = _turn_nodes(turn_flows, network)
        with faults.gathering():
            matched = None if counts is None else match_counts(network.links, _table(counts))
        with faults.gathering():
            warm = None if warm_start is None else warm_start_from(_earlier(warm_start), network)
        if not isinstance(skims, bool | np.bool_):
            faults.add(f"skims is {shown(skims)}. Use True or False.")
        faults.stop_if_any()
        outputs = bool(skims), chosen, turn_nodes, matched
        return cls(network, as_classes(demand), model, solving, choice, warm, *outputs, progress)

    def with_solving(self, **changes: Any) -> Self:
        solving = replace(self.solving, **changes)
        return replace(self, solving=solving, choice=_choice(solving, self.model, self.network))

    def formulate(self, threads: Threads) -> Formulation:
        return formulate(
            self.network, self.classes, self.model, threads, self.turn_nodes, self.choice.method.parts
        )

    @property
    def warnings(self) -> list[str]:
        found = list(self.network.warnings)
        found += [message for each in self.classes for message in each.demand.warnings]
        if self.warm and self.model.route_choice is None and not self.warm.has_routes:
            found.append(
                "The warm start has no routes that this model can use, so it saves little or nothing."
            )
        elif self.warm and not self.warm.is_related:
            found.append(
                "The warm start has few links in common with this network, so it saves little or nothing."
            )
        return [*found, *(self.counts.warnings if self.counts else ())]

    def doubts(self) -> list[Finding]:
        overrides = {"block_zones": self.model.block_zones, "junctions": self.model.junctions}
        given = {name: value for name, value in overrides.items() if value is not None}
        network = self.network.replace(**given) if given else self.network
        return doubts(network, [each.demand for each in self.classes])


def _choice(solving: Solving, model: Model, network: Network) -> Choice:
    return Choice.of(
        solving, logit=model.route_choice is not None, junctions=bool(model.junctions or network.junctions)
    )


def _earlier(source: Run | str | PathLike[str]) -> Run:
    if not isinstance(source, Run | str | PathLike):
        raise InputError(f"warm_start is {shown(source)}. Use a Result, or a run's folder.")
    return source if isinstance(source, Run) else read_run(str(source))


def _table(counts: Any) -> Any:
    return read_table(counts) if isinstance(counts, str | PathLike) else counts


def _turn_nodes(wanted: Any, network: Network) -> np.ndarray | None:
    if wanted is None or isinstance(wanted, bool | np.bool_):
        return None if wanted is None else np.full(len(network.nodes), wanted)
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    rows, faults = network.node_rows(wanted), Faults()
    faults.each(rows < 0, lambda k: f"Turning flows: the network has no node {shown(wanted[k])}.")
    faults.stop_if_any()
    return np.isin(np.arange(len(network.nodes)), rows)
