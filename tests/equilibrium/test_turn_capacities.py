"""A turn with a capacity takes penalty × (1 + α (flow / capacity)^β)."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize

import traffic_ca as tca
from tests.refusals import fault_of
from tests.roads import random_study, roads, solve, trips
from traffic_ca.equilibrium.methods import METHODS

TURN = {"from_node": 1, "via_node": 2, "to_node": 3}
TRIPS = trips((1, 3, 1000))


def junction(options=None, **rule):
    """From 1 to 3 through the turn at 2, in 2 + (2 + v / 50) minutes, or directly in 10 + v / 100."""
    turns = pd.DataFrame([TURN | {"penalty": 2, "capacity": 100, "alpha": 1, "beta": 1} | rule])
    return roads((1, 2, 1, 0), (2, 3, 1, 0), (1, 3, 10, 0.01), turns=turns, **options or {})


EQUILIBRIUM = 1600 / 3  # 4 + v / 50 = 10 + (1000 − v) / 100


@pytest.mark.parametrize("method", METHODS)
def test_every_method_balances_the_turn_against_the_other_road(method):
    result = solve(junction(), TRIPS, method=method, gap=1e-4 if method == "msa" else 1e-10)
    assert result.turns["flow"].tolist() == pytest.approx([EQUILIBRIUM], rel=1e-3)
    assert result.links["flow"].tolist() == pytest.approx([EQUILIBRIUM] * 2 + [1000 - EQUILIBRIUM], rel=1e-3)


def test_the_turn_s_time_is_in_every_result(tmp_path):
    solve(junction(), TRIPS, skims=True, select_link={"first": [1]}).save(tmp_path)
    result, cost = tca.read_result(tmp_path), 4 + EQUILIBRIUM / 50
    turn = result.turns.iloc[0]
    assert (turn["time"], turn["volume_capacity"]) == pytest.approx((cost - 2, EQUILIBRIUM / 100))
    assert result.summary["vehicle_time"] == pytest.approx(1000 * cost)
    assert [result.skims[name].loc[1, 3] for name in ("cost", "time")] == pytest.approx([cost, cost])
    assert result.routes(1, 3)["cost"].tolist() == pytest.approx([cost, cost])
    assert result.selected_trips["first"].loc[1, 3] == pytest.approx(EQUILIBRIUM)


def test_the_capacity_is_per_hour_and_in_car_equivalents():
    trucks = [tca.UserClass(trips((1, 3, 500)), "car"), tca.UserClass(trips((1, 3, 250)), "truck", pce=2)]
    assert solve(junction(), trucks).turns["flow"][0] == pytest.approx(EQUILIBRIUM)
    two_hours = solve(junction({"period_hours": 2}), trips((1, 3, 2000)))
    assert two_hours.turns["flow"][0] == pytest.approx(2 * EQUILIBRIUM)


def test_the_system_optimum_prices_the_turn():
    result = solve(junction(), TRIPS, objective="system")
    flow = 1300 / 3  # 4 + v / 25 = 10 + (1000 − v) / 50
    assert result.turns.loc[0, ["flow", "first_best_toll"]].tolist() == pytest.approx([flow, flow / 50])


@pytest.mark.parametrize("routes", ["dial", "equilibrium"])
def test_logit_choice_feels_the_turn(routes):
    def surplus(v):
        return v - 1000 / (1 + np.exp(0.3 * ((4 + v / 50) - (10 + (1000 - v) / 100))))

    zones = pd.DataFrame({"node_id": [1, 2, 3], "is_centroid": [True, False, True]})
    result = solve(junction({"nodes": zones}), TRIPS, route_choice=tca.Logit(0.3, routes=routes), gap=1e-10)
    assert result.turns["flow"][0] == pytest.approx(brentq(surplus, 0, 1000))


def test_elastic_demand_feels_the_turn():
    result = solve(junction(), TRIPS, elastic=tca.Elastic("linear", intercept=400, slope=25))
    assert result.turns["flow"][0] == pytest.approx(200)  # at a cost of 8, under the other road's 10


def test_a_crossroads_agrees_with_scipy():
    """Two origins and two destinations share two junctions, and each pair has a route through either."""
    ends = [(o, via) for o in (1, 2) for via in (5, 6)] + [(via, d) for via in (5, 6) for d in (3, 4)]
    rng = np.random.default_rng(0)
    links = pd.DataFrame(ends, columns=["from_node", "to_node"])
    links = links.assign(free_flow_time=rng.uniform(2, 4, 8), capacity=rng.uniform(300, 600, 8))
    routes = [(o, via, d) for o in (1, 2) for d in (3, 4) for via in (5, 6)]
    turns = pd.DataFrame(routes, columns=list(TURN)).assign(
        penalty=rng.uniform(0.5, 2, 8), capacity=[100, 150, np.inf, 80, 200, 120, 90, np.inf], beta=2
    )
    uses = np.array([[end in ((o, via), (via, d)) for o, via, d in routes] for end in ends])

    def beckmann(first):
        flow = np.column_stack([first, 300 - first]).ravel()
        on_links = links["free_flow_time"] * (v := uses @ flow) * (1 + 0.03 * (v / links["capacity"]) ** 4)
        return on_links.sum() + (turns["penalty"] * flow * (1 + 0.05 * (flow / turns["capacity"]) ** 2)).sum()

    best = minimize(beckmann, np.full(4, 150.0), bounds=[(0, 300)] * 4, method="SLSQP", tol=1e-14)
    result = solve(tca.Network(links, turns=turns), trips(*((o, d, 300) for o in (1, 2) for d in (3, 4))))
    assert result.objective == pytest.approx(best.fun, rel=1e-9)
    assert result.turns.query("via_node == 5")["flow"].tolist() == pytest.approx(best.x, abs=0.05)


def congested(network, seed):
    """The network with a capacity on half of its turns that have a penalty."""
    rules = network.turns[~network.turns["banned"]].sample(frac=0.5, random_state=seed)
    table = {"from_link": rules["from_row"] + 1, "to_link": rules["to_row"] + 1, "penalty": rules["penalty"]}
    return network.with_turns(pd.DataFrame(table).assign(capacity=5.0))


@pytest.mark.parametrize("seed", range(4))
def test_warm_starts_and_verify_agree_with_a_cold_run(seed):
    plain, classes = random_study(seed, classes=2, turns=True)
    network, options = congested(plain, seed), {"unreachable": "skip"}
    cold, before = (solve(each, classes, **options) for each in (network, plain))
    assert cold.objective > before.objective
    assert solve(network, classes, warm_start=before, **options).objective == pytest.approx(cold.objective)
    assert solve(plain, classes, warm_start=cold, **options).objective == pytest.approx(before.objective)
    assert solve(network, classes, warm_start=cold, gap=1e-10, **options).summary["iterations"] == 0
    found = tca.verify(network, classes, cold, **options)
    assert found["conserves_demand"] and abs(found["relative_gap"]) < 1e-9
    assert found["vehicle_time"] == pytest.approx(cold.summary["vehicle_time"])


@pytest.mark.parametrize("seed", range(4))
def test_skims_follow_the_turning_flows_that_set_the_turns_times(seed):
    plain, classes = random_study(seed, turns=True)
    result = solve(congested(plain, seed), classes, skims=True, unreachable="skip")
    demand, time = classes[0].demand, result.skims["time"].replace(np.inf, 0).to_numpy()
    assert time[demand.origin, demand.destination] @ demand.volume == pytest.approx(
        result.summary["vehicle_time"]
    )


def test_verify_needs_the_turning_flows():
    assert "turning flows" in fault_of(tca.verify, junction(), TRIPS, [500, 500, 500])
