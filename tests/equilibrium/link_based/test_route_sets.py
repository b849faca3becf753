"""The two route sets of logit choice, and what a run and a diff say about them."""

import warnings
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traffic_ca as tca
from tests.equilibrium.test_behaviour import PAIRS, grid
from tests.roads import benchmark, random_study, roads, solve, trips, two_roads
from traffic_ca.cli import main


def logit(network, demand, theta, routes="equilibrium", **options):
    options = {"gap": 1e-9, "unreachable": "skip"} | options
    result = solve(network, demand, route_choice=tca.Logit(theta, routes=routes), **options)
    assert result.converged
    return result


def of_route_sets(messages):
    return [message for message in messages if "route set" in message]


def diff_warnings(a, b):
    with warnings.catch_warnings(action="ignore"):
        return of_route_sets(tca.diff(a, b).summary["warnings"])


def with_links(network, **columns):
    return network.replace(links=network.links.assign(**columns))


def bypass(time):
    links = {"from_node": [1, 1, 3, 2], "to_node": [2, 3, 2, 1], "free_flow_time": [10, time, 1, 10]}
    return tca.Network(pd.DataFrame(links | {"capacity": [1000, 5000, 5000, 1000], "alpha": 0.15, "beta": 4}))


@pytest.fixture(scope="module")
def sioux_falls(data):
    return benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp")


@pytest.mark.parametrize("time", [10.01, 9.99])
def test_the_equilibrium_set_has_the_bypass(time):
    result = logit(bypass(time), trips((1, 2, 3000)), 100)
    assert result.summary["vehicle_time"] / 3000 == approx(11.05, abs=0.03)
    assert not of_route_sets(result.warnings)


def test_dials_set_is_the_default_and_warns_of_the_bypass_that_it_lacks():
    with pytest.warns(
        tca.InputWarning, match='1 → 2 its best route costs 131.5.* 11.01.*routes="equilibrium"'
    ):
        result = tca.assign(bypass(10.01), trips((1, 2, 3000)), route_choice=tca.Logit(100))
    assert list(result.links.flow) == approx([3000, 0, 0, 0])


@pytest.mark.parametrize(("time", "volume"), [(9.99, 3000), (10.01, 800)])
def test_no_warning_where_dials_set_has_the_best_route(time, volume):
    assert not of_route_sets(logit(bypass(time), trips((1, 2, volume)), 100, "dial").warnings)


def test_flows_and_logsums_are_those_of_the_listed_routes_with_their_weights():
    network, theta = grid(1), 0.4
    plain = solve(network, trips(*PAIRS)).links
    result = logit(network, trips(*PAIRS), theta, skims=True, select_link={"one": [5]})
    graph, flow = nx.DiGraph(), np.zeros(len(plain))
    for row, link in enumerate(plain.itertuples()):
        graph.add_edge(link.from_node, link.to_node, weight=link.time, row=row)
    for origin, destination, volume in [*PAIRS, (15, 0, 0)]:
        far = nx.single_source_dijkstra_path_length(graph, origin)
        rise = plain.to_node.map(far) - plain.from_node.map(far)
        fade = np.clip(rise / plain.time / 0.2, 0, 1).to_numpy()
        onwards = graph.edge_subgraph(edge for edge in graph.edges if fade[graph.edges[edge]["row"]] > 0)
        paths = nx.all_simple_paths(onwards, origin, destination)
        routes = [[graph.edges[edge]["row"] for edge in pairwise(path)] for path in paths]
        weights = np.array([fade[r].prod() * np.exp(-theta * result.links.time[r].sum()) for r in routes])
        for route, weight in zip(routes, weights, strict=True):
            flow[route] += volume * weight / weights.sum()
        assert result.skims["logsum"].loc[origin, destination] == approx(-np.log(weights.sum()) / theta, 1e-4)
    assert list(result.links.flow) == approx(list(flow), abs=0.01)
    assert result.selected_trips["one"].to_numpy().sum() == approx(flow[4], abs=0.01)


@pytest.mark.parametrize("routes", ["dial", "equilibrium"])
def test_a_saved_run_has_its_logsums_and_routes_and_restarts_at_its_own_flows(tmp_path, routes):
    result = logit(two_roads(), trips((1, 2, 300)), 0.1, routes, skims=True, gap=1e-12)
    result.save(tmp_path / "run")
    saved, logsum = tca.read_result(tmp_path / "run"), -10 * np.log(np.exp(-0.1 * result.links.time).sum())
    assert saved.skims["logsum"].to_numpy().ravel().tolist() == approx([0, logsum, np.inf, 0])
    assert list(saved.routes(1, 2).flow) == approx([179.8387, 120.1613])
    assert logit(two_roads(), trips((1, 2, 300)), 0.1, routes, warm_start=saved).summary["iterations"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_free_links_classes_and_turns_give_one_answer(seed):
    """Whatever the order of the rows, the nodes that are expanded, and the start."""
    network, classes = random_study(seed, classes=2, turns=seed > 1)
    flow = logit(network, classes, 0.3).links.set_index("link_id").flow
    if (rules := network.turns) is not None:
        rules = rules[["penalty", "banned"]].assign(from_link=rules.from_row + 1, to_link=rules.to_row + 1)
    links, nodes = (table.sample(frac=1, random_state=seed) for table in (network.links, network.nodes))
    shuffled = tca.Network(links, nodes, turns=rules, u_turns=network.u_turns)
    earlier = solve(network, classes, unreachable="skip", gap=1e-3)
    for other, options in (shuffled, {}), (network, {"turn_flows": True}), (network, {"warm_start": earlier}):
        links = logit(other, classes, 0.3, **options).links.set_index("link_id")
        assert list(links.flow[flow.index]) == approx(list(flow), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_theta_gives_the_user_equilibrium(seed):
    network, classes = random_study(seed, classes=2, turns=seed > 1)
    plain = solve(network, classes, unreachable="skip")
    assert logit(network, classes, 1000, gap=1e-6).objective == approx(plain.objective, rel=1e-3)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_free_link_leads_the_way_that_the_equilibrium_uses_it(order):
    """Both ends of the free road lie equally far from 1, and 100 trips cross it from 2 to 3."""
    links = [(1, 2, 10, 0.1), (1, 3, 10, 0.1), (2, 3, 0, 0), (3, 2, 0, 0), (3, 4, 1, 0)]
    flow = logit(roads(*links[order]), trips((1, 4, 200)), 1).links.flow
    assert list(flow)[order] == approx([100, 100, 100, 0, 200])


def test_a_route_may_pass_a_node_twice_to_get_round_a_ban():
    network = roads((1, 2, 1, 0.1), (2, 3, 1, 0), (2, 4, 1, 0), (4, 5, 1, 0), (5, 2, 1, 0))
    network = network.with_turns(pd.DataFrame({"from_link": [1], "to_link": [2], "banned": True}))
    assert list(logit(network, trips((1, 3, 10)), 1).links.flow) == approx([10] * 5)


@pytest.mark.parametrize("routes", ["dial", "equilibrium"])
def test_a_turn_with_a_capacity_costs_what_a_link_would(routes):
    ways = [(1, 2, 5, 0.1), (1, 3, 12, 0.1)]
    turn = {"from_link": [1], "to_link": [3], "penalty": 2, "capacity": 20, "alpha": 1, "beta": 1}
    turning = roads(*ways, (2, 3, 4, 0)).with_turns(pd.DataFrame(turn))
    flows = [
        logit(each, trips((1, 3, 90)), 0.2, routes).links.flow
        for each in (turning, roads(*ways, (2, 3, 6, 0.1)))
    ]
    assert list(flows[0]) == approx(list(flows[1]))


def test_elastic_demand_keeps_its_trips_until_an_edit_and_then_tends_to_the_user_equilibrium():
    network, elastic = grid(0), tca.Elastic("exponential", sensitivity=0.1, reference_network=grid(0))
    fixed = logit(network, trips(*PAIRS), 0.3).links.flow
    assert list(logit(network, trips(*PAIRS), 0.3, elastic=elastic).links.flow) == approx(
        list(fixed), abs=1e-4
    )
    narrow = with_links(network, capacity=0.2)
    plain = solve(narrow, trips(*PAIRS), elastic=elastic).links.flow
    result = logit(narrow, trips(*PAIRS), 500, elastic=elastic, gap=1e-6)
    assert list(result.links.flow) == approx(list(plain), abs=0.1)


def test_a_scenario_file_chooses_the_set(tmp_path):
    bypass(10.01).links.to_csv(tmp_path / "links.csv", index=False)
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n1,2,3000\n")
    (tmp_path / "case.toml").write_text(
        "network.links = 'links.csv'\nclasses = [{ demand = 'trips.csv' }]\n"
        "model.route_choice = { model = 'logit', theta = 100, routes = 'equilibrium' }\n"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(tmp_path / "case.toml"), "--out", str(tmp_path / "runs")])
    assert tca.read_result(tmp_path / "runs/case").summary["vehicle_time"] / 3000 == approx(11.05, abs=0.03)


def test_an_unknown_set_is_refused():
    with pytest.raises(tca.InputError, match=r"no route set 'equilibrum'.*equilibrium"):
        tca.Logit(1, routes="equilibrum")


def test_a_set_from_an_unfinished_equilibrium_is_doubted():
    result = solve(grid(0), trips(*PAIRS), route_choice=tca.Logit(1, "equilibrium"), max_seconds=0)
    assert "stopped at a gap of" in of_route_sets(result.warnings)[0]


def test_a_diff_warns_only_if_the_sets_differ():
    network, demand = grid(0), trips(*PAIRS)
    base, links = logit(network, demand, 0.3, "dial"), network.links
    spur = pd.concat([links, links[:1].assign(link_id=99, to_node=99)], ignore_index=True)
    for same in [
        logit(network.replace(links=links[::-1]), demand, 0.3, "dial"),
        logit(with_links(network, capacity=2), demand, 0.5, "dial", turn_flows=True),
        logit(tca.Network(spur), demand, 0.3, "dial"),
        logit(network, trips(*PAIRS[1:], (15, 0, 9)), 0.3, "dial"),
        solve(network, demand),
    ]:
        assert not diff_warnings(base, same)
    slower = with_links(network, free_flow_time=links.free_flow_time + 20 * (links.link_id == 1))
    assert "route sets differ" in diff_warnings(base, logit(slower, demand, 0.3, "dial"))[0]
    assert "route sets differ" in diff_warnings(base, logit(network, demand, 0.3))[0]
    assert not diff_warnings(logit(network, demand, 0.3), logit(slower, demand, 0.3))

    older = replace(base, summary={key: value for key, value in base.summary.items() if key != "dial_routes"})
    assert not diff_warnings(older, logit(with_links(network, capacity=2), demand, 0.3, "dial"))
    assert "may differ" in diff_warnings(older, logit(slower, demand, 0.3, "dial"))[0]


@pytest.mark.parametrize(
    ("theta", "equilibrium", "dial"),
    [
        (0.1, 8_714_711, 10_196_880),
        (0.5, 7_511_208, 8_413_475),
        (10, 7_461_691, 8_318_596),
        (50, 7_475_118, 8_320_590),
    ],
)
def test_sioux_falls_agrees_with_a_quasi_newton_solver(sioux_falls, theta, equilibrium, dial):
    totals = [
        logit(*sioux_falls, theta, routes).summary["vehicle_time"] for routes in ("equilibrium", "dial")
    ]
    assert totals == approx([equilibrium, dial], abs=2)


def test_banning_an_unused_turn_changes_nothing(sioux_falls):
    network, demand = sioux_falls[0].replace(u_turns="ban"), sioux_falls[1]
    link = network.links.set_index(["from_node", "to_node"]).link_id
    banned = network.with_turns(
        pd.DataFrame({"from_link": [link[8, 16]], "to_link": link[16, 18], "banned": True})
    )
    before, after = (logit(each, demand, 0.5) for each in (network, banned))
    assert list(after.links.flow) == approx(list(before.links.flow), abs=1e-3)
    assert (
        "route sets differ"
        in diff_warnings(*(logit(each, demand, 0.5, "dial") for each in (network, banned)))[0]
    )


def test_a_tiny_edit_has_a_tiny_effect(sioux_falls):
    (network, demand), links = sioux_falls, sioux_falls[0].links
    faster = with_links(network, free_flow_time=links.free_flow_time * (1 - 1e-4 * (links.link_id == 54)))
    before, after = (logit(each, demand, 0.3).summary["vehicle_time"] for each in (network, faster))
    assert after == approx(before, rel=5e-6)


@pytest.mark.parametrize("routes", ["dial", "equilibrium"])
@pytest.mark.parametrize(("name", "factor", "theta"), [("SiouxFalls", 5, 1), ("Barcelona", 2, 50)])
def test_heavy_congestion_converges(data, name, factor, theta, routes):
    network, demand = benchmark(data, name, name + "_{}.tntp")
    result = logit(network, demand.scaled(factor), theta, routes, max_iterations=30)
    excess = (
        result.summary["vehicle_time"] / solve(network, demand.scaled(factor)).summary["vehicle_time"] - 1
    )
    assert bool(of_route_sets(result.warnings)) == (routes == "dial") == (abs(excess) > 0.01)
