import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from traffic_ca.shortest_paths.uncompiled import least_costs


@pytest.mark.parametrize("seed", range(5))
def test_least_costs_are_scipys_with_free_links_and_blocked_nodes(seed):
    random = np.random.default_rng(seed)
    tail, head = np.nonzero(random.random((30, 30)) < 0.12)
    cost, blocked = random.integers(0, 4, len(tail)).astype(float), np.arange(30) < 5
    usable = ~blocked[tail] | (tail == 0)
    matrix = np.full((30, 30), np.inf)
    matrix[tail[usable], head[usable]] = cost[usable]
    expected = dijkstra(csgraph_from_dense(matrix, null_value=np.inf), indices=0)
    assert least_costs(tail, head, cost, blocked, [0])[0].tolist() == expected.tolist()
