"""The order in which a contraction hierarchy removes nodes. It depends on the topology alone."""

from typing import NamedTuple

import numpy as np

from traffic_ca.compiled import inlined, kernel
from traffic_ca.shortest_paths.graph import Graph, offsets, spans


class Elimination(NamedTuple):
    """An order of removing the nodes, and the edges of the hierarchy that follows from it."""

    rank: np.ndarray  # per node
    terminals: int  # how many sinks and sources; they rank lowest, as no route passes through them
    lower: np.ndarray  # the ranks at the two ends of each edge, shortcuts included and terminals left out
    upper: np.ndarray


def eliminate(graph: Graph, budget: float) -> Elimination | None:
    """A minimum-degree order, or None if its hierarchy would have more than `budget` triangles."""
    is_sink, is_source = np.diff(graph.first_out) == 0, np.diff(graph.first_in) == 0
    inner = ~(is_sink | is_source)
    nodes, number = int(inner.sum()), inner.cumsum() - 1
    through = inner[graph.tail] & inner[graph.head] & (graph.tail != graph.head)
    a, b = number[graph.tail[through]], number[graph.head[through]]
    edges = distinct(np.concatenate([a * nodes + b, b * nodes + a]))
    node, neighbour = np.divmod(edges, max(nodes, 1))

    room, removed = 8 * len(edges), -1
    while removed < 0:
        degree = np.bincount(node, minlength=nodes)
        start, pool, order = offsets(degree), np.empty(room, np.uint32), np.empty(nodes, np.int64)
        pool[: len(edges)] = neighbour
        removed = _remove_nodes(pool, start, degree, degree.copy(), order, float(budget))
        room *= 4
    if removed < nodes:
        return None

    rank = np.empty(graph.nodes, np.int64)
    terminals = np.concatenate([np.flatnonzero(is_sink), np.flatnonzero(is_source & ~is_sink)])
    rank[terminals] = np.arange(len(terminals))
    rank[inner] = inner_rank = len(terminals) + _postorder(pool, start, degree, order)
    upper = pool[spans(start[:-1], degree)]
    return Elimination(rank, len(terminals), np.repeat(inner_rank, degree), inner_rank[upper])


def distinct(values: np.ndarray) -> np.ndarray:
    """Sorted and without repeats. `np.unique` hashes first, which is several times slower."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


@inlined
def _enqueue(after: np.ndarray, before: np.ndarray, node: int | np.int64, bucket: int) -> None:
    """Put a node at the back of the queue whose anchor is `bucket`."""
    last = before[bucket]
    after[last], before[node], after[node], before[bucket] = node, last, bucket, node


@inlined
def _dequeue(after: np.ndarray, before: np.ndarray, node: int) -> None:
    """Take a node out of its queue."""
    after[before[node]], before[after[node]] = after[node], before[node]


@kernel
def _remove_nodes(
    pool: np.ndarray,
    start: np.ndarray,
    degree: np.ndarray,
    room: np.ndarray,
    order: np.ndarray,
    budget: float,
) -> int:
    """Remove the node of least degree and join its neighbours, until none is left.

    Node n's neighbours are pool[start[n]:][:degree[n]], and stay there once it is removed. Each degree
    has a queue: a ring through `after` and `before` whose anchor is the entry `nodes + degree`.
    Returns how many nodes were removed within the budget, or -1 if the pool ran out.
    """
    nodes, used = len(degree), start[-1]
    after, before = np.empty(2 * nodes + 1, np.int64), np.empty(2 * nodes + 1, np.int64)
    seen = np.empty(nodes, np.int64)
    for entry in range(len(after)):
        after[entry] = before[entry] = entry
    for node in range(nodes):
        seen[node] = -1
        _enqueue(after, before, node, nodes + degree[node])
    least = stamp = 0
    for removed in range(nodes):
        while after[nodes + least] == nodes + least:
            least += 1
        node = order[removed] = after[nodes + least]
        _dequeue(after, before, node)
        budget -= least * least / 2
        if budget < 0:
            return removed
        for k in range(start[node], start[node] + least):
            other, stamp = pool[k], stamp + 1
            old, end = start[other], start[other] + degree[other]
            if degree[other] + least - 2 > room[other]:
                start[other], room[other] = used, 2 * (degree[other] + least)
                used += room[other]
                if used > len(pool):
                    return -1
            new, seen[other] = start[other], stamp
            for j in range(old, end):
                if pool[j] != node:
                    pool[new], seen[pool[j]] = pool[j], stamp
                    new += 1
            for j in range(start[node], start[node] + least):
                if seen[pool[j]] != stamp:
                    pool[new] = pool[j]
                    new += 1
            degree[other] = new - start[other]
            _dequeue(after, before, other)
            _enqueue(after, before, np.int64(other), nodes + degree[other])
        least -= least > 0
    return nodes


@kernel
def _postorder(pool: np.ndarray, start: np.ndarray, degree: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Rank the nodes in a postorder of the elimination tree.

    That gives the same hierarchy as `order` does, but keeps the nodes of a district together in memory.
    """
    nodes = len(order)
    rank, parent, size = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes + 1, np.int64)
    for position in range(nodes):
        rank[order[position]], size[position] = position, 1
    for position in range(nodes):
        node, parent[position] = order[position], nodes
        for k in range(start[node], start[node] + degree[node]):
            if rank[pool[k]] < parent[position]:
                parent[position] = rank[pool[k]]
        size[parent[position]] += size[position]
    free = np.empty(nodes + 1, np.int64)  # the ranks below this one are still open to a node's children
    free[nodes] = nodes
    for position in range(nodes - 1, -1, -1):
        rank[order[position]] = free[position] = free[parent[position]] - 1
        free[parent[position]] -= size[position]
    return rank
