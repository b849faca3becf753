import numba
import numpy as np
import pytest

from traffic_ca.shortest_paths.graph import Graph
from traffic_ca.shortest_paths.oracle import Oracle
from traffic_ca.shortest_paths.tracing import ARC, KNOWN, ShortestPaths, trace

SIDE = 7


@numba.njit
def traced(graph, shortest, origin, end):
    visit, walk = np.zeros(len(shortest.label), np.int64), np.empty((len(shortest.label), 2), np.uint32)
    visit[origin] = KNOWN
    return walk[: trace(graph, shortest, 0, end, visit, walk), ARC]


@pytest.mark.parametrize("seed", range(5))
def test_tied_routes_are_traced_alike_in_bulk_and_one_by_one(seed):
    """A grid whose links cost 0, 0.1 or 0.2 is full of ties, exact and within rounding."""
    node = np.arange(SIDE**2).reshape(SIDE, SIDE)
    a, b = np.r_[node[1:].ravel(), node[:, 1:].ravel()], np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    oracle = Oracle.build(Graph.of(node.size, np.r_[a, b], np.r_[b, a], node.ravel(), node.ravel()), 1)
    graph, cost = oracle.graph, np.random.default_rng(seed).integers(3, size=2 * len(a)) / 10
    label = oracle.priced(cost)(graph.source[:1])
    both = [ShortestPaths.of(graph, cost, label, in_bulk) for in_bulk in (True, False)]

    for end in graph.sink:
        in_bulk, one_by_one = (traced(graph, shortest, graph.source[0], end).tolist() for shortest in both)
        assert in_bulk == one_by_one
        assert cost[in_bulk].sum() == pytest.approx(label[end, 0])


@pytest.mark.parametrize("in_bulk", [True, False])
@pytest.mark.parametrize("cheapest", [0, 254, 255, 299])
def test_a_node_may_have_more_arcs_than_a_byte_can_count(cheapest, in_bulk):
    ends = np.arange(2)
    oracle = Oracle.build(Graph.of(2, np.zeros(300, int), np.ones(300, int), ends, ends), 1)
    graph, cost = oracle.graph, 2.0 - (np.arange(300) == cheapest)
    shortest = ShortestPaths.of(graph, cost, oracle.priced(cost)(graph.source[:1]), in_bulk)
    assert traced(graph, shortest, graph.source[0], graph.sink[1]).tolist() == [cheapest]
