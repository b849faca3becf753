import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import traffic_ca as tca
from tests.report.samples import NODES, TWO_ROADS, solved, trips

ROAD_C = TWO_ROADS[:1].assign(link_id="c", free_flow_time=25, capacity=250)
THREE_ROADS = pd.concat([TWO_ROADS, ROAD_C])


def test_closing_a_road_moves_its_traffic():
    changes = tca.diff(solved(), solved(TWO_ROADS.assign(closed=[True, False])))
    links, summary = changes.links, changes.summary
    assert list(links.status) == ["closed", "kept"]
    assert list(links.flow_change) == pytest.approx([-200, 200])
    assert list(links.time_change) == pytest.approx([np.nan, 50 - 30], nan_ok=True)
    assert summary["vehicle_time_change"] == pytest.approx(300 * (50 - 30))
    assert summary["vehicle_distance_change"] == pytest.approx(200 * (3 - 1))
    assert (summary["links_closed"], changes.warnings) == (1, [])


def test_reopening_a_road_is_told_from_adding_one():
    closed = solved(TWO_ROADS.assign(closed=[True, False]))
    assert list(tca.diff(closed, solved(THREE_ROADS)).links.status) == ["opened", "kept", "added"]
    assert list(tca.diff(closed, closed).links.status) == ["kept", "kept"]


def test_added_and_removed_links_are_listed_with_no_flow_where_they_are_absent():
    two, three = solved(demand=trips(650)), solved(THREE_ROADS, trips(650))
    added, removed = tca.diff(two, three).links, tca.diff(three, two).links
    assert list(added.link_id) == list(removed.link_id) == ["a", "b", "c"]
    assert list(added.flow_change) == pytest.approx([300 - 375, 200 - 275, 150])
    assert list(removed.flow_change) == pytest.approx(list(-added.flow_change))
    assert (added.status[2], added.flow_a[2], removed.status[2]) == ("added", 0, "removed")
    assert list(removed.capacity) == [100, 200, 250]


def test_links_are_matched_by_id_whatever_their_order_and_spelling():
    a = solved(TWO_ROADS.assign(link_id=[7, 2**60 + 1]))
    b = solved(THREE_ROADS.assign(link_id=["7.0", str(2**60 + 1), "N-12"])[::-1], trips(100))
    links = tca.diff(a, b).links
    assert list(links.status) == ["added", "kept", "kept"]
    assert list(links.flow_a) == pytest.approx([0, 100, 200])
    assert list(tca.diff(b, a).links.link_id) == ["7", str(2**60 + 1), "N-12"]


def test_links_without_ids_are_matched_by_end_nodes_and_order_among_parallels():
    plain = TWO_ROADS.drop(columns="link_id")
    shifted = pd.concat([plain[:1].assign(from_node=2, to_node=1), plain])
    links = tca.diff(solved(plain), solved(shifted)).links
    assert list(links.status) == ["added", "kept", "kept"]
    assert list(links.flow_change) == pytest.approx([0, 0, 0], abs=1e-6)
    assert list(links.link_id_a[1:]) == [1, 2]

    back = tca.diff(solved(shifted), solved(plain)).links
    assert back.link_id.tolist() == [1, 2, pd.NA]  # 1 now means another link
    assert list(back.link_id_a) == [2, 3, 1]


def test_each_direction_of_a_two_way_link_is_compared_with_itself():
    one_way, two_way = TWO_ROADS[:1], TWO_ROADS[:1].assign(direction=0)
    links = tca.diff(solved(two_way, trips(30, 20)), solved(one_way, trips(70))).links
    assert list(links.direction) == [1, -1]
    assert list(links.flow_change) == pytest.approx([40, -20])
    assert list(links.status) == ["kept", "removed"]


def test_classes_of_both_runs_are_compared():
    def with_trucks(count):
        return solved(demand=[tca.UserClass(trips(100), "car"), tca.UserClass(trips(count), "truck", pce=2)])

    links = tca.diff(with_trucks(10), with_trucks(30)).links
    assert (links.flow_truck_change.sum(), links.flow_change.sum()) == pytest.approx((20, 40))


def test_own_columns_are_carried_without_hiding_ours():
    run = solved(TWO_ROADS.assign(status=["planned", "built"], flow_a=[1, 2], x_change=3, x=4))
    links = tca.diff(run, run).links
    assert (list(links.input_status), list(links.input_flow_a)) == (["planned", "built"], [1, 2])
    assert list(links.flow_a) == pytest.approx([200, 100])
    assert (links.x_change[0], links.x[0]) == (3, 4)


def test_shapes_come_from_either_run_in_one_crs():
    a = solved(THREE_ROADS, nodes=NODES, crs="EPSG:32631")
    b = solved(nodes=NODES.assign(x=[3, 3.015], y=54.148), crs="EPSG:4326")
    links = tca.diff(a, b).links
    assert links.crs == "EPSG:4326"
    assert links.geometry[2].coords[0] == pytest.approx((3, 54.148), abs=1e-3)
    assert tca.diff(a, solved()).links.geometry.notna().all()


def test_a_loose_gap_is_a_warning_only_beside_a_change_that_it_could_hide():
    def rough(count):
        return solved(THREE_ROADS.assign(alpha=0.15, beta=4), trips(count), method="msa", gap=1e-3)

    with pytest.warns(tca.InputWarning) as given:
        warnings = tca.diff(rough(650), rough(650.1), names=("x", "y")).warnings
    assert [(str(each.message), each.filename) for each in given] == [(text, __file__) for text in warnings]
    assert [text.split(",")[0] for text in warnings[:2]] == ["The gap of x", "The gap of y"]
    assert ["too loose" in text for text in warnings] == [True, True, False]  # the third is on links
    assert all("`gap=" in text for text in warnings)
    assert tca.diff(rough(650), rough(900)).warnings == []
    assert tca.diff(solved(), solved()).warnings == []


def test_a_run_that_did_not_converge_is_a_warning():
    stopped = solved(THREE_ROADS.assign(beta=4), trips(650), method="msa", max_iterations=200)
    assert "run b did not converge" in tca.diff(solved(), stopped).warnings[0]


def test_ids_that_name_other_links_are_a_warning():
    there_and_back = TWO_ROADS.assign(from_node=[1, 2], to_node=[2, 1])
    changes = tca.diff(solved(there_and_back), solved(there_and_back.assign(link_id=["b", "a"])))
    assert "2 link ids, the first being b, have other end nodes" in changes.warnings[0]


def test_trips_that_lose_their_route_do_not_pass_for_a_saving():
    changes = tca.diff(solved(), solved(TWO_ROADS.assign(closed=True), unreachable="skip"))
    assert "0 trips have no route in run a, and 300 in run b" in changes.warnings[0]
    assert changes.summary["mean_trip_time_change"] is None


def test_runs_that_cannot_be_compared_are_refused():
    with pytest.raises(tca.InputError, match="no link in common"):
        tca.diff(solved(), solved(TWO_ROADS.assign(link_id=["x", "y"])))
    with pytest.raises(tca.InputError, match="minutes in run a but hours in run b"):
        tca.diff(solved(), solved(time_unit="hours"))
    with pytest.raises(tca.InputError, match="run b is a DataFrame"):
        tca.diff(solved(), solved().links)


def test_a_saved_diff_comes_back_the_same(tmp_path):
    changes = tca.diff(solved(THREE_ROADS.assign(name="=1+1"), nodes=NODES, crs="EPSG:32631"), solved())
    changes.save(tmp_path)
    again = tca.read_diff(tmp_path)
    assert_frame_equal(again.links, changes.links)
    assert_frame_equal(again.convergence, changes.convergence)
    assert again.summary == changes.summary


def test_networks_that_share_few_links_are_a_warning():
    three = TWO_ROADS.iloc[[0, 1, 1]]
    a, b = (solved(three.assign(link_id=list(ids))) for ids in ("abc", "axy"))
    assert "only 1 of 3 links in common" in tca.diff(a, b).warnings[0]


def test_trips_that_are_given_up_are_a_warning():
    elastic = tca.Elastic("linear", intercept=700, slope=20)
    fast, slow = (solved(TWO_ROADS.iloc[[row]].assign(link_id="a"), elastic=elastic) for row in (0, 1))
    changes = tca.diff(fast, slow)
    assert "changes the trips by -66.6667" in changes.warnings[0]  # from 166.7 to 100
