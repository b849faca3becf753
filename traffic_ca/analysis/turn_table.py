"""A run's table of turns: their flows and times, in the user's ids."""

from typing import Any

import numpy as np
import pandas as pd

from traffic_ca.analysis.tables import turn_keys
from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.equilibrium.formulation.turn_expansion import u_turn_penalties
from traffic_ca.shortest_paths.graph import Turns


def turn_table(
    formulation: Formulation,
    chosen: np.ndarray,
    total: np.ndarray,
    flow: np.ndarray,
    plain: Turns,
    plain_flow: np.ndarray,
) -> pd.DataFrame | None:
    """Every allowed turn at the `chosen` nodes, in the order of the links.

    `total` is per link of the problem, and `flow` is [class, arc]. The `plain` turns are not arcs, and have
    their own [class, turn] flows.
    """
    if not chosen.any():
        return None
    network, ruled, links = formulation.network, formulation.expansion.turns, len(formulation.network.links)
    arcs, turns = slice(links, links + len(ruled.from_link)), Turns(*map(np.append, ruled, plain))
    flow = np.hstack([flow[:, arcs], plain_flow])
    plain_time = u_turn_penalties(network, plain)
    time = np.append(formulation.arc_times(formulation.times.cost(total))[arcs], plain_time)

    columns: dict[str, Any] = {
        "flow": flow.sum(axis=0),
        "via_node": network.links["to_node"].array[turns.from_link],
        "time": time,
    }
    if len(total) > links:
        rest = (0, len(time) + links - len(total))
        capacity = formulation.expansion.congestible["capacity"] * (network.junctions or network).period_hours
        columns["volume_capacity"] = np.pad(total[links:] / capacity.to_numpy(), rest)
        if formulation.model["objective"] == "system":
            columns["first_best_toll"] = np.pad((total * formulation.times.slope(total))[links:], rest)
    columns |= {
        f"flow_{each.name}": flow[k] / each.pce for k, each in enumerate(formulation.classes) if each.name
    }
    order = np.lexsort((turns.to_link, turns.from_link))
    shown = order[(chosen[network.head[turns.from_link]] & (time < np.inf))[order]]
    return turn_keys(network, turns).assign(**columns).iloc[shown].reset_index(drop=True)
