"""Writing a network and its demand as CSV tables. The writers of other formats start from the same tables."""

import numpy as np
import pandas as pd

from traffic_ca.demand.demand import Demand
from traffic_ca.io.output import Output
from traffic_ca.io.tabular.own_csv import write_csv
from traffic_ca.io.tabular.turns import by_link_ids
from traffic_ca.network.access import mode_lists
from traffic_ca.network.network import Network
from traffic_ca.network.parsing.directions import is_direction_flag
from traffic_ca.network.parsing.link_columns import UNDER_OWN_HEADING
from traffic_ca.network.parsing.links import DEFAULTS
from traffic_ca.network.parsing.turns import PAIR
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import LINKS, candidates
from traffic_ca.tables.stacking import stacked


def link_table(network: Network) -> pd.DataFrame:
    """The links without the columns that hold only our defaults.

    A column that the network did not use gets the prefix input_, if reading it again would give it a role.
    """
    links = network.links.drop(columns=[name for name in DEFAULTS if name not in network.given])
    vacant = [role for role in LINKS if role not in links and role not in UNDER_OWN_HEADING]
    misleading = [name for role in vacant for name in candidates(role, LINKS, links)]
    modes = network._modes
    misleading += [name for name in links if name != modes.column and candidates("modes", LINKS, [name])]
    if "direction" in vacant:
        misleading += [name for name in links if is_direction_flag(name)]
    names = {name: f"input_{name}" for name in misleading}
    links = links.drop(columns=list(names.values()), errors="ignore")
    if (lists := modes.lists(links, None, network.mode)) is not None:
        decide = modes.decide(len(links))
        cells = pd.Series(lists.spelled_out()) if modes.groups else links[modes.column]
        links[modes.column] = cells.mask(~decide & network.is_open) if (~decide).any() else cells
        if not candidates("modes", LINKS, [modes.column]):
            names[modes.column] = "modes"
        if "closed" in links:  # a link that only its list closes stays open to the other modes
            links["closed"] &= ~decide
    return links.rename(columns=names)


def turn_table(network: Network) -> pd.DataFrame:
    """The turn rules, with lists of modes that need no table of groups."""
    assert network.turns is not None
    lists = mode_lists(network)
    if lists is None or "modes" not in network.turns or not network._modes.groups:
        return network.turns
    return network.turns.assign(modes=lists.spelled_out()[len(network.links) :])


def node_table(network: Network) -> pd.DataFrame:
    """The nodes without their empty columns."""
    return network.nodes.dropna(axis="columns", how="all")


def as_text(links: pd.DataFrame) -> pd.DataFrame:
    """The links with their shapes as WKT at full precision."""
    if "geometry" not in links:
        return links
    import shapely

    return links.assign(geometry=shapely.to_wkt(links["geometry"].to_numpy(object), rounding_precision=-1))


def write(network: Network, demand: Demand | None, output: Output) -> None:
    """Write links.csv, and demand.csv, nodes.csv and turns.csv where there is something to put in them."""
    write_csv(as_text(link_table(network)), output.argument("links.csv"))
    if demand is not None:
        write_csv(trip_table(demand), output.argument("demand.csv"))
    if len((nodes := node_table(network)).columns) > 1:
        write_csv(nodes, output.argument("nodes.csv", "nodes"))
    write_turns(network, output)


def trip_table(demand: Demand) -> pd.DataFrame:
    """The OD pairs. A zone with no trips gets a row of 0 within itself, so that it stays a zone."""
    idle = demand.zones.delete(np.union1d(demand.origin, demand.destination))
    return stacked(demand.trips, pd.DataFrame({"origin": idle, "destination": idle, "trips": 0.0}))


def write_turns(
    network: Network, output: Output, keys: pd.DataFrame | None = None, *, with_modes: bool = True
) -> None:
    """Write turns.csv, if open links have turn rules. `keys` has each link's new id, if the ids change.

    `with_modes` says that the links keep their lists of modes, so that those closed by them may yet be used.
    """
    if network.turns is None:
        return
    is_usable = network.is_open | (network._modes.decide(len(network.links)) & with_modes)
    rules = turn_table(network)[is_usable[network.turns[PAIR].to_numpy(int)].all(axis=1)]
    if len(rules):
        keys = network.links[network.key] if keys is None else keys
        write_csv(by_link_ids(keys, rules), output.argument("turns.csv", "turns"))
        output.warnings.append(f"The turn rules are in turns.csv, and apply only with {setting('turns')}.")
