"""User benefit, revenue and delay. The two roads take 10 + 0.1v and 20 + 0.1v, so 300 trips cost 30."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import traffic_ca as tca
from tests.report.samples import NODES, TOWN, TWO_ROADS, solved, trips

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")

A_CLOSED, A_TOLLED = TWO_ROADS.assign(closed=[True, False]), TWO_ROADS.assign(toll=[5, 0])
ONWARDS = pd.concat([TWO_ROADS, TWO_ROADS[:1].assign(link_id="c", from_node=2, to_node=3, alpha=0)])
TO_BOTH = tca.Demand(pd.DataFrame({"origin": 1, "destination": [2, 3], "trips": [200, 100]}))


def benefit(a, b):
    return tca.diff(a, b).summary["user_benefit"]


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe"])
def test_closing_a_road_costs_every_trip_twenty_minutes(method, tmp_path):
    solved(method=method, nodes=NODES).save(tmp_path / "a")
    solved(A_CLOSED, method=method).save(tmp_path / "b")
    changes = tca.diff(tmp_path / "a", tmp_path / "b")
    assert changes.summary["user_benefit"] == pytest.approx(-6000)
    assert changes.summary["user_benefit_noise"] < 1e-3
    zones = changes.zones.set_index("zone_id")
    assert list(zones.user_benefit_origin[[1, 2]]) == pytest.approx([-6000, 0])
    assert list(zones.user_benefit_destination[[1, 2]]) == pytest.approx([0, -6000])
    assert list(zones.node_id[[1, 2]]) == [1, 2]

    changes.save(tmp_path / "diff")
    again = tca.read_diff(tmp_path / "diff")
    for table in ("zones", "totals", "pairs_left_out"):
        assert_frame_equal(getattr(again, table), getattr(changes, table))


def test_a_toll_is_a_loss_to_users_and_a_revenue():
    summary = tca.diff(solved(), solved(A_TOLLED, toll_weight=1)).summary
    found = [summary[key] for key in ("user_benefit", "toll_revenue_change", "vehicle_time_change")]
    assert found == pytest.approx([-750, 875, -125])
    assert summary["vehicle_delay_a"] == pytest.approx(200 * 20 + 100 * 10)


def test_trips_that_are_given_up_lose_half():
    elastic = tca.Elastic("linear", intercept=500, slope=10)
    assert benefit(solved(elastic=elastic), solved(A_CLOSED, elastic=elastic)) == pytest.approx(
        -1597.22, abs=0.01
    )


def test_the_system_optimum_goes_by_actual_costs():
    assert benefit(solved(), solved(objective="system")) == pytest.approx(125)  # at flows of 175 and 125
    ignoring = solved(A_TOLLED, toll_weight=1, objective="system", system_tolls="ignore")
    assert benefit(solved(), ignoring) == pytest.approx(125 - 875)


@pytest.mark.parametrize("routes", ["dial", "equilibrium"])
def test_logit_goes_by_the_logsum(routes):
    fixed, logit = TWO_ROADS.assign(alpha=0), tca.Logit(0.1, routes)
    a, b = (solved(links, route_choice=logit) for links in (fixed, fixed.assign(closed=[False, True])))
    expected = 300 * (-10 * np.log(np.exp(-1) + np.exp(-2)) - 10)  # though the least cost stays 10
    assert benefit(a, b) == pytest.approx(expected, rel=1e-5)
    if routes == "dial":
        older = replace(a, _routes={name: array for name, array in a._routes.items() if name != "logsum"})
        assert benefit(older, b) == pytest.approx(expected)


def test_under_logit_a_pair_with_trips_in_one_run_needs_skims():
    fewer = tca.Demand(pd.DataFrame({"origin": 1, "destination": [2, 3], "trips": [200, 0]}))
    fixed, logit = ONWARDS.assign(alpha=0), tca.Logit(0.1)
    after = solved(fixed.assign(free_flow_time=[10, 20, 6]), TO_BOTH, route_choice=logit)
    changes = tca.diff(solved(fixed, fewer, route_choice=logit), after)
    assert (changes.summary["trips_unpriced"], "skims=True" in changes.warnings[-1]) == (100, True)
    assert benefit(solved(fixed, fewer, route_choice=logit, skims=True), after) == pytest.approx(50 * 4)


def test_classes_are_counted_in_vehicles_at_their_own_costs():
    classes = [
        tca.UserClass(trips(200), "car", toll_weight=1),
        tca.UserClass(trips(50), "truck", pce=2, toll_weight=2),
    ]
    changes = tca.diff(solved(demand=classes), solved(TWO_ROADS.assign(toll=3), classes))
    assert changes.summary["user_benefit_by_class"] == pytest.approx({"car": -600, "truck": -300})
    assert changes.zones.user_benefit_truck_origin.sum() == pytest.approx(-300)
    assert list(changes.totals.toll_revenue_change) == pytest.approx([600, 150])


def test_classes_that_differ_are_priced_in_both_runs():
    halves = [tca.UserClass(trips(150), name) for name in ("petrol", "electric")]
    changes = tca.diff(solved(), solved(A_CLOSED, halves))
    assert changes.summary["user_benefit"] == pytest.approx(-6000)
    assert "classes are in one run only" in changes.warnings[-1]

    # Trucks that keep to b would have paid 30 before. They add 50 to it, so that both roads take 32.5.
    more = [tca.UserClass(trips(300), "car"), tca.UserClass(trips(50), "truck", banned={"link_id": "a"})]
    by_class = tca.diff(solved(demand=more[:1]), solved(demand=more)).summary["user_benefit_by_class"]
    assert by_class == pytest.approx({"car": -300 * 2.5, "truck": -25 * 2.5})


def test_pairs_that_lose_or_gain_their_route_are_counted_and_shown(tmp_path):
    whole = solved(ONWARDS, TO_BOTH)
    cut = solved(ONWARDS.assign(closed=[False, False, True]), TO_BOTH, unreachable="skip")
    changes = tca.diff(whole, cut)
    assert changes.summary["user_benefit"] == pytest.approx(200 * (30 - 25))
    assert (changes.summary["pairs_cut_off"], changes.summary["trips_cut_off"]) == (1, 100)
    assert changes.pairs_left_out.iloc[0].tolist() == ["all", 1, 3, "cut_off", 100, 0]
    assert changes.zones.set_index("zone_id").trips_cut_off_destination[3] == 100
    assert "leaves out 100 trips of 1 OD pair" in changes.warnings[-1]
    changes.report(tmp_path)
    assert "OD pairs left out of the benefit" in (tmp_path / "report.html").read_text("utf-8")
    assert tca.diff(cut, whole).summary["trips_connected"] == 100


def test_a_benefit_that_cannot_be_had_is_none_and_explained():
    changes = tca.diff(replace(solved(), _routes=None), solved(A_CLOSED))
    assert (changes.summary["user_benefit"], changes.zones) == (None, None)
    assert "run a keeps no routes" in changes.warnings[-1]
    changes = tca.diff(solved(), solved(route_choice=tca.Logit(0.1)))
    assert (changes.summary["user_benefit"], "same route choice" in changes.warnings[-1]) == (None, True)


def test_a_gravity_models_benefit_is_that_of_its_matrices_and_skims():
    network, demand = tca.read_network(TOWN / "links.csv"), pd.read_csv(TOWN / "demand.csv")
    ends = {"productions": "origin", "attractions": "destination"}
    ends = pd.DataFrame({name: demand.groupby(end).trips.sum() for name, end in ends.items()})
    gravity = tca.Gravity(ends.fillna(0).reset_index(names="zone"), beta=0.1)
    wider = network.replace(links=network.links.assign(capacity=1.3 * network.links.capacity))
    exact = [tca.assign(each, gravity, gap=1e-10, skims=True) for each in (network, wider)]
    (trips_a, cost_a), (trips_b, cost_b) = ((*run._demand.values(), run.skims["cost"]) for run in exact)
    expected = ((trips_a + trips_b) * (cost_a - cost_b) / 2).sum(axis=1)
    zones = tca.diff(*exact).zones.set_index("zone_id")
    assert list(zones.user_benefit_origin[expected.index]) == pytest.approx(list(expected))

    rough = tca.diff(*(tca.assign(each, gravity, gap=1e-4) for each in (network, wider))).summary
    assert abs(rough["user_benefit"] - expected.sum()) < rough["user_benefit_noise"] < expected.sum() / 10


def test_totals_by_link_type_add_up_with_the_turns():
    turns = pd.DataFrame({"from_link": ["a", "b"], "to_link": "c", "penalty": 2})
    network = tca.Network(ONWARDS.assign(link_type=["main", None, "main"]), turns=turns)
    run = tca.assign(network, TO_BOTH, gap=1e-12, block_zones=False)
    totals = run.totals.set_index("link_type")
    assert totals.vehicle_time.to_dict() == pytest.approx({"main": 7000, "(none)": 3000, "(turns)": 200})
    assert list(totals.vehicle_delay) == pytest.approx([4000, 1000, 0])
    assert run.summary["vehicle_delay"] == pytest.approx(5000)
    assert totals.mean_speed["(none)"] == pytest.approx(3 / 0.5)


def test_totals_follow_gmnss_facility_type_where_there_is_no_link_type():
    links = {
        "from_node": 1,
        "to_node": 2,
        "free_flow_time": [10, 20],
        "capacity": [100, 200],
        "alpha": 1,
        "beta": 1,
    }
    network = tca.Network(pd.DataFrame(links).assign(facility_type=["arterial", "freeway"]))
    totals = tca.assign(
        network, tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [300]}))
    ).totals
    by_class = dict(zip(totals["link_type"], totals["vehicle_time"], strict=True))
    assert by_class == pytest.approx({"arterial": 200 * 30, "freeway": 100 * 30}, rel=1e-4)


def test_a_batch_has_delay_and_each_cases_totals(tmp_path):
    TWO_ROADS.assign(link_type=["main", "side"]).to_csv(tmp_path / "links.csv", index=False)
    (tmp_path / "demand.csv").write_text("origin,destination,trips\n1,2,300\n")
    text = '[network]\nlinks = "links.csv"\n[[classes]]\ndemand = "demand.csv"\n'
    (tmp_path / "today.toml").write_text(text)
    (tmp_path / "half.toml").write_text(text + "scale = 0.5\n")
    table = tca.run_batch([tmp_path / "today.toml", tmp_path / "half.toml"], tmp_path / "out")
    assert list(table.vehicle_delay) == pytest.approx([5000, 125 * 12.5 + 25 * 2.5])
    totals = pd.read_csv(tmp_path / "out/totals.csv").set_index(["case", "link_type"])
    assert totals.vehicle_delay["half", "side"] == pytest.approx(25 * 2.5)


@pytest.mark.parametrize(
    "name", ["route-based", "link-based", "logit", "junctions", "elastic", "classes", "system", "turns"]
)
def test_a_released_run_does_not_differ_from_itself(name):
    folder = Path(__file__).parents[1] / "releases/6c19308/runs" / name
    changes = tca.diff(folder, folder)
    assert changes.summary["user_benefit"] == 0
    assert changes.zones.trips_origin.sum() == pytest.approx(changes.summary["assigned_demand_a"])
    assert changes.totals.vehicle_time_a.sum() == pytest.approx(changes.summary["vehicle_time_a"])
    assert changes.links.flow_noise.max() < 0.01 * changes.links.flow_a.max()


def test_a_trip_within_a_zone_is_a_share_of_the_way_to_the_nearest():
    skims = solved(ONWARDS, TO_BOTH, skims=True, intrazonal=0.4).skims
    assert list(np.diag(skims["cost"])) == pytest.approx([0.4 * 30, 0.4 * 10, 0])
    logsum = solved(skims=True, intrazonal=0.4, route_choice=tca.Logit(0.1)).skims["logsum"]
    assert logsum.loc[1, 1] == pytest.approx(0.4 * logsum.loc[1, 2])
