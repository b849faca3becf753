"""The analyses that need route flows, in one pass over the bushes.

They are class flows, turning flows, select link and skims. All rest on the same split, so they agree with
each other, and none depends on whether another is asked for.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.saved_routes import SavedRoutes
from traffic_ca.analysis.select_link import Selection, select
from traffic_ca.analysis.skims import NAMES, Skims
from traffic_ca.analysis.turn_flows import PlainTurns
from traffic_ca.analysis.turn_table import turn_table
from traffic_ca.analysis.zone_connectors import with_split_connectors
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.solve import Iterate
from traffic_ca.options.advice import setting
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.split import Split, split
from traffic_ca.routes.store import RouteStore

NOTABLE = 1e-3
"""A warning is given if the split misses more than this share of the trips, or of the flow."""


@dataclass(frozen=True)
class RouteAnalysis:
    """The outputs that rest on route flows. With only the flows, it stands for a run that needs none."""

    total: np.ndarray  # per link of the problem
    flow: np.ndarray  # [class, arc]
    turns: pd.DataFrame | None = None
    selected_flow: dict[str, np.ndarray] = field(default_factory=dict)  # per link
    selected_trips: dict[str, pd.DataFrame] = field(default_factory=dict)
    skims: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)  # for the summary
    warnings: list[str] = field(default_factory=list)


def analyse(
    formulation: Formulation,
    x: Iterate,
    store: RouteStore,
    turn_nodes: np.ndarray,
    selections: Mapping[str, Selection],
    skims: bool,
) -> RouteAnalysis:
    """Split the flows of x, and work out class flows, turning flows, select link and, if asked, the skims."""
    problem, zones, classes = formulation.problem, formulation.zones.ids, formulation.classes
    links, arcs, gap = store.links, problem.graph.arcs, max(x.gap_and_bounds.gap, 0.0)
    routes = split(store, problem.oracle, gap, problem.threads)
    total = x.state[: problem.links]
    time = formulation.times.cost(total)
    chosen = [(np.pad(each.rows, (0, arcs - links)), each.needed) for each in selections.values()]
    plain = PlainTurns.at(formulation, turn_nodes)
    matrices = [
        Skims.blank(_skimmed_values(formulation, time, k), len(zones)) for k in range(len(classes)) if skims
    ]

    def analysed(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A block's [all trips and then each set, arc] flows, its turning flows, and each set's trips."""
        own, turning = store.trips[block.span], np.zeros(len(plain.turns.from_link))
        flows, users = np.zeros((1 + len(chosen), arcs)), np.zeros((len(chosen), len(own)))
        for bushes, trips in routes.bushes(block):
            bushes.add_flows(flows[0])
            shares = bushes.shares()
            plain.add_flows(bushes, shares, turning)
            for k, selection in enumerate(chosen):
                users[k] += select(bushes, shares, trips, *selection, flows[1 + k])
            if skims:
                part = np.divide(trips, own, out=np.zeros(len(own)), where=own > 0)
                matrices[block.user_class].average(block.pairs, part, bushes, shares)
        return flows, turning, users

    flows = np.zeros((len(classes), 1 + len(chosen), arcs))
    turning = np.zeros((len(classes), len(plain.turns.from_link)))
    selected = np.zeros((len(chosen), len(zones), len(zones)))
    for block, found in zip(problem.blocks, problem.threads.map(analysed, problem.blocks), strict=True):
        flows[block.user_class] += found[0]
        turning[block.user_class] += found[1]
        origin = np.repeat(block.pairs.origin, np.diff(block.pairs.first_pair))
        selected[:, origin, block.pairs.destination] += found[2]
    total = with_split_connectors(formulation, total, flows[:, 0].sum(axis=0))
    _scale_to_totals(flows[:, :, : problem.links], total)
    class_flow = flows[:, 0]
    if len(classes) == 1 or problem.theta is not None:
        # The solver's own class flows are then unique, and totals must not vary with what is asked for.
        class_flow = x.flow.copy()
        class_flow[0, store.free_links] = total[store.free_links]

    def frame(cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells, zones.rename("origin"), zones.rename("destination"), copy=False)

    frames = dict[str, pd.DataFrame]()
    for k, each in enumerate(matrices):
        each.complete(problem, np.where(problem.barred[k], np.inf, problem.arc_costs(time)[k]), gap)
        suffix = f"_{classes[k].name}" if classes[k].name else ""
        frames |= {name + suffix: frame(cells) for name, cells in zip(NAMES, each.cells, strict=True)}
    return RouteAnalysis(
        total=total,
        flow=class_flow,
        turns=turn_table(formulation, turn_nodes, total, flows[:, 0], plain.turns, turning),
        selected_flow=dict(zip(selections, flows[:, 1:, :links].sum(axis=0), strict=True)),
        selected_trips=dict(zip(selections, map(frame, selected), strict=True)),
        skims=frames,
        figures={
            "disproportion": routes.weights.disproportion,
            "largest_split_error": routes.weights.largest_error,
            "unproportioned_origins": routes.origins_apart,
            "unproportioned_trips": routes.trips_apart,
        },
        warnings=_warnings(routes, gap),
    )


def unique_class_flows(formulation: Formulation, x: Iterate) -> np.ndarray:
    """[class, arc]: the flows of x as a run reports them."""
    no_nodes = np.zeros(len(formulation.network.nodes), bool)
    return analyse(formulation, x, SavedRoutes(formulation, x).store, no_nodes, {}, skims=False).flow


def _scale_to_totals(flows: np.ndarray, total: np.ndarray) -> None:
    """Remove the split's small error from [class, set, link] `flows`, so that they add up to each `total`."""
    loaded = flows[:, 0].sum(axis=0)
    flows *= np.divide(total, loaded, out=np.ones(len(total)), where=loaded > 1e-100)


def _warnings(routes: Split, gap: float) -> list[str]:
    apart = routes.trips_apart / max(routes.store.trips.sum(), 1e-300)
    if (missed := max(apart, routes.weights.disproportion)) <= NOTABLE:
        return []
    return [
        f"At a gap of {gap:.1e}, {missed:.1%} of the traffic cannot be given unique routes, so class flows, "
        "turning flows, select link and skims depend in part on the solver. "
        f"A smaller gap mends that, such as {setting('gap', min(1e-6, float(f'{gap / 100:.0e}')))}."
    ]


def _skimmed_values(formulation: Formulation, time: np.ndarray, user_class: int) -> np.ndarray:
    """[arc, (time, distance, toll)]. A turn's penalty is time."""
    network, values = formulation.network, np.zeros((formulation.problem.graph.arcs, 3))
    values[:, 0] = formulation.arc_times(time)
    values[: len(network.links), 1] = network.links["length"].to_numpy(float)
    values[: len(network.links), 2] = formulation.classes[user_class].tolls(network)
    return values
