"""A drawing of a network that has no coordinates."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from traffic_ca.tables.ids import canonical

PIVOTS = 50


def schematic_shapes(links: pd.DataFrame) -> np.ndarray:
    """Straight lines between nodes that lie about as far apart as the number of links between them."""
    ends, nodes = pd.factorize(np.r_[canonical(links.from_node), canonical(links.to_node)])
    tail, head = ends.reshape(2, -1)
    graph = csr_array((np.ones(len(links)), (tail, head)), shape=(len(nodes), len(nodes)))
    points = _pivot_scaling(_joined(graph))
    return shapely.linestrings(np.stack([points[tail], points[head]], axis=1))


def _joined(graph: csr_array) -> csr_array:
    """Tie each island to the first node, so that every distance is finite."""
    _, island = connected_components(graph, directed=False)
    firsts = np.unique(island, return_index=True)[1]
    return graph + csr_array((np.ones(len(firsts)), (0 * firsts, firsts)), shape=graph.shape)


def _pivot_scaling(graph: csr_array) -> np.ndarray:
    """Multidimensional scaling on the distances to a few far-flung nodes, which takes linear time."""
    nearest = np.full(graph.shape[0], np.inf)
    columns = []
    for _ in range(min(PIVOTS, len(nearest))):
        columns.append(dijkstra(graph, directed=False, unweighted=True, indices=nearest.argmax()))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.column_stack(columns) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, spreads, _ = np.linalg.svd(squares, full_matrices=False)
    return np.pad(axes * np.sqrt(spreads), [(0, 0), (0, 1)])[:, :2]
