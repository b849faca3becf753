"""The likely cause when trips have no route: each rule that bars a way is lifted, to see if it helps."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.network.access import without_access_rules
from traffic_ca.network.network import Network
from traffic_ca.options.advice import column_setting, setting
from traffic_ca.tables.columns import simple
from traffic_ca.tables.stacking import stacked


def likely_causes(network: Network, trips_cut_off: Callable[[Network], float]) -> list[str]:
    """A sentence for each rule without which more trips would have a route."""
    bare = network.links.assign(free_flow_time=1.0, alpha=0.0, beta=1.0, length=0.0, toll=0.0, preload=0.0)
    try:
        network = network.replace(links=bare, delay=None, junctions=None)
        before = trips_cut_off(network)
        return [
            f"A likely cause is {cause}"
            for relaxed, cause in _relaxations(network)
            if trips_cut_off(relaxed) < before
        ]
    except InputError:  # the refusal stands without a cause
        return []


def _relaxations(network: Network) -> Iterator[tuple[Network, str]]:
    if network.turns is not None:
        files = (
            " and ".join(source.name for kind, source in network._tables if kind == "turns") or "the edits"
        )
        cause = f"the turn rules of {files}."
        if "movement_bans" in network.notes:
            cause += (
                " At a node that a table of movements covers, a turn that it does not list is "
                "banned. Add the "
                f"missing ones, or use {setting('movements', False)}."
            )
        yield without_access_rules(network, turns=True), cause
    decided = network._modes.decide(len(network.links))
    if decided.any():
        cause = f"the links' modes in {network._modes.column}. Choose another with {setting('mode', 'NAME')}."
        yield without_access_rules(network, turns=False), cause
    if (shut := ~network.is_open & ~decided).any():
        opened = network.replace(links=network.links.assign(closed=~network.is_open & decided))
        yield opened, f"the closed links ({shut.sum():,}), such as {network.place(int(shut.argmax()))}."
    reading = network._source.reading
    for flag in (name for name in network.links if simple(name) in ("dirflag", "inputdirection")):
        if (
            reading
            and (
                zero := pd.to_numeric(network.links[flag], errors="coerce")
                .eq(0)
                .to_numpy(bool, na_value=False)
            ).any()
        ):
            heading = flag if simple(flag) == "dirflag" else reading.columns.get("direction", "direction")
            cause = (
                f"that links with a {heading} of 0 are read as one-way. If they are two-way, use "
                f"{column_setting('direction', heading)}"
            )
            yield _with_reverses(network, zero), cause


def _with_reverses(network: Network, rows: np.ndarray) -> Network:
    back = network.links[rows].rename(columns={"from_node": "to_node", "to_node": "from_node"})
    links = stacked(network.links, back)
    return network.replace(links=links.assign(link_id=np.arange(len(links))))
