import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of

TRIPS = tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [100]}))


def parallel(lists, heading="modes", **options):
    """Links from 1 to 2 that never congest, each slower than the one before."""
    links = {"from_node": 1, "to_node": 2, "time": range(1, len(lists) + 1), "capacity": 9, "alpha": 0}
    return tca.Network(pd.DataFrame(links | {heading: lists}), **options)


def flows(network, **classes):
    users = [tca.UserClass(TRIPS, name, mode=mode) for name, mode in classes.items()]
    links = tca.assign(network, users).links
    return {name: links[f"flow_{name}"].round(6).tolist() for name in classes}


@pytest.mark.parametrize(
    ("lists", "mode", "is_open"),
    [
        (["wb", "ctbw", None], None, [0, 1, 1]),
        (["PB", "CPB", "C"], None, [0, 1, 1]),
        (["tb", "cb", "none"], "t", [1, 0, 0]),
        (["Cw", "cw"], "c", [0, 1]),
        (["car", "cabr", "cb", "br"], "b", [0, 1, 1, 1]),
        (["wb", "aw"], None, [0, 1]),
        (["truck", "car;truck", "Walk, Bike"], None, [0, 1, 0]),
        (["['bike', 'walk']", "['car', 'walk']"], None, [0, 1]),
        (["auto", "car", "all", "truck"], "truck", [1, 0, 1, 1]),
        (["auto", "auto,truck"], "truck", [0, 1]),
        (["car", "hov2", "bus"], "hov2", [1, 1, 0]),
        (["SO", "BT"], "SO", [1, 0]),
        (["wb", "cb"], "car", [0, 1]),
        ([1, 2], "2", [0, 1]),
    ],
)
def test_a_link_is_open_if_its_list_holds_the_mode(lists, mode, is_open):
    network = parallel(lists, mode=mode)
    assert (list(network.is_open), network.warnings) == (is_open, ())


def test_a_mode_that_no_list_holds_is_refused():
    assert "Did you mean 'truck'?" in fault_of(parallel, ["car", "truck"], mode="truk")
    assert "mode of class 'a' is 'x'" in fault_of(flows, parallel(["cb", "c"]), a="x")


def test_a_mode_with_no_lists_to_choose_from_is_pointed_out():
    with pytest.warns(tca.InputWarning, match="no link or turn has a list of modes"):
        tca.assign(tca.Network(FORK, mode="truck"), TRIPS)


def test_lists_that_name_no_car_close_only_paths_and_are_pointed_out():
    network = parallel(["SO,LKW", "walk"])
    assert list(network.is_open) == [True, False]
    assert "names no car" in network.warnings[0] and "`mode=" in network.warnings[0]


def test_unknown_words_are_not_taken_for_letters():
    network = parallel(["private", "public"])
    assert network.is_open.all() and "names no car among private, public" in network.warnings[0]


def test_a_column_of_access_is_pointed_out_until_it_is_named_or_set_aside():
    assert "'ACCESS' is not used" in parallel(["bus", "car"], "ACCESS").warnings[0]
    assert list(parallel(["bus", "car"], "ACCESS", columns={"modes": "ACCESS"}).is_open) == [False, True]
    assert parallel(["bus", "car"], "ACCESS", columns={"modes": None}).warnings == ()


def test_each_class_keeps_to_the_links_of_its_mode():
    found = flows(parallel(["wb", "t", "c", "ct"]), light=None, heavy="t")
    assert found == {"light": [0, 0, 100, 0], "heavy": [0, 100, 0, 0]}


def test_a_class_named_for_a_mode_has_that_mode():
    assert flows(parallel(["car", "car,truck"]), car=None, trucks=None) == {
        "car": [100, 0],
        "trucks": [0, 100],
    }


def test_trucks_that_are_given_the_cars_links_are_pointed_out():
    with pytest.warns(tca.InputWarning, match="Class 'truck' has no mode"):
        assert flows(parallel(["cb", "ct"]), truck=None) == {"truck": [100, 0]}


def test_closing_a_link_bars_every_mode_and_opening_a_path_admits_them():
    network = parallel(["walk", "truck", "car", "car;truck"])
    closed = network.edit(where={"link_id": [2, 3]}, close=True)
    assert flows(closed, car=None, truck=None) == {"car": [0, 0, 0, 100], "truck": [0, 0, 0, 100]}
    again = closed.edit(where={"link_id": [2, 3]}, close=False)
    assert flows(again, car=None, truck=None) == {"car": [0, 0, 100, 0], "truck": [0, 100, 0, 0]}
    assert flows(network.edit(where={"link_id": 1}, close=False), car=None) == {"car": [100, 0, 0, 0]}
    assert list(network.edit(where={"link_id": 1}, set={"modes": "car"}).is_open) == [1, 0, 1, 1]


FORK = pd.DataFrame(
    {"from_node": [1, 3, 3, 4], "to_node": [3, 2, 4, 2], "time": 1, "capacity": 9, "alpha": 0}
)
TRUCKS_ONLY = pd.DataFrame({"from_link": [1], "to_link": [2], "modes": ["truck"]})


def test_a_turn_is_open_only_to_the_modes_that_it_lists():
    found = flows(tca.Network(FORK, turns=TRUCKS_ONLY), car=None, truck=None)
    assert found == {"car": [100, 0, 100, 100], "truck": [100, 100, 0, 0]}


def test_a_ban_holds_for_all_modes_and_a_list_beside_it_is_pointed_out():
    network = tca.Network(FORK, turns=TRUCKS_ONLY.assign(banned=1))
    assert list(network.turns["banned"]) == [True] and "banned for all modes" in network.warnings[0]


def test_the_refusal_of_trips_with_no_route_names_the_modes():
    links = FORK.assign(modes=["c", "w", "cw", "w"])
    assert "likely cause is the links' modes" in fault_of(tca.assign, tca.Network(links), TRIPS)


def detour(lists, turn, heading="modes"):
    """From 1 to 2 in 2 minutes by the turn 1 → 3 → 2, or else in 11 by way of 4."""
    links = pd.DataFrame({"a": [1, 3, 3, 4], "b": [3, 2, 4, 2], "time": [1, 1, 5, 5], "modes": lists})
    turns = pd.DataFrame({"from_node": [1], "via_node": 3, "to_node": 2, heading: turn})
    return tca.Network(links.assign(capacity=9, alpha=0), turns=turns)


@pytest.mark.parametrize("turn", ["tb", "t;b", "t", "tb;t"])
@pytest.mark.parametrize("lists", [["ctb", "ct", "ct", "ctb"], "c;t"])
def test_links_and_turns_need_not_write_their_letters_alike(lists, turn):
    found = flows(detour(lists, turn), cars="c", lorries="t")
    assert found == {"cars": [100, 0, 100, 100], "lorries": [100, 100, 0, 0]}


@pytest.mark.parametrize(("new", "is_open"), [("b;t", 0), ("c, t", 1), ("tc", 1), ("car", 1), ("walk", 0)])
def test_an_edit_of_one_list_leaves_the_others_runs_of_letters(new, is_open):
    network = parallel(["b", "ctb", "tb", "ct"]).edit(where={"link_id": 1}, set={"modes": new})
    assert list(network.is_open) == [is_open, 1, 0, 1]


def test_runs_of_letters_among_words_are_in_doubt():
    assert "1 rows are closed to cars" in parallel(["cb", "c;t"]).warnings[0]


@pytest.mark.parametrize("codes", [["hwy", "art"], ["B", "A"]])
def test_a_column_named_mode_closes_nothing_for_a_mere_a(codes):
    network = parallel(codes, "Mode")
    assert network.is_open.all() and 'columns={"modes": "Mode"}' in network.warnings[0]
    chosen = parallel(codes, "Mode", columns={"modes": "Mode"})
    assert (list(chosen.is_open), chosen.warnings) == ([0, 1], ())


def test_a_list_of_turns_with_just_a_mode_is_still_a_list_of_bans():
    network = detour(None, "car", "mode")
    assert network.turns["banned"].all() and "rename it modes" in network.warnings[0]


def test_an_unused_column_of_any_name_that_lists_modes_is_in_doubt():
    assert "'uses' is not used" in parallel(["walk", "Car;bus"], "uses").warnings[0]
    assert parallel(["Bus Street", "Ferry Road"], "name").warnings == ()


def test_a_wrong_mode_is_the_only_fault_although_a_footway_has_no_capacity():
    links = pd.DataFrame({"a": 1, "b": 2, "time": 1, "capacity": [9, 0, 0], "modes": ["c", "w", "none"]})
    message = fault_of(tca.Network, links, mode="lorry")
    assert "capacity" not in message and "none" not in message
