"""Elastic demand and logit choice on networks with more than two roads."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import class_costs, least_costs, random_study, roads, solve, trips, two_roads


def grid(seed):
    rng = np.random.default_rng(seed)
    ends = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)).to_directed().edges
    return roads(*((a, b, rng.uniform(2, 6), rng.uniform(0.01, 0.05)) for a, b in ends))


PAIRS = (0, 15, 200), (12, 3, 150), (5, 14, 80), (0, 10, 60)


def logit_by_enumeration(network, time, theta, demand_at):
    """List Dial's efficient routes, and load them at these times."""
    graph, flow = nx.DiGraph(), np.zeros(len(time))
    for row, link in enumerate(network.links.itertuples()):
        graph.add_edge(link.from_node, link.to_node, weight=link.free_flow_time, row=row)
    for origin, destination, volume in PAIRS:
        far = nx.single_source_dijkstra_path_length(graph, origin)
        onwards = graph.edge_subgraph([(a, b) for a, b in graph.edges if far[a] < far[b]])
        routes = [
            [graph.edges[e]["row"] for e in path]
            for path in nx.all_simple_edge_paths(onwards, origin, destination)
        ]
        weights = np.exp([-theta * time[route].sum() for route in routes])
        for route, weight in zip(routes, weights, strict=True):
            flow[route] += demand_at(volume, -np.log(weights.sum()) / theta) * weight / weights.sum()
    return flow


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe", "biconjugate-frank-wolfe"])
@pytest.mark.parametrize("elastic", [None, tca.Elastic("exponential", sensitivity=0.05, reference_cost=20)])
@pytest.mark.parametrize("turn_flows", [None, True])
def test_logit_flows_are_the_loading_at_their_own_times(method, elastic, turn_flows):
    network = grid(0)
    result = solve(
        network,
        trips(*PAIRS),
        route_choice=tca.Logit(0.4),
        elastic=elastic,
        method=method,
        gap=1e-10,
        turn_flows=turn_flows,
    )
    assert result.converged
    expected = logit_by_enumeration(
        network,
        result.links.time.to_numpy(),
        0.4,
        lambda q, c: q * np.exp(-0.05 * (c - 20)) if elastic else q,
    )
    assert list(result.links.flow) == approx(list(expected), abs=1e-6)
    assert (result.convergence.lower_bound <= result.objective + 1e-9 * abs(result.objective)).all()


@pytest.mark.parametrize("seed", range(6))
def test_logit_with_classes_bans_and_turns_splits_routes_by_their_costs(seed):
    network, classes = random_study(seed, classes=2, turns=True)
    result = solve(network, classes, route_choice=tca.Logit(0.3), unreachable="skip", gap=1e-9)
    assert result.converged
    for origin, destination, volume in classes[1].demand.trips.head(12).itertuples(index=False):
        routes = result.routes(origin, destination, most=10_000).query("`class` == 'class1'")
        weights = np.exp(-0.3 * routes.cost.to_numpy(float))
        assert list(routes.flow) == approx(list(volume * weights / weights.sum()), abs=1e-5)


@pytest.mark.parametrize(
    ("elastic", "wanted"),
    [
        (tca.Elastic("power", elasticity=-0.7, reference_cost=12), lambda q, c: q * (c / 12) ** -0.7),
        (
            tca.Elastic("exponential", sensitivity=0.2, reference_cost=8),
            lambda q, c: q * np.exp(-0.2 * (c - 8)),
        ),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_elastic_trips_are_those_wanted_at_the_least_costs(seed, elastic, wanted):
    network, classes = random_study(seed, classes=2, turns=True)
    network = network.replace(links=network.links.assign(free_flow_time=network.links.free_flow_time + 0.5))
    result = solve(network, classes, elastic=elastic, unreachable="skip", gap=1e-10)
    assert result.converged
    for user_class, figures in zip(classes, result.summary["classes"], strict=True):
        least = least_costs(
            network, class_costs(network, user_class, result.links.flow), list(user_class.demand.zones)
        )
        pairs = user_class.demand.trips.query("origin != destination").itertuples(index=False)
        assert figures["assigned_demand"] == approx(
            sum(wanted(q, least[o][d]) for o, d, q in pairs), rel=1e-8
        )


def test_parameters_may_differ_by_pair():
    network = roads((1, 2, 10, 0.1), (1, 3, 10, 0.1))
    intercept = pd.DataFrame({"origin": 1, "destination": ["3", "2"], "value": [300, 500]})
    slope = pd.DataFrame([[10, 5]], index=[1], columns=[2, 3])
    result = solve(
        network, trips((1, 2, 1), (1, 3, 1)), elastic=tca.Elastic("linear", intercept=intercept, slope=slope)
    )
    assert list(result.links.flow) == approx([400 / 2, 250 / 1.5])


def test_classes_share_a_linear_demand_function():
    classes = [tca.UserClass(trips((1, 2, q)), f"c{q}") for q in (100, 200)]
    links = solve(two_roads(), classes, elastic=tca.Elastic("linear", intercept=500, slope=10)).links
    assert (links.flow_c100.sum(), links.flow_c200.sum()) == approx((700 / 9, 1400 / 9))


def test_the_reference_cost_is_that_before_the_edits():
    """With a closed, q = 300 × 30 / (20 + 0.1q)."""
    elastic = tca.Elastic("power", elasticity=-1, reference_network=two_roads())
    result = solve(two_roads(closed=[True, False]), trips((1, 2, 300)), elastic=elastic)
    assert result.links.flow[1] == approx(-100 + np.sqrt(100_000))


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 3, 0, 1]])
def test_no_route_circles_on_free_links_when_turns_are_expanded(order):
    links = [(1, 2, 5, 0.1), (2, 3, 5, 0.1), (2, 4, 0, 0), (4, 2, 0, 0)]
    result = solve(roads(*(links[k] for k in order)), trips((1, 3, 10)), turn_flows=True)
    assert list(result.links.flow) == [[10, 10, 0, 0][k] for k in order]
