"""All that needs route flows, in one pass over the bushes: class flows, select link and skims."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from traffic_ca.analysis import skims as skimming
from traffic_ca.analysis.proportion import Proportioned
from traffic_ca.analysis.select_link import Selection, select
from traffic_ca.equilibrium.formulation import Formulation
from traffic_ca.equilibrium.problem import Block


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
    problem, zones, classes = formulation.problem, formulation.zones.ids, formulation.classes
    links, arcs = problem.links, problem.graph.arcs
    chosen = [(np.pad(each.rows, (0, arcs - links)), each.needed) for each in selections.values()]
    values = [_skimmed_values(formulation, time, k) for k in range(len(classes)) if skims]
    selected, means = (
        np.zeros((len(chosen), len(trips))),
        np.zeros((len(trips) * skims, len(skimming.NAMES) - 1)),
    )
    routed = np.zeros(len(trips), bool)

    def analysed(block: Block) -> np.ndarray:
        flows = np.zeros((1 + len(chosen), arcs))
        for bushes in routes.bushes(block):
            shares = bushes.shares()
            routed[block.span] |= (bushes.end > 0) & (trips[block.span] > 0)
            flows[0] += np.bincount(bushes.arc, bushes.flow, arcs)
            for k, selection in enumerate(chosen):
                flow, users = select(bushes, shares, trips[block.span], *selection)
                flows[1 + k] += flow
                selected[k, block.span] += users
            if skims:
                means[block.span] += skimming.means(bushes, shares, values[block.user_class])
        return flows

    flows = np.zeros((len(classes), 1 + len(chosen), arcs))
    for block, flow in zip(problem.blocks, problem.threads.map(analysed, problem.blocks), strict=True):
        flows[block.user_class] += flow

    def frame(cells: np.ndarray) -> pd.DataFrame:
        cells = cells.reshape(len(zones), len(zones))
        return pd.DataFrame(cells, zones.rename("origin"), zones.rename("destination"), copy=False)

    pair_class, origin, destination = formulation.pair_ends()
    cell, frames = origin * len(zones) + destination, dict[str, pd.DataFrame]()
    for k, user_class in enumerate(classes if skims else ()):
        mine, skip = routed & (pair_class == k), np.zeros((len(zones), len(zones)), bool)
        skip.flat[cell[mine]] = True
        cost = np.where(problem.barred[k], np.inf, problem.arc_costs(time)[k])
        matrices = skimming.along_cheapest(problem, cost, values[k], skip).reshape(len(skimming.NAMES), -1)
        matrices[1:, cell[mine]] = means[mine].T
        suffix = f"_{user_class.name}" if user_class.name else ""
        frames |= {
            name + suffix: frame(matrix) for name, matrix in zip(skimming.NAMES, matrices, strict=True)
        }
    return RouteAnalysis(
        flows[:, 0],
        dict(zip(selections, flows[:, 1:, :links].sum(axis=0), strict=True)),
        {
            name: frame(np.bincount(cell, users, len(zones) ** 2))
            for name, users in zip(selections, selected, strict=True)
        },
        frames,
    )


def _skimmed_values(formulation: Formulation, time: np.ndarray, user_class: int) -> np.ndarray:
    """[arc, (time, distance, toll)]. A turn's penalty is time."""
    network, penalty = formulation.network, formulation.layout.penalty
    on_links = [time, network.links["length"].to_numpy(float), formulation.classes[user_class].tolls(network)]
    return np.vstack([np.column_stack(on_links), np.column_stack([penalty, 0 * penalty, 0 * penalty])])
