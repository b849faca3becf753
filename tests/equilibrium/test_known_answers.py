"""Small problems whose answers follow from arithmetic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import roads, solve, trips, two_roads

TRIPS = trips((1, 2, 300))
FAMILY = [
    "frank-wolfe",
    "conjugate-frank-wolfe",
    "biconjugate-frank-wolfe",
    "truncated-frank-wolfe",
    "regularized-frank-wolfe",
]


@pytest.fixture(params=["truncated-newton", *FAMILY])
def run(request):
    def run(network, demand=TRIPS, **options):
        result = solve(network, demand, method=request.param, gap=1e-7, **options)
        assert result.converged
        return result

    return run


def near(expected):
    return approx(expected, abs=2e-3)


def test_two_roads_take_the_same_time(run):
    result = run(two_roads())
    assert list(result.links.flow) == near([200, 100])
    assert list(result.links.time) == near([30, 30])
    assert result.objective == approx(6500)
    assert result.summary["vehicle_time"] == approx(9000)


def test_iteration_zero_is_the_first_loading():
    result = solve(two_roads(), TRIPS, method="frank-wolfe", max_iterations=0)
    assert list(result.links.flow) == [300, 0]
    assert list(result.links.time) == [40, 20]
    assert (result.relative_gap, result.converged, result.summary["stop_reason"]) == (
        0.5,
        False,
        "max_iterations",
    )
    assert result.convergence.lower_bound.tolist() == [7500 - 6000]


@pytest.mark.parametrize(
    ("alpha", "beta", "flows", "time"),
    [(1, 1, [300, 200, 150], 40), (0.15, 4, [183.89, 248.52, 217.59], 27.152)],
)
def test_three_roads(run, alpha, beta, flows, time):
    network = two_roads(
        link_id=[*"abc"], free_flow_time=[10, 20, 25], capacity=[100, 200, 250], alpha=alpha, beta=beta
    )
    links = run(network, trips((1, 2, 650))).links
    assert list(links.flow) == approx(flows, abs=0.006)
    assert list(links.time) == near([time] * 3)


@pytest.mark.parametrize("split", [[300], [100, 200], [50, 120, 130]])
def test_a_toll_moves_25_trips_however_they_are_split(run, split):
    classes = [tca.UserClass(trips((1, 2, q)), f"c{q}", value_of_time=24) for q in split]
    links = run(two_roads(toll=[2, 0]), classes).links
    assert list(links.flow) == near([175, 125])
    assert list(links.cost) == near([32.5, 32.5])


def test_trucks_count_double_and_keep_off_a_banned_road(run):
    cars = tca.UserClass(trips((1, 2, 100)), "car")
    trucks = tca.UserClass(trips((1, 2, 100)), "truck", pce=2, banned={"link_id": "a"})
    result = run(two_roads(), [cars, trucks])
    assert list(result.links.flow) == near([100, 200])
    assert list(result.links.flow_truck) == near([0, 100])
    assert list(result.links.time) == near([20, 40])
    assert result.summary["vehicle_time"] == approx(100 * 20 + 100 * 40)
    assert result.summary["assigned_demand"] == 200


def test_a_class_pays_the_tolls_in_its_own_column(run):
    trucks = tca.UserClass(TRIPS, toll_column="truck_toll", toll_weight=1)
    assert list(run(two_roads(truck_toll=[5, None]), trucks).links.flow) == near([175, 125])


def test_preload_slows_a_road_but_is_no_part_of_its_flow(run):
    result = run(two_roads(preload=[100, 0]))
    assert list(result.links.flow) == near([150, 150])
    assert list(result.links.time) == near([35, 35])
    assert list(result.links.volume_capacity) == near([2.5, 0.75])
    assert result.objective == approx(2 * (20 * 150 + 0.05 * 150**2))


def test_a_longer_period_scales_capacity(run):
    links = run(two_roads({"period_hours": 2}), trips((1, 2, 600))).links
    assert list(links.flow) == near([400, 200])
    assert list(links.volume_capacity) == near([2, 0.5])


def test_system_optimum(run):
    result = run(two_roads(), objective="system")
    assert list(result.links.flow) == near([175, 125])
    assert list(result.links.time) == near([27.5, 32.5])
    assert list(result.links.first_best_toll) == near([17.5, 12.5])
    assert result.summary["vehicle_time"] == approx(8875)
    assert result.summary["price_of_anarchy"] == approx(9000 / 8875)


def test_logit(run):
    assert list(run(two_roads(), route_choice=tca.Logit(0.1)).links.flow) == approx(
        [179.8387, 120.1613], abs=1e-4
    )


@pytest.mark.parametrize(
    ("elastic", "travel", "cost"),
    [
        (tca.Elastic("linear", intercept=500, slope=10), 233.333, 26.667),
        (tca.Elastic("power", elasticity=-0.5, reference_cost=20), 254.744, 27.737),
        (tca.Elastic("exponential", sensitivity=np.log(1.5) / 5, reference_cost=20), 200, 25),
        (tca.Elastic("linear", intercept=50, slope=10), 0, 10),
        (tca.Elastic("power", elasticity=-0.5), 300, 30),
    ],
)
def test_elastic_demand(run, elastic, travel, cost):
    result = run(two_roads(), elastic=elastic)
    assert result.links.flow.sum() == near(travel)
    assert result.links.time[0] == near(cost)
    assert (result.summary["assigned_demand"], result.summary["elastic_change"]) == near(
        (travel, travel - 300)
    )


def test_a_closed_road_stays_in_the_results(run):
    assert list(run(two_roads(closed=[True, False])).links.flow) == [0, 300]


def test_trips_with_no_route_are_refused_or_counted():
    network = two_roads(closed=True)
    with pytest.raises(tca.InputError, match=r'1 → 2 \(300 trips\).*unreachable="skip"'):
        solve(network, TRIPS)
    result = solve(network, trips((1, 2, 300), (1, 1, 7)), unreachable="skip")
    totals = [result.summary[f"{kind}_demand"] for kind in ("total", "assigned", "intrazonal", "unreachable")]
    assert totals == [307, 0, 7, 300]
    assert any("no route" in warning for warning in result.warnings)


def test_no_trips_at_all(run):
    result = run(two_roads(), trips((1, 2, 0)), skims=True, select_link={"a": ["a"]})
    assert (list(result.links.flow), result.relative_gap) == ([0, 0], 0)
    assert result.skims["cost"].to_numpy().tolist() == [[0, 10], [np.inf, 0]]


@pytest.mark.parametrize(
    ("block", "flows"), [(True, [0, 0, 10, 10]), (False, [10, 10, 0, 0]), (None, [10, 10, 0, 0])]
)
def test_no_route_passes_through_a_blocked_zone(run, block, flows):
    network = roads((1, 3, 1, 0), (3, 2, 1, 0), (1, 4, 5, 0), (4, 2, 5, 0))
    result = run(network, trips((1, 2, 10), (3, 2, 0)), block_zones=block)
    assert list(result.links.flow) == flows
    assert any("flow of 10 passes" in warning for warning in result.warnings) == (block is None)


@pytest.mark.parametrize(
    ("rule", "nodes", "cost"), [({"banned": True}, [1, 4, 3, 2], 12), ({"penalty": 0.5}, [1, 3, 2], 11.5)]
)
def test_turn_rules(run, rule, nodes, cost):
    turns = pd.DataFrame([{"from_node": 1, "via_node": 3, "to_node": 2, **rule}])
    network = roads((1, 3, 10, 0), (1, 4, 5, 0), (4, 3, 6, 0), (3, 2, 1, 0), turns=turns)
    result = run(network, trips((1, 2, 10)), skims=True)
    assert result.routes(1, 2)[["flow", "cost", "nodes"]].to_numpy().tolist() == [[10, cost, nodes]]
    assert result.skims["time"].loc[1, 2] == cost
    assert result.summary["vehicle_time"] == 10 * cost
    assert result.turns.query("flow > 0")[["from_link", "to_link"]].to_numpy().tolist() == [
        [3 if cost == 12 else 1, 4]
    ]


@pytest.mark.parametrize(("policy", "cost"), [("allow", 4), (2.5, 6.5), ("ban", 50)])
def test_a_u_turn_gets_round_a_ban_unless_the_policy_forbids_it(run, policy, cost):
    turns = pd.DataFrame([{"from_node": 1, "via_node": 3, "to_node": 2, "banned": True}])
    links = (1, 3, 1, 0), (3, 2, 1, 0), (3, 4, 1, 0), (4, 3, 1, 0), (1, 2, 50, 0)
    assert run(roads(*links, turns=turns, u_turns=policy), trips((1, 2, 1))).summary["vehicle_time"] == cost


def test_turning_flows_at_chosen_nodes(run):
    network = roads((1, 3, 1, 0), (2, 3, 1, 0), (3, 4, 1, 0), (3, 5, 1, 0))
    turns = run(network, trips((1, 4, 10), (1, 5, 20), (2, 5, 40), (3, 4, 5)), turn_flows=[3]).turns
    assert turns[["from_link", "to_link", "flow"]].to_numpy().tolist() == [
        [1, 3, 10],
        [1, 4, 20],
        [2, 3, 0],
        [2, 4, 40],
    ]


def test_zero_times_a_zero_cycle_a_loop_and_a_dead_end(run):
    links = (
        (1, 3, 0, 0),
        (3, 4, 0, 0),
        (4, 3, 0, 0),
        (4, 4, 0, 0),
        (4, 5, 1, 0),
        (3, 2, 10, 0.1),
        (4, 2, 20, 0.1),
    )
    assert list(run(roads(*links)).links.flow) == near([300, 100, 0, 0, 0, 200, 100])


def test_a_power_of_zero_is_a_constant_time(run):
    assert list(run(two_roads(beta=[1, 0], alpha=[1, 0.25], capacity=[100, 0])).links.flow) == near(
        [150, 150]
    )


def test_a_weight_comes_from_the_flag_then_the_class_then_the_network():
    network = two_roads({"toll_weight": 1}, toll=[2, 0])
    own = tca.UserClass(TRIPS, toll_weight=2)
    flows = [solve(network, TRIPS), solve(network, own), solve(network, own, toll_weight=0)]
    assert [result.links.flow[0] for result in flows] == approx([190, 180, 200])
    assert any("no class weighs" in warning for warning in flows[2].warnings)
