import networkx as nx
import numpy as np
import pytest

from traffic_ca.shortest_paths.graph import Graph, expand, turns_at
from traffic_ca.shortest_paths.oracle import Oracle


def random_graph(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 80))
    tail, head = rng.integers(nodes, size=(2, int(nodes * rng.uniform(1, 5))))
    cost = 10 ** rng.uniform(-6, 9, len(tail)) * (rng.random(len(tail)) > 0.2)
    cost[rng.random(len(tail)) < 0.05] = np.inf
    return tail, head, cost, rng.random(nodes) < 0.2


@pytest.mark.parametrize("hierarchy", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_least_costs_agree_with_networkx(seed, hierarchy):
    tail, head, cost, blocked = random_graph(seed)
    zones, nowhere = np.arange(len(blocked)), np.zeros(len(blocked), bool)
    graph = expand(tail, head, zones, blocked, nowhere, turns_at(tail, head, nowhere))
    oracle = Oracle.build(graph, len(zones)) if hierarchy else Oracle(graph, None)
    assert (oracle.hierarchy is not None) == hierarchy

    label = oracle.priced(cost)(oracle.graph.source[:16])[oracle.graph.sink]

    for origin in zones[:16]:
        roads = nx.MultiDiGraph()
        roads.add_nodes_from(zones)
        open_ = ~blocked[tail] | (tail == origin)
        roads.add_weighted_edges_from(zip(tail[open_], head[open_], cost[open_], strict=True))
        expected = nx.single_source_dijkstra_path_length(roads, origin)
        others = zones[zones != origin]
        np.testing.assert_allclose(
            label[others, origin], [expected.get(z, np.inf) for z in others], rtol=1e-13
        )


def test_a_dense_grid_with_few_origins_falls_back_to_dijkstra():
    side = 120
    node = np.arange(side * side).reshape(side, side)
    a, b = np.r_[node[1:].ravel(), node[:, 1:].ravel()], np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    graph = Graph.of(node.size, np.r_[a, b], np.r_[b, a], node[:1, 0], node[-1:, -1])

    for origins, falls_back in (1, True), (1000, False):
        oracle = Oracle.build(graph, origins)
        assert (oracle.hierarchy is None) == falls_back
        label = oracle.priced(np.ones(graph.arcs))(oracle.graph.source)
        assert label[oracle.graph.sink[0], 0] == 2 * (side - 1)
