"""The flow shifts among equally cheap routes, merged across origins and classes.

Route flows are not unique, and the routes that a solve happens to use need not show every way in which flow
can move. So the shifts come from all the arcs that are tied for each origin, whether it uses them or not.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from traffic_ca.analysis.derivatives.basis import independent_rows
from traffic_ca.analysis.derivatives.segments import DEAR, TIE, TIED, Arcs, Segments, find_segments
from traffic_ca.equilibrium.route_based.iterate import RouteFlows
from traffic_ca.routes.blocks import Block
from traffic_ca.routes.keys import arc_keys
from traffic_ca.shortest_paths.graph import offsets, spans


class TiedShifts(NamedTuple):
    """Merged flow shifts, each between two alternative segments."""

    arcs: csr_array  # [shift, arc]: −1 on the segment that loses flow by moving forth, and +1 on the other
    status: np.ndarray  # [class, shift]: the best for any origin, from USED to DEAR
    back: np.ndarray  # [class, shift]: the flow that could move back
    forth: np.ndarray  # and forth

    def basis(self, is_wanted: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """The shortest of the wanted shifts that span them all, on the arcs whose cost has a `slope`."""
        rows = np.flatnonzero(is_wanted)
        shortest_first = rows[np.argsort(np.diff(self.arcs.indptr)[rows], kind="stable")]
        return independent_rows(self.arcs, shortest_first, slope > 0)


def tied_shifts(x: RouteFlows, slope: np.ndarray, margin: float = TIE) -> TiedShifts:
    """The shifts among all routes within the share `margin` of the least cost. `slope` is per arc."""
    problem, graph = x.problem, x.problem.graph
    key, is_empty = arc_keys(np.zeros((1, graph.arcs)))[0], problem.varies & ~(x.flow.sum(axis=0) > 0)

    def of_block(block: Block, label: np.ndarray, cost: np.ndarray) -> Segments:
        arcs = Arcs(cost, slope, key, is_empty)
        return find_segments(graph, block.pairs, x.routes[block.number], arcs, label, margin)

    known, rows = pd.Index(np.empty(0, np.uint64)), [csr_array((0, graph.arcs), dtype=np.int8)]
    status, (back, forth) = np.empty((len(x.flow), 0), np.int8), np.empty((2, len(x.flow), 0))
    for block, found in zip(problem.blocks, problem.search(x.cost, of_block), strict=True):
        is_turned = found.key > -found.key  # so that opposite shifts get the same key
        keys = np.where(is_turned, -found.key, found.key)
        unknown = np.flatnonzero(known.get_indexer(keys) < 0)
        new = unknown[np.unique(keys[unknown], return_index=True)[1]]
        known, more = known.append(pd.Index(keys[new])), ((0, 0), (0, len(new)))
        rows.append(_matrix(found, new, is_turned[new], graph.arcs))
        status = np.pad(status, more, constant_values=DEAR)
        back, forth = np.pad(back, more), np.pad(forth, more)

        shift, k, is_tied = known.get_indexer(keys), block.user_class, found.status <= TIED
        np.minimum.at(status[k], shift, found.status)
        np.add.at(back[k], shift, np.where(is_turned, found.forth, found.back) * is_tied)
        np.add.at(forth[k], shift, np.where(is_turned, found.back, found.forth) * is_tied)
    return TiedShifts(vstack(rows, format="csr"), status, back, forth)


def _matrix(found: Segments, chosen: np.ndarray, is_turned: np.ndarray, arcs: int) -> csr_array:
    """[shift, arc] for the `chosen` pairs of segments."""
    size = np.diff(found.first_arc)[chosen]
    arc = found.arcs[spans(found.first_arc[chosen], size)]
    sign = np.where((arc < 0) == np.repeat(is_turned, size), 1, -1).astype(np.int8)
    return csr_array((sign, np.where(arc < 0, ~arc, arc), offsets(size).astype(np.int32)), (len(size), arcs))
