"""The analyses that need route flows, in one pass over the bushes: class flows, select link and skims."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.analysis.select_link import Selection, select
from traffic_ca.analysis.skims import NAMES, Skims
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.proportion import Proportioned


@dataclass(frozen=True)
class RouteAnalysis:
    flow: np.ndarray  # [class, arc]
    selected_flow: dict[str, np.ndarray]  # per link
    selected_trips: dict[str, pd.DataFrame]
    skims: dict[str, pd.DataFrame]


def analyse(
    formulation: Formulation,
    routes: Proportioned,
    trips: np.ndarray,
    time: np.ndarray,
    selections: Mapping[str, Selection],
    skims: bool,
) -> RouteAnalysis:
    """Work out class flows, each select-link set and, if asked, the skims. `time` is per link."""
    problem, zones, classes = formulation.problem, formulation.zones.ids, formulation.classes
    links, arcs = problem.links, problem.graph.arcs
    chosen = [(np.pad(each.rows, (0, arcs - links)), each.needed) for each in selections.values()]
    matrices = [
        Skims.blank(_skimmed_values(formulation, time, k), len(zones)) for k in range(len(classes)) if skims
    ]

    def analysed(block: Block) -> tuple[np.ndarray, np.ndarray]:
        """One block's flows, as [all trips and then each set, arc], and each set's trips per OD pair."""
        own = trips[block.span]
        flows, users = np.zeros((1 + len(chosen), arcs)), np.zeros((len(chosen), len(own)))
        for bushes in routes.bushes(block):
            bushes.add_flows(flows[0])
            shares = bushes.shares() if chosen or skims else np.empty(0)
            for k, selection in enumerate(chosen):
                users[k] += select(bushes, shares, own, *selection, flows[1 + k])
            if skims:
                matrices[block.user_class].average(block.pairs, own, bushes, shares)
        return flows, users

    flows, selected = (
        np.zeros((len(classes), 1 + len(chosen), arcs)),
        np.zeros((len(chosen), len(zones) ** 2)),
    )
    for block, (flow, users) in zip(
        problem.blocks, problem.threads.map(analysed, problem.blocks), strict=True
    ):
        flows[block.user_class] += flow
        for cells, own in zip(selected, users, strict=True):
            pair = np.flatnonzero(own)
            origin = block.pairs.origin[np.searchsorted(block.pairs.first_pair, pair, "right") - 1]
            cells[origin.astype(np.int64) * len(zones) + block.pairs.destination[pair]] += own[pair]

    origins, destinations = zones.rename("origin"), zones.rename("destination")

    def frame(cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells.reshape(len(zones), len(zones)), origins, destinations, copy=False)

    frames = dict[str, pd.DataFrame]()
    for k, each in enumerate(matrices):
        each.complete(problem, np.where(problem.barred[k], np.inf, problem.arc_costs(time)[k]))
        suffix = f"_{classes[k].name}" if classes[k].name else ""
        frames |= {name + suffix: frame(cells) for name, cells in zip(NAMES, each.cells, strict=True)}
    return RouteAnalysis(
        flow=flows[:, 0],
        selected_flow=dict(zip(selections, flows[:, 1:, :links].sum(axis=0), strict=True)),
        selected_trips=dict(zip(selections, map(frame, selected), strict=True)),
        skims=frames,
    )


def _skimmed_values(formulation: Formulation, time: np.ndarray, user_class: int) -> np.ndarray:
    """[arc, (time, distance, toll)]. A turn's penalty is time."""
    network, penalty = formulation.network, formulation.expansion.penalty
    on_links = [time, network.links["length"].to_numpy(float), formulation.classes[user_class].tolls(network)]
    return np.vstack([np.column_stack(on_links), np.column_stack([penalty, 0 * penalty, 0 * penalty])])
