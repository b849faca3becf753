"""A run's table of links, in which array positions become the user's ids again."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from traffic_ca.equilibrium.formulation.formulation import Formulation
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.shortest_paths.graph import Turns


def link_table(
    formulation: Formulation,
    total: np.ndarray,
    flow: np.ndarray,
    time: np.ndarray,
    selected: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """One row per link: its ids, the results, and then its input columns.

    `total` and `time` are per link of the problem, `flow` is [class, arc], and `selected` has each
    select-link set's flows. A closed link has no time or cost.
    """
    network, links = formulation.network, len(formulation.network.links)
    is_system = formulation.model["objective"] == "system"
    first_best_toll = (total * formulation.times.slope(total))[:links] if is_system else None
    total, time = total[:links], time[:links]
    load, capacity = total + network.links["preload"].to_numpy(float), formulation.capacity
    fixed, flow = formulation.problem.fixed[:, :links], flow[:, :links]
    used = flow.sum(axis=0) > 0
    mean_fixed = np.divide(
        (fixed * flow).sum(axis=0), flow.sum(axis=0), out=fixed[0].copy(), where=used & (len(flow) > 1)
    )
    results = {
        "flow": total,
        "time": np.where(network.is_open, time, np.nan),
        "cost": np.where(network.is_open, time + mean_fixed, np.nan),
        "volume_capacity": np.divide(
            load, capacity, out=np.zeros(len(total)), where=network.is_open & (capacity > 0)
        ),
    }
    results |= {
        f"flow_{each.name}": flow[k] / each.pce for k, each in enumerate(formulation.classes) if each.name
    }
    results |= {f"select_{name}": values for name, values in selected.items()}
    if first_best_toll is not None:
        results["first_best_toll"] = first_best_toll

    keys = [*network.key, "from_node", "to_node"]
    others = network.links.drop(
        columns=[*keys, "geometry", *(set(DEFAULTS) - network.given)], errors="ignore"
    )
    for name in [name for name in others if name in results]:
        free = f"input_{name}"
        while free in others:
            free = f"input_{free}"
        others = others.rename(columns={name: free})
    return _with_shapes(pd.concat([network.links[keys], pd.DataFrame(results), others], axis=1), network)


def _with_shapes(links: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The table as a GeoDataFrame, if the network has coordinates."""
    if (shapes := network.shapes()) is None:
        return links
    import geopandas

    return geopandas.GeoDataFrame(links, geometry=shapes, crs=network.crs)


def turn_keys(network: Network, turns: Turns) -> pd.DataFrame:
    """The columns that name each turn: its two links' ids, and their directions where the links have any."""
    return pd.DataFrame({
        f"{side}_{column.removesuffix('_id')}": network.links[column].array[rows]
        for side, rows in zip(("from", "to"), turns, strict=True)
        for column in network.key
    })  # fmt: skip
