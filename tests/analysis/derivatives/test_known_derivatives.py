"""Derivatives whose values follow from arithmetic, or were found by differences."""

import pickle

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import benchmark, roads, solve, trips, two_roads

BY = [f"d_vehicle_time_d_{name}" for name in ("capacity", "free_flow_time", "charge")]
DEMAND = trips((1, 2, 300))


@pytest.mark.parametrize("options", [{}, {"method": "frank-wolfe", "gap": 0.1}, {"max_iterations": 0}])
def test_two_roads_whatever_the_method_and_gap(options):
    result = solve(two_roads(), DEMAND, sensitivities=True, **options)
    assert result.links.loc[0, BY].tolist() == pytest.approx([-30, 450, -50])
    assert result.links.derivative_range.tolist() == ["smooth", "smooth"]
    assert result.links.flow.equals(solve(two_roads(), DEMAND, **options).links.flow)

    gradient = solve(two_roads(), DEMAND, **options).gradient([1, 0])
    assert gradient.links.charge.tolist() == pytest.approx([-5, 5])
    np.testing.assert_allclose(gradient.trips, [[0, 0.5], [np.nan, 0]])
    assert result.response(charge=[1, 0], trips=trips((1, 2, 2))).tolist() == pytest.approx([-4, 6])


def test_sioux_falls(data):
    links = solve(*benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp"), gap=1e-4, sensitivities=True).links
    assert links[BY[0]][[18, 38, 13]].tolist() == pytest.approx([-150.823, -71.8004, -4.74784], rel=5e-6)


def test_more_capacity_does_harm_in_chicago(data):
    study = benchmark(data, "Chicago-Sketch", "ChicagoSketch_{}.tntp")
    links = solve(*study, toll_weight=0.02, distance_weight=0.04, sensitivities=True).links
    assert links[BY[0]][516] == pytest.approx(2.12475, rel=5e-6)


def test_a_slower_shortcut_helps_in_braess_network():
    """Each of 6 trips costs 92, and 9/13 less for each minute that the shortcut is slower."""
    network = roads((1, 3, 1e-8, 10), (1, 4, 50, 1), (3, 2, 50, 1), (3, 4, 10, 1), (4, 2, 1e-8, 10))
    links = solve(network, trips((1, 2, 6)), sensitivities=True).links
    assert links[BY[0]][3] == pytest.approx(6 * 9 / 13 * 2)


def test_shifts_that_the_solver_did_not_use_count_too():
    """Two choices in a row between equal roads. Two routes can carry the flows, but each choice is free."""
    network = roads((1, 2, 10, 0.1), (1, 2, 10, 0.1), (2, 3, 10, 0.1), (2, 3, 10, 0.1), (4, 1, 1, 0))
    for demand in trips((1, 3, 200)), trips((1, 3, 100), (4, 3, 100)):
        result = solve(network, demand)
        assert result.response(charge=[1, 0, 0, 0, 0]).tolist() == pytest.approx([-5, 5, 0, 0, 0])


@pytest.mark.parametrize(
    ("demand", "expected"), [(100, "one-sided"), (99.9999, "narrow"), (100.0001, "narrow"), (90, "smooth")]
)
def test_a_route_about_to_be_used_or_dropped_is_marked(demand, expected):
    links = solve(two_roads(), trips((1, 2, demand)), sensitivities=True).links
    assert links.derivative_range.tolist() == [expected, expected]


def test_the_point_of_a_delay_table_is_marked():
    network = two_roads({"delay": tca.Delay("table", points=[[0, 1], [0.5, 1.2], [1, 3]])})
    marks = [solve(network, trips((1, 2, q)), sensitivities=True).links.derivative_range[0] for q in (40, 50)]
    assert marks == ["smooth", "one-sided"]


def test_tied_links_of_constant_cost_are_marked_and_warned_of():
    result = solve(roads((1, 2, 5, 0), (1, 2, 5, 0), (2, 3, 5, 1)), trips((1, 3, 10)), sensitivities=True)
    assert result.links.derivative_range.tolist() == ["one-sided", "one-sided", "smooth"]
    with pytest.warns(tca.InputWarning, match="not unique"):
        result.gradient([1, 0, 0])


def test_classes_that_face_the_same_choice_move_in_proportion():
    classes = [tca.UserClass(trips((1, 2, 100)), "car"), tca.UserClass(trips((1, 2, 100)), "truck", pce=2)]
    result = solve(two_roads(), classes, sensitivities=True)
    assert result.links[BY[0]][0] == pytest.approx(-20)  # 200 vehicles, each 0.1 faster
    assert result.gradient([1, 0]).trips.loc["truck"].loc[1, 2] == pytest.approx(1)
    assert result.response(trips={"truck": trips((1, 2, 1))}).tolist() == pytest.approx([1, 1])
    with pytest.warns(tca.InputWarning, match="not unique"):
        assert result.gradient({"truck": [1, 0]}).links.charge[0] == pytest.approx(-5 * 2 / 3 / 2)


def test_closed_links_have_no_derivatives():
    links = solve(two_roads(closed=[False, True]), DEMAND, sensitivities=True).links
    np.testing.assert_allclose(links[BY], [[-90, 1200, 0], [0, 0, 0]])


def test_a_result_pickles_with_its_derivatives():
    result = solve(two_roads(), DEMAND)
    result.gradient([1, 0])
    assert pickle.loads(pickle.dumps(result)).response(charge=[1, 0]).tolist() == pytest.approx([-5, 5])


def test_a_result_without_its_model_refuses(tmp_path):
    result = solve(
        two_roads({"delay": tca.Delay(lambda v, c, t: t * (1 + v / c))}), DEMAND, sensitivities=True
    )
    result.save(tmp_path)
    for bare in tca.read_result(tmp_path), pickle.loads(pickle.dumps(result)):
        assert bare.links.loc[0, BY].tolist() == pytest.approx([-30, 450, -50])
        with pytest.raises(tca.InputError, match="lacks its network and demand"):
            bare.gradient([1, 0])


def test_a_run_out_of_time_goes_without():
    result = solve(two_roads(), DEMAND, sensitivities=True, max_seconds=0)
    assert BY[0] not in result.links
    assert any("no sensitivities" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"route_choice": tca.Logit(1)}, "logit route choice"),
        ({"junctions": tca.Junctions(1, 100)}, "junction costs"),
    ],
)
def test_other_models_are_refused_by_name(options, name):
    network, rows = two_roads(link_type=1), []
    with pytest.raises(tca.InputError, match=f"not supported with {name}"):
        solve(network, DEMAND, sensitivities=True, progress=rows.append, **options)
    assert not rows
    with pytest.raises(tca.InputError, match=f"not supported with {name}"):
        solve(network, DEMAND, **options).response(charge=[1, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "Nothing changes"),
        ({"capacity": [1]}, "one finite number for each of the 2 links"),
        ({"charge": [1, np.nan]}, "one finite number"),
        ({"charge": pd.Series([1, 0], ["a", "b"])}, "index is not that"),
        ({"trips": trips((1, 7, 1))}, "no zone 7"),
        ({"trips": trips((2, 1, 1))}, "2 → 1 has no route"),
        ({"trips": {"bus": DEMAND}}, "no class 'bus'"),
        ({"trips": pd.DataFrame([["x"]], [1], [2])}, "finite numbers"),
    ],
)
def test_bad_changes_are_refused(changes, message):
    with pytest.raises(tca.InputError, match=message):
        solve(two_roads(), DEMAND).response(**changes)


def test_links_changed_in_place_after_the_run_are_refused():
    network = two_roads()
    result = solve(network, DEMAND)
    network.links.loc[0, "capacity"] = 500.0
    with pytest.raises(tca.InputError, match="changed in place"):
        result.gradient([1, 0])


def test_vehicle_time_that_is_not_unique_follows_the_proportional_split():
    """Time differs between the roads, so vehicle time depends on who takes which. Each class splits 7 : 5."""
    network = two_roads(toll=[5, 0])
    classes = [tca.UserClass(trips((1, 2, 100)), "car"), tca.UserClass(trips((1, 2, 100)), "truck", pce=2)]
    result = solve(network, classes, toll_weight=1, sensitivities=True)
    # The toll is the first-best one, so rerouting changes nothing; two thirds of the flow are vehicles.
    assert result.links[BY[2]][0] == pytest.approx(0, abs=1e-6)
    assert result.links[BY[0]][0] == pytest.approx(2 / 3 * 175 * -0.175)
    assert any("not unique" in warning for warning in result.warnings)


def test_a_gravity_model_is_refused_by_name():
    ends = pd.DataFrame({"zone": [1, 2], "productions": [300, 0], "attractions": [0, 300]})
    with pytest.raises(tca.InputError, match="not supported with a gravity model"):
        solve(two_roads(), tca.Gravity(ends, beta=0.1), sensitivities=True)
