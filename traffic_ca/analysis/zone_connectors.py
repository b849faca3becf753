"""The flows on the connectors of zones that own several nodes.

The roads' flows say how many more of such a zone's trips start at a node than end there, but not how many do
both: a car that ends its trip and another that starts one look like a car that passes through. So the split
is not held to the solver's flows on these connectors. It chooses them, with the routes.
"""

import numpy as np
import pandas as pd

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.network.owned_nodes import stands_for_owned_nodes


def free_connectors(formulation: Formulation) -> np.ndarray:
    """[(from the centroid, back to it), node]: the rows of the connectors whose flows the split chooses."""
    network, problem = formulation.network, formulation.problem
    is_centroid = stands_for_owned_nodes(network)
    if problem.theta is not None or not is_centroid.any():
        return np.empty((2, 0), np.int64)
    links = pd.DataFrame({"tail": network.tail, "head": network.head}).reset_index(names="row")
    links = links[~problem.varies[: len(links)]].drop_duplicates(["tail", "head"], keep=False)
    leaving = links[is_centroid[links["tail"]] & ~is_centroid[links["head"]]]
    both_ways = leaving.merge(links, left_on=["tail", "head"], right_on=["head", "tail"])
    return both_ways[["row_x", "row_y"]].to_numpy(np.int64).T


def with_split_connectors(formulation: Formulation, total: np.ndarray, split: np.ndarray) -> np.ndarray:
    """The solver's `total` link flows, with those of the `split` on the free connectors.

    Only the flow that goes both ways moves among a zone's nodes, so the split's small error unbalances none.
    """
    rows = free_connectors(formulation)
    zone, solved, chosen = formulation.network.tail[rows[0]], total[rows].min(axis=0), split[rows].min(axis=0)
    solved_in_zone, chosen_in_zone = (np.bincount(zone, flow)[zone] for flow in (solved, chosen))
    both_ways = np.divide(
        solved_in_zone * chosen, chosen_in_zone, out=solved.copy(), where=chosen_in_zone > 0
    )
    total = total.copy()
    total[rows] += both_ways - solved
    return total
