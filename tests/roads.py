"""Small networks for the solver's tests, and a judge that shares no code with it."""

import warnings
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

import traffic_ca as tca


def solve(network, demand, **options):
    """`assign` to a tight gap. Its warnings are in the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tca.InputWarning)
        warnings.simplefilter("ignore", tca.ConvergenceWarning)
        return tca.assign(network, demand, **{"gap": 1e-12, **options})


def trips(*pairs):
    return tca.Demand(pd.DataFrame(pairs, columns=["origin", "destination", "trips"]))


def two_roads(options=None, **columns):
    """Times 10 + 0.1v and 20 + 0.1v."""
    links = {
        "link_id": ["a", "b"],
        "from_node": 1,
        "to_node": 2,
        "free_flow_time": [10, 20],
        "capacity": [100, 200],
    }
    return tca.Network(pd.DataFrame({**links, "alpha": 1, "beta": 1, **columns}), **options or {})


def roads(*links, nodes=None, **options):
    """From (from_node, to_node, time at no flow, its rise per car)."""
    tail, head, time, rise = np.array(links, float).T
    table = {
        "from_node": tail.astype(int),
        "to_node": head.astype(int),
        "free_flow_time": time,
        "capacity": 1.0,
    }
    alpha = np.divide(rise, time, out=0 * time, where=time > 0)
    return tca.Network(pd.DataFrame({**table, "alpha": alpha, "beta": 1, "length": time}), nodes, **options)


def random_study(seed, *, classes=1, turns=False, wide=False):
    """One-way streets, parallel links, loops, zero costs and blocked zones.

    `wide` has costs from 1e-6 to 1e9.
    """
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(6, 30))
    ring = np.column_stack([np.arange(nodes), np.roll(np.arange(nodes), 1)])
    ends = np.vstack([ring, rng.integers(nodes, size=(2 * nodes, 2))])
    ends = np.vstack([ends, ends[rng.random(len(ends)) < 0.5, ::-1], ends[rng.random(len(ends)) < 0.1]])
    size = len(ends)
    time = 10 ** rng.uniform(-6, 9, size) if wide else rng.uniform(1, 10, size)
    links = pd.DataFrame({
        "link_id": np.arange(size) + 1,
        "from_node": ends[:, 0],
        "to_node": ends[:, 1],
        "free_flow_time": time * (rng.random(size) > 0.15),
        "capacity": rng.uniform(30, 200, size),
        "alpha": rng.choice([0, 0.15, 1], size),
        "beta": rng.choice([0, 0.5, 1, 2, 4, 4], size),
        "length": rng.uniform(0, 5, size),
        "toll": rng.uniform(0, 3, size) * (rng.random(size) < 0.2),
    })  # fmt: skip
    zones = int(rng.integers(3, min(nodes, 22)))
    blocked = (np.arange(nodes) < zones) & (rng.random(nodes) < 0.3)
    rules = None
    if turns:
        ways = links.merge(links, left_on="to_node", right_on="from_node").sample(
            frac=0.15, random_state=seed
        )
        rules = pd.DataFrame({"from_link": ways.link_id_x, "to_link": ways.link_id_y})
        rules = rules.assign(penalty=rng.uniform(0, 3, len(rules)), banned=rng.random(len(rules)) < 0.5)
    network = tca.Network(
        links,
        pd.DataFrame({"node_id": np.arange(nodes), "is_centroid": blocked}),
        turns=rules,
        u_turns=["allow", "ban", 0.7][seed % 3] if turns else "allow",
    )

    def demand():
        cells = rng.uniform(0, 300 / zones, (zones, zones)) * (rng.random((zones, zones)) < 0.7)
        return tca.Demand(pd.DataFrame(cells))

    others = [
        tca.UserClass(
            demand(),
            f"class{k}",
            pce=rng.uniform(0.5, 3),
            toll_weight=rng.choice([1.0, 2.0]),
            distance_weight=rng.choice([0.0, 0.3]),
            banned={"link_id": rng.choice(links.link_id, 4).tolist()},
        )
        for k in range(1, classes)
    ]
    first = tca.UserClass(
        demand(), "class0" if others else None, toll_weight=0.0 if wide else 1.0, distance_weight=0.0
    )
    return network, [first, *others]


def turn_penalties(network):
    """{(from row, to row): penalty} for every turn that is allowed."""
    links, blocked = network.links, set(network.nodes.node_id[network.nodes.is_centroid])
    tail, head = links.from_node.to_numpy(), links.to_node.to_numpy()
    u_turn = {"allow": 0.0, "ban": np.inf}.get(network.u_turns, network.u_turns)
    penalty = {
        (a, b): u_turn if head[b] == tail[a] else 0.0
        for a in range(len(links))
        for b in np.flatnonzero(tail == head[a])
        if head[a] not in blocked
    }
    for rule in () if network.turns is None else network.turns.itertuples():
        if (rule.from_row, rule.to_row) in penalty:
            penalty[rule.from_row, rule.to_row] = np.inf if rule.banned else rule.penalty
    return {turn: value for turn, value in penalty.items() if value < np.inf}


def class_costs(network, user_class, flow):
    """Each link's cost at these total flows. Infinite where the class is banned."""
    links = network.links
    time = links.free_flow_time * (1 + links.alpha * (flow / links.capacity) ** links.beta)
    cost = time + user_class.toll_weight * links.toll + user_class.distance_weight * links.length
    return np.where(links.link_id.isin((user_class.banned or {}).get("link_id", [])), np.inf, cost)


def least_costs(network, cost, zones):
    """{origin: {destination: cost}}, by NetworkX on a graph with a node for each link and an edge for
    each turn.
    """
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        (a, b, penalty + cost[b]) for (a, b), penalty in turn_penalties(network).items()
    )
    for row, link in enumerate(network.links.itertuples()):
        graph.add_edge(("from", link.from_node), row, weight=cost[row])
        graph.add_edge(row, ("to", link.to_node), weight=0.0)
    graph.add_nodes_from(("from", zone) for zone in zones)
    found = {origin: nx.single_source_dijkstra_path_length(graph, ("from", origin)) for origin in zones}
    return {o: {d: 0.0 if o == d else found[o].get(("to", d), np.inf) for d in zones} for o in zones}


def check_wardrop(network, classes, result, tolerance):
    """The result's routes are legal, carry the demand, add up to its flows, and waste at most the
    tolerance.
    """
    flow, penalties = result.links.flow.to_numpy(), turn_penalties(network)
    loaded, incurred, cheapest = np.zeros(len(flow)), 0.0, 0.0
    for user_class in classes:
        cost = class_costs(network, user_class, flow)
        least = least_costs(network, cost, list(user_class.demand.zones))
        for origin, destination, volume in user_class.demand.trips.itertuples(index=False):
            if origin == destination or least[origin][destination] == np.inf:
                continue
            routes = result.routes(origin, destination)
            routes = routes[routes["class"] == user_class.name] if user_class.name else routes
            np.testing.assert_allclose(routes.flow.sum(), volume, rtol=1e-9)
            cheapest += user_class.pce * volume * least[origin][destination]
            for route in routes.itertuples():
                rows = np.array(route.links) - 1
                assert (route.nodes[0], route.nodes[-1]) == (origin, destination)
                incurred += (
                    user_class.pce * route.flow * (cost[rows].sum() + sum(map(penalties.get, pairwise(rows))))
                )
                np.add.at(loaded, rows, user_class.pce * route.flow)
    np.testing.assert_allclose(loaded, flow, rtol=1e-9, atol=1e-8)
    assert abs(incurred - cheapest) <= tolerance * incurred


def benchmark(data, folder, stem):
    """A public TNTP network and its trips. `stem` has {} for "net" or "trips"."""
    net, demand = (data / "tntp" / folder / stem.format(part) for part in ("net", "trips"))
    return tca.read_network(net), tca.read_demand(demand)


def gap_by_scipy(network, demand, result, toll_weight=0.0, distance_weight=0.0):
    """The relative gap of a one-class BPR result, worked out afresh."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links, flow, nodes = network.links, result.links.flow.to_numpy(), len(network.nodes)
    time = links.free_flow_time * (1 + links.alpha * (flow / links.capacity) ** links.beta)
    cost = (time + toll_weight * links.toll + distance_weight * links.length).to_numpy()
    start = np.arange(nodes) + nodes * network.blocked  # a blocked zone is left from a copy of itself
    arcs = pd.Series(cost + 1e-300).groupby([start[network.tail], network.head]).min()
    graph = csr_array(
        (arcs.to_numpy(), tuple(map(arcs.index.get_level_values, (0, 1)))), shape=(2 * nodes,) * 2
    )
    zone = network.zone_nodes(demand.zones)
    least = dijkstra(graph, indices=start[zone])[demand.origin, zone[demand.destination]]
    return 1 - np.where(demand.origin == demand.destination, 0, least) @ demand.volume / (cost @ flow)
