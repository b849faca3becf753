"""Made-up problems of any size: a road-like region, and a dense grid. Units are km, minutes and hours."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from traffic_ca import Demand, Network

ROADS = {  # km/h, vehicles an hour, and BPR's alpha
    "local": (35, 600, 0.8),
    "arterial": (60, 1800, 0.6),
    "motorway": (105, 6000, 0.4),
    "connector": (25, 100_000, 0.0),
}
NODES_PER_KM2 = 8
NODES_PER_TOWN = 2500
NODES_PER_HUB = 70  # hubs are where arterials meet
INTERCHANGE_KM = 2
SHARE_OF_PAIRS = 0.4
REGION_LOAD = 0.255  # trips × their straight-line length, over the roads' capacity × length
GRID_LOAD = 0.55


def region(scale: float = 1.0, seed: int = 0) -> tuple[Network, Demand]:
    """Towns and country, with about 400,000 links and 10 million pairs times `scale`.

    There are 5,000 zones times the root of `scale`. Streets have a mean degree of 3.
    """
    rng = np.random.default_rng(seed)
    zones = round(5000 * scale**0.5)
    count = max(round(400_000 * scale / 3 - 2 * zones), 2 * zones)
    towns, points = _settle(rng, count)
    hubs = rng.choice(count, max(count // NODES_PER_HUB, 4), replace=False)

    possible = _triangulation(points)
    arterials = _along(points, possible, hubs[_neighbours(points[hubs])])
    roads = {
        "local": _streets(rng, points, arterials),
        "arterial": arterials,
        "motorway": _motorways(points, towns, np.unique(arterials)),
    }
    centres = points[rng.choice(count, zones, replace=False)] + rng.normal(0, 0.05, (zones, 2))
    nearest = KDTree(points).query(centres, 4)[1]
    zone, rank = np.nonzero(np.arange(4) < rng.integers(2, 5, (zones, 1)))
    network = _network(points, roads, centres, np.c_[zone, nearest[zone, rank]])
    return network, _gravity(rng, network, centres, SHARE_OF_PAIRS, REGION_LOAD)


def grid(side: int, zones: int, seed: int = 0) -> tuple[Network, Demand]:
    """A square of `side` × `side` nodes and equal streets, with trips between all its zones."""
    rng = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    points = 0.2 * np.c_[node.ravel() % side, node.ravel() // side]
    streets = np.r_[
        np.c_[node[:, :-1].ravel(), node[:, 1:].ravel()], np.c_[node[:-1].ravel(), node[1:].ravel()]
    ]
    centres = points[rng.choice(len(points), zones, replace=False)] + 0.1
    # Few zones are large ones, and need many connectors lest the streets around them choke.
    each = max(len(points) // (10 * zones), 4)
    nearest = KDTree(points).query(centres, each)[1]
    connectors = np.c_[np.arange(zones).repeat(each), nearest.ravel()]
    network = _network(points, {"local": streets}, centres, connectors)
    return network, _gravity(rng, network, centres, 1.0, GRID_LOAD)


def _settle(rng, count):
    """The towns' centres, and the nodes: half of them around towns of uneven size, and half anywhere."""
    side = (count / NODES_PER_KM2) ** 0.5
    towns = rng.uniform(0.1 * side, 0.9 * side, (max(count // NODES_PER_TOWN, 4), 2))
    size = rng.lognormal(0, 0.6, len(towns))
    size *= count / 2 / size.sum()
    home = rng.choice(len(towns), count // 2, p=size / size.sum())
    radius = (size / (25 * NODES_PER_KM2)) ** 0.5
    urban = rng.normal(towns[home], radius[home, None])
    return towns, np.r_[urban, rng.uniform(0, side, (count - len(urban), 2))]


def _distinct(edges):
    return np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1), axis=0)


def _lengths(points, edges):
    return np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)


def _triangulation(points):
    return _distinct(Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))


def _neighbours(points):
    """Gabriel's graph: the edges whose circle holds no other point. It is planar and connected."""
    edges = _triangulation(points)
    clear = KDTree(points).query(points[edges].mean(axis=1))[0]
    return edges[clear > _lengths(points, edges) / 2 * (1 - 1e-9)]


def _along(points, edges, journeys):
    """The edges of the shortest path of each journey."""
    graph = csr_array((_lengths(points, edges), edges.T), shape=(len(points),) * 2)
    graph, used = graph + graph.T, []
    for (start, node), direct in zip(journeys, _lengths(points, journeys), strict=True):
        # No path in a Delaunay triangulation is twice as long as the straight line.
        before = dijkstra(graph, indices=start, return_predecessors=True, limit=2 * direct)[1]
        while node != start:
            used.append((before[node], node))
            node = before[node]
    return _distinct(np.array(used))


def _streets(rng, points, arterials):
    """Local streets that reach every node, and bring the mean degree to 3."""
    count, edges = len(points), _neighbours(points)
    tree = minimum_spanning_tree(csr_array((_lengths(points, edges), edges.T), shape=(count, count)))
    key = np.array([count, 1])
    edges = edges[~np.isin(edges @ key, arterials @ key)]
    is_needed = np.isin(edges @ key, _distinct(np.transpose(tree.nonzero())) @ key)
    order = np.argsort(rng.random(len(edges)) - is_needed)
    return edges[order[: max(3 * count // 2 - len(arterials), is_needed.sum())]]


def _motorways(points, towns, on_arterials):
    """Roads between neighbouring towns, which bridge the streets and meet only arterials."""
    nearest, edges = KDTree(points[on_arterials]), []
    for start, end in towns[_neighbours(towns)]:
        stops = np.linspace(start, end, 2 + int(np.linalg.norm(end - start) / INTERCHANGE_KM))
        interchanges = on_arterials[nearest.query(stops)[1]]
        edges.append(np.c_[interchanges[:-1], interchanges[1:]])
    return _distinct(np.concatenate(edges))


def _network(points, roads, centres, connectors):
    """Two-way roads of each kind, and connectors from zone to point. The zones are the first nodes."""
    zones, points = len(centres), np.r_[centres, points]
    roads = {kind: edges + zones for kind, edges in roads.items()}
    roads["connector"] = connectors + np.array([0, zones])
    tables = []
    for kind, edges in roads.items():
        speed, capacity, alpha = ROADS[kind]
        both = np.r_[edges, edges[:, ::-1]]
        length = _lengths(points, both)
        links = pd.DataFrame(both + 1, columns=["from_node", "to_node"])
        links = links.assign(length=length, free_flow_time=60 * length / speed, link_type=kind)
        tables.append(links.assign(capacity=capacity, alpha=alpha, beta=4.0))
    nodes = pd.DataFrame(points, columns=["x", "y"]).assign(node_id=np.arange(len(points)) + 1)
    nodes["is_centroid"] = nodes["node_id"] <= zones
    return Network(pd.concat(tables, ignore_index=True), nodes, length_unit="km")


def _gravity(rng, network, centres, share, load):
    """Trips that fall with distance, for a `share` of the pairs, in which near ones are likelier."""
    zones, distance = len(centres), cdist(centres, centres).astype(np.float32)
    size = rng.lognormal(0, 0.4, zones).astype(np.float32)
    pull = np.outer(size, size) / (1 + distance / 8) ** 4
    np.fill_diagonal(pull, 0)
    luck = pull * rng.standard_exponential(pull.shape, np.float32)
    origin, destination = np.nonzero(luck > np.quantile(luck, 1 - share))
    trips = pull[origin, destination].astype(float)
    roads = network.links[network.links["link_type"] != "connector"]
    trips *= load * (roads["capacity"] @ roads["length"]) / (trips @ distance[origin, destination])
    return Demand(pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": trips}))
