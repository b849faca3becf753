"""The split finds the route flows of most entropy."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize

import traffic_ca as tca
from tests.roads import benchmark, check_wardrop, random_study, roads, solve, trips, two_roads
from traffic_ca.analysis import saved_routes
from traffic_ca.compiled import Threads
from traffic_ca.routes import free_cycles
from traffic_ca.routes.split import split
from traffic_ca.shortest_paths.oracle import Oracle

CROSSING = roads((1, 2, 10, 0.01), (1, 2, 13.4, 0.01), (2, 3, 10, 0.01), (2, 3, 10.42, 0.01))
"""1,500 trips enter node 2 as 920 and 580, and leave it as 771 and 729."""


def entropy(result):
    """−Σ route flow × ln(its share of the pair's trips)"""
    store, total = saved_routes.route_store(result), 0.0
    with Threads(1) as threads:
        routes = split(store, Oracle(store.graph, None), result.relative_gap, threads)
    for block in store.blocks:
        for bushes, _ in routes.bushes(block):
            total -= (bushes.flow * np.log(np.maximum(bushes.shares(), 1e-300))).sum()
    return total


@pytest.mark.parametrize("method", ["truncated-newton", "gradient-projection", "biconjugate-frank-wolfe"])
def test_the_way_out_of_a_node_does_not_depend_on_the_way_in(method):
    result = solve(CROSSING, trips((1, 3, 1500)), method=method, gap=1e-10, turn_flows=[2])
    assert list(result.turns.flow) == approx(np.outer([920, 580], [771, 729]).ravel() / 1500, abs=1e-3)


@pytest.mark.parametrize(
    ("folder", "stem", "options", "most"),
    [
        ("SiouxFalls", "SiouxFalls_{}.tntp", {}, 59_235.10),
        ("Anaheim", "Anaheim_{}.tntp", {}, 8_301.72),
        (
            "Chicago-Sketch",
            "ChicagoSketch_{}.tntp",
            {"toll_weight": 0.02, "distance_weight": 0.04},
            97_721.96,
        ),
        ("Austin-sdb", "Austin_sdb_{}.txt", {}, 362_478.64),
    ],
)
def test_the_entropy_is_the_most_that_an_independent_solver_found(data, folder, stem, options, most):
    """The values are from SciPy's L-BFGS-B on the whole dual, at a gap of 1e-11."""
    assert entropy(solve(*benchmark(data, folder, stem), gap=1e-11, **options)) == approx(most, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_route_flows_are_those_of_a_maximum_over_all_listed_routes(seed):
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    graph = graph.to_directed()
    network = roads(*((a, b, rng.uniform(1, 1.5), rng.uniform(0.01, 0.02)) for a, b in graph.edges))
    pairs = [(a, b, rng.uniform(50, 150)) for a in (0, 1, 3, 6) for b in (2, 5, 7, 8)]
    result, row = solve(network, trips(*pairs)), {edge: k for k, edge in enumerate(graph.edges)}
    time, flow = result.links.time.to_numpy(), result.links.flow.to_numpy()

    tied = []
    for origin, destination, _ in pairs:
        paths = list(nx.all_simple_paths(graph, origin, destination))
        uses = np.array([np.bincount([row[e] for e in pairwise(path)], minlength=len(row)) for path in paths])
        is_tied = uses @ time < (uses @ time).min() + 1e-7
        tied.append(([tuple(paths[k]) for k in np.flatnonzero(is_tied)], uses[is_tied]))

    def dual(weight):
        value, gradient = -weight @ flow, -flow
        for (*_, volume), (_, uses) in zip(pairs, tied, strict=True):
            odds = np.exp(uses @ weight)
            value, gradient = (
                value + volume * np.log(odds.sum()),
                gradient + volume * odds @ uses / odds.sum(),
            )
        return value, gradient

    weight = minimize(dual, 0 * flow, jac=True, method="BFGS").x
    assert sum(len(paths) for paths, _ in tied) > 2 * len(pairs)
    for (origin, destination, volume), (paths, uses) in zip(pairs, tied, strict=True):
        listed, odds = result.routes(origin, destination), np.exp(uses @ weight)
        found = dict(zip(map(tuple, listed.nodes), listed.flow, strict=True))
        assert [found.get(path, 0) for path in paths] == approx(volume * odds / odds.sum(), abs=1e-3)


def test_routes_may_cross_a_free_two_way_link_in_either_direction():
    """Origins 1 and 2 both reach nodes 3 and 4, which are joined for nothing. 7 and 8 must cross."""
    links = [(1, 3), (1, 4), (2, 3), (2, 4), (3, 5), (4, 6), (7, 3), (8, 4)]
    network = roads(*((a, b, 10, 0.1) for a, b in links), (3, 4, 0, 0), (4, 3, 0, 0))
    result = solve(network, trips((1, 5, 100), (2, 6, 60), (7, 6, 10), (8, 5, 10)), skims=True)
    assert list(result.links.flow[8:]) == approx([40, 60])
    assert sorted(result.routes(1, 5).nodes) == [[1, 3, 5], [1, 4, 3, 5]]
    assert list(result.routes(2, 6).flow) == approx([30, 30])
    assert result.summary["unproportioned_origins"] == 0


@pytest.mark.parametrize("most_copies", [0, free_cycles.MOST_COPIES])
@pytest.mark.parametrize("seed", range(3))
def test_a_mesh_of_free_links_gives_legal_routes_even_if_too_large_to_unroll(seed, most_copies, monkeypatch):
    monkeypatch.setattr(free_cycles, "MOST_COPIES", most_copies)
    network, classes = random_study(seed)
    is_free = np.random.default_rng(seed).random(len(network.links)) < 0.3
    network = network.replace(
        links=network.links.assign(free_flow_time=network.links.free_flow_time * ~is_free)
    )
    result = solve(network, classes, unreachable="skip", skims=True)
    check_wardrop(network, classes, result, 1e-10)
    cost, time, _, toll = (skim.to_numpy() for skim in result.skims.values())
    np.testing.assert_allclose(time + toll, cost, atol=1e-6)


def test_links_of_constant_cost_keep_the_solvers_flows():
    network = roads((1, 3, 1, 0), (2, 3, 1, 0), (3, 4, 10, 0), (3, 4, 10, 0))
    demand = trips((1, 4, 100), (2, 4, 50))
    result = solve(network, demand, select_link={"a": [3], "b": [4]})
    assert list(result.links.flow) == list(solve(network, demand).links.flow)
    for name, flow in zip("ab", result.links.flow[2:], strict=True):
        assert list(result.selected_trips[name].loc[[1, 2], 4]) == approx([flow * 2 / 3, flow / 3])


@pytest.mark.parametrize("toll", [1e-5, 1e-3])
def test_classes_that_are_nearly_alike_are_not_mixed_at_the_cost_of_the_gap(toll):
    network = two_roads(toll=[toll, 0])
    classes = [tca.UserClass(trips((1, 2, 150)), name, toll_weight=w) for name, w in (("a", 0), ("b", 1))]
    result = solve(network, classes)
    assert list(result.links.flow_a) == approx([150, 0], abs=0.01)
    assert tca.verify(network, classes, result)["relative_gap"] == approx(result.relative_gap, abs=1e-12)


def test_routes_that_close_a_cycle_keep_their_flows_and_are_reported(data):
    network, demand = benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp")
    early, late = (
        solve(network, demand, method="frank-wolfe", gap=gap, select_link={"a": [16]}) for gap in (1e-1, 1e-3)
    )
    assert early.summary["unproportioned_origins"] > 0
    assert early.summary["unproportioned_trips"] > late.summary["unproportioned_trips"]
    assert any("cannot be given unique routes" in warning for warning in early.warnings)
    assert early.selected_trips["a"].to_numpy().sum() == approx(early.links.flow[15])


def test_a_link_based_run_too_large_to_keep_routes_still_gets_unique_flows(monkeypatch):
    monkeypatch.setattr(saved_routes, "MOST_KEPT", 0)
    classes = [tca.UserClass(trips((1, 3, 1000)), "car"), tca.UserClass(trips((1, 3, 250)), "truck", pce=2)]
    result = solve(CROSSING, classes, method="frank-wolfe", gap=1e-10, turn_flows=True)
    assert list(result.links.flow_truck) == approx(np.array([920, 580, 771, 729]) / 6, abs=1e-3)
    assert result.turns.flow_car[0] == approx(920 * 771 / 1500 * 2 / 3, abs=1e-3)


def test_elastic_demand_splits_its_final_trips():
    elastic = tca.Elastic("linear", intercept=1500 + 10 * (19.2 + 17.71), slope=10)
    result = solve(CROSSING, trips((1, 3, 1)), elastic=elastic, turn_flows=True)
    assert list(result.turns.flow) == approx(np.outer([920, 580], [771, 729]).ravel() / 1500)


def test_the_routes_of_a_system_optimum_have_actual_costs(tmp_path):
    """Marginal costs are equal at 175 and 125 cars. The turn takes 2 × (1 + 300 / 100) minutes."""
    network = roads((1, 2, 10, 0.1), (1, 2, 20, 0.1), (2, 3, 1, 0), (3, 4, 1, 0))
    turn = pd.DataFrame(
        {"from_link": [3], "to_link": 4, "penalty": 2, "capacity": 100, "alpha": 1, "beta": 1}
    )
    result = solve(network.with_turns(turn), trips((1, 4, 300)), objective="system")
    result.save(tmp_path / "run")
    for run in result, tca.read_result(tmp_path / "run"):
        assert list(run.routes(1, 4).cost) == approx([27.5 + 10, 32.5 + 10])


def test_the_likeliest_of_very_many_equal_routes_are_found_at_once():
    network = roads(*((node, node + 1, 1, 0.1) for node in range(35) for _ in "ab"))
    routes = solve(network, trips((0, 35, 100))).routes(0, 35, most=3)
    assert list(routes.flow) == approx([100 / 2**35] * 3, rel=1e-3)


@pytest.mark.parametrize("method", ["truncated-newton", "proximal-point", "biconjugate-frank-wolfe"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_split_chooses_where_the_trips_of_a_zone_of_several_nodes_start_and_end(method, order, tmp_path):
    """100 cars go to node 2, and 100 from it. The odds of x → y there are x → a's times a → y's."""
    ending = brentq(lambda n: n + 150 * n**2 / (n**2 + (150 - n) ** 2) - 100, 0, 100)
    links = [(1, 2, 10, 0.1), (1, 3, 10, 0.05), (2, 4, 10, 0.07), (3, 4, 10, 0.035)][::order]
    network = roads(*links, nodes=pd.DataFrame({"node_id": [1, 2, 3, 4], "zone_id": list("xaay")}))
    demand = trips(("x", "a", 150), ("a", "y", 150), ("x", "y", 150))
    plain, result = (solve(network, demand, method=method, gap=1e-10, turn_flows=on) for on in (None, True))
    result.save(tmp_path / "run")
    assert sorted(plain.links.flow[4:]) == approx([ending] * 2 + [150 - ending] * 2, abs=0.01)
    assert list(result.links.flow) == list(plain.links.flow)
    through = tca.read_result(tmp_path / "run").routes("x", "y")
    assert list(through.flow) == approx([50 + ending, 100 - ending], abs=0.01)
    assert tca.verify(network, demand, result)["imbalance"] < 1e-9
