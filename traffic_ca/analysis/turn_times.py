"""The turns' times and class flows, in a run's table of turning flows."""

import numpy as np
import pandas as pd

from traffic_ca.equilibrium.formulation.formulation import Formulation


def with_times(
    table: pd.DataFrame | None, formulation: Formulation, flow: np.ndarray, chosen: np.ndarray
) -> pd.DataFrame | None:
    """The `turn_table` of the `chosen` nodes, with each turn's time, in the order of the links.

    `flow` is [class, arc].
    """
    if table is None:
        return None
    network, turns = formulation.network, formulation.expansion.turns
    links, shown = len(network.links), np.flatnonzero(chosen[network.head[turns.from_link]])
    total = flow[:, : formulation.problem.links].sum(axis=0)
    columns = {"time": formulation.arc_times(formulation.times.cost(total))[links:]}
    if len(total) > links:
        rest = (0, len(turns.from_link) + links - len(total))
        capacity = formulation.expansion.congestible["capacity"] * (network.junctions or network).period_hours
        columns["volume_capacity"] = np.pad(total[links:] / capacity.to_numpy(), rest)
        if formulation.model["objective"] == "system":
            columns["first_best_toll"] = np.pad((total * formulation.times.slope(total))[links:], rest)
    columns |= {
        f"flow_{each.name}": flow[k, links:] / each.pce
        for k, each in enumerate(formulation.classes)
        if each.name
    }
    table = table.assign(**{name: values[shown] for name, values in columns.items()})
    return table.iloc[np.lexsort((turns.to_link[shown], turns.from_link[shown]))].reset_index(drop=True)
