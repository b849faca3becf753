"""Emme's turns. A turn penalty function (tpf) of 0 is a ban, -1 is free, and any other is a formula."""

from dataclasses import replace

import numpy as np
import pandas as pd

from traffic_ca.tables.faults import Faults
from traffic_ca.tables.stacking import stacked
from traffic_ca.tables.table import Table

_NODES = ["from_node", "via_node", "to_node"]


def turn_rules(table: Table, links: Table | None, faults: Faults) -> Table:
    """The listed turns, and a ban on each U-turn that is not listed at a node that has some.

    With no `links`, the U-turns are those to and from the neighbours that the turns name.
    """
    function = table.numbers("tpf", faults)
    frame = table.frame.assign(banned=function == 0)
    for name in ("up1", "up2", "up3"):  # the user may choose one as the penalty
        frame[name] = np.where(function > 0, table.numbers(name, faults), 0.0)
    if links is None:
        steps = [frame[pair].set_axis(_NODES[::2], axis=1) for pair in (_NODES[:2], _NODES[1:])]
        ends = pd.concat(steps).drop_duplicates()
    else:
        ends = links.frame[_NODES[::2]]
    back = ends.set_axis(_NODES[1:], axis=1).assign(from_node=ends["to_node"].to_numpy())
    u_turns = back.merge(ends.set_axis(_NODES[:2], axis=1))
    u_turns = u_turns[u_turns["via_node"].isin(frame["via_node"])].assign(banned=True)
    both = stacked(frame, u_turns).drop_duplicates(_NODES, ignore_index=True)
    return replace(table, frame=both.drop(columns="tpf"))


def with_functions(table: Table) -> int:
    """How many turns have a penalty function."""
    return int((table.numbers("tpf", Faults(), unread=0) > 0).sum())
