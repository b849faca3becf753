"""Unrolling the cycles that cost nothing, such as a two-way connector of no length.

Every arc of such a cycle lies on a shortest route, but a bush may hold no cycle, and to cut it anywhere would
favour some routes by an accident of numbering. So each of its nodes gets a tree of all the ways to it that
pass no node twice, made of copies of the other nodes. The graph keeps all its routes, and loses the cycle.
"""

from typing import NamedTuple

import numpy as np

from traffic_ca.shortest_paths.graph import Graph, star

FREE = 1e-4
"""An arc is free if it costs at most this share of the median arc that costs anything."""

MOST_COPIES = 5000
"""A mesh of free arcs that needs more copies than this is left as it is."""


class Unrolled(NamedTuple):
    """A graph with copies of some nodes, which follow the originals. Its *edges* are copies of arcs."""

    first_in: np.ndarray  # the edges first_in[n] … first_in[n + 1] − 1 enter node n
    tail: np.ndarray  # per edge, a node
    head: np.ndarray  # per edge, a node
    arc: np.ndarray  # per edge, the arc that it stands for
    original: np.ndarray  # per node, the node that it stands for


def unroll(graph: Graph, cost: np.ndarray, is_open: np.ndarray) -> Unrolled:
    """The open arcs of the graph, with the cycles unrolled that are free at these arc costs."""
    is_open, priced = is_open & (graph.tail != graph.head), cost[(cost > 0) & (cost < np.inf)]
    is_free = is_open & (cost <= (FREE * np.median(priced) if len(priced) else 0.0))
    original, is_kept, edges = list(range(graph.nodes)), is_open.copy(), [np.empty((0, 3), np.int64)]
    for arcs in _meshes(graph, np.flatnonzero(is_free)):
        if trees := _trees(graph, is_open, arcs.tolist(), len(original)):
            original += trees[0]
            edges.append(np.array(trees[1]))
            is_kept[arcs] = False
    kept = np.flatnonzero(is_kept)
    tail, head, arc = np.vstack([np.column_stack([graph.tail[kept], graph.head[kept], kept]), *edges]).T
    first_in, order = star(head, len(original))
    return Unrolled(
        *(np.array(a, np.uint32) for a in (first_in, tail[order], head[order], arc[order], original))
    )


def _meshes(graph: Graph, free: np.ndarray) -> list[np.ndarray]:
    """The `free` arcs that lie on cycles of such arcs, grouped by their strongly connected components."""
    if not len(free):
        return []
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    tail, head = graph.tail[free].astype(np.int32), graph.head[free].astype(np.int32)
    matrix = csr_array((np.ones(len(free)), (tail, head)), shape=(graph.nodes, graph.nodes))
    component = connected_components(matrix, connection="strong")[1]
    inside = np.flatnonzero(component[tail] == component[head])
    inside = inside[np.argsort(component[tail[inside]], kind="stable")]
    return np.split(free[inside], np.flatnonzero(np.diff(component[tail[inside]], prepend=-1)))[1:]


def _trees(
    graph: Graph, is_open: np.ndarray, mesh: list[int], first_copy: int
) -> tuple[list[int], list[tuple[int, int, int]]] | None:
    """Each copy's original and the (tail, head, arc) of the edges that replace a `mesh`. None if too many."""
    inside, nodes = set(mesh), np.unique(graph.head[mesh]).tolist()
    entering = {n: graph.in_arc[graph.first_in[n] : graph.first_in[n + 1]].tolist() for n in nodes}
    copies, edges, pending = list[int](), [], [(node, [node]) for node in nodes]
    while pending:
        copy, ahead = pending.pop()
        for arc in entering[ahead[-1]]:
            before = int(graph.tail[arc])
            if arc in inside and before not in ahead:
                edges.append((first_copy + len(copies), copy, arc))
                pending.append((first_copy + len(copies), [*ahead, before]))
                copies.append(before)
            elif copy >= first_copy and is_open[arc] and before not in ahead:
                edges.append((before, copy, arc))
        if len(copies) > MOST_COPIES:
            return None
    return copies, edges
