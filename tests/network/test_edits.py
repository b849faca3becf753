import numpy as np
import pandas as pd
import pytest

from traffic_ca import InputError, Network

ROAD = {"from_node": 1, "to_node": 2, "free_flow_time": 25, "capacity": 250}


@pytest.fixture
def network():
    links = {
        "link_id": [10, 20, 30],
        "from_node": [1, 1, 2],
        "to_node": [2, 2, 3],
        "free_flow_time": [10, 20, 5],
        "capacity": [100, 200, 300],
        "lanes": [1, 2, 2],
        "name": ["High Street", "Bypass", "Bypass"],
        "lit": [True, False, True],
    }
    return Network(pd.DataFrame(links))


def test_a_closed_link_keeps_its_row_and_can_be_opened_again(network):
    closed = network.edit(where={"name": "Bypass"}, close=True)
    assert closed.is_open.tolist() == [True, False, False]
    assert closed.edit(where={"link_id": "30"}, close=False).is_open.tolist() == [True, False, True]


def test_an_edit_leaves_the_original_as_it_was(network):
    before = network.links.copy()
    network.edit(where={}, close=True, set={"toll": 2, "name": "x"}, scale={"capacity": 2}).edit(add=ROAD)
    pd.testing.assert_frame_equal(network.links, before)


def test_only_the_links_that_match_every_column_change(network):
    links = network.edit(where={"lanes": 2, "from_node": 1}, set={"toll": 2}, scale={"capacity": 0.5}).links
    assert links["toll"].tolist() == [0, 2, 0]
    assert links["capacity"].tolist() == [100, 100, 300]


def test_the_edited_columns_are_noted(network):
    edited = network.edit(where={}, scale={"capacity": 2}).edit(add=ROAD | {"toll": 1})
    assert edited.notes["edited_columns"] == ["capacity", "toll"]


def test_a_column_of_whole_numbers_takes_a_fraction(network):
    assert network.edit(where={"link_id": 10}, set={"lanes": 1.5}).links["lanes"].tolist() == [1.5, 2, 2]
    assert network.edit(where={"link_id": 10}, scale={"lanes": 0.5}).links["lanes"].tolist() == [0.5, 2, 2]


def test_an_added_link_comes_last_with_the_defaults(network):
    links = network.edit(add=ROAD | {"link_id": 90}).links
    assert links.iloc[3][["link_id", "capacity", "alpha", "beta", "toll"]].tolist() == [90, 250, 0.15, 4, 0]
    assert links["lanes"].tolist() == [1, 2, 2, pd.NA]
    assert links["lit"].tolist() == [True, False, True, pd.NA]


def test_added_links_may_give_different_columns_and_new_nodes(network):
    added = network.edit(add=[ROAD | {"to_node": 9, "lanes": 4}, ROAD | {"from_node": 9, "name": "New"}])
    assert added.links["link_id"].tolist() == [10, 20, 30, 31, 32]
    assert added.links["lanes"].tolist()[3:] == [4, pd.NA]
    assert added.links["name"].iloc[4] == "New"
    assert added.nodes["node_id"].tolist() == [1, 2, 3, 9]


def test_large_ids_stay_exact_beside_a_link_without_one(network):
    large = 2**60 + 1
    assert network.edit(add=[ROAD | {"link_id": large}, ROAD]).links["link_id"].tolist()[3:] == [
        large,
        large + 1,
    ]


def test_a_frame_of_links_can_be_added(network):
    frame = pd.DataFrame([ROAD | {"link_id": "new", "toll": np.nan}])
    assert network.edit(add=frame).links["link_id"].tolist() == ["10", "20", "30", "new"]


def test_an_added_link_is_open_and_can_have_a_shape(network):
    closed = network.edit(where={"link_id": 10}, close=True)
    added = closed.edit(add=ROAD | {"geometry": "LINESTRING (0 0, 3 4)"})
    assert added.is_open.tolist() == [False, True, True, True]
    assert added.shapes()[3].length == 5


def test_a_bare_id_closes_both_directions_of_a_two_way_link():
    network = Network(pd.DataFrame([ROAD | {"link_id": 7, "direction": 0}])).edit(add=ROAD)
    assert network.links[["link_id", "direction"]].to_numpy().tolist() == [[7, 1], [7, -1], [8, 1]]
    assert network.edit(where={"link_id": 7}, close=True).is_open.tolist() == [False, False, True]
    one_way = network.edit(where={"link_id": 7, "direction": -1}, close=True)
    assert one_way.is_open.tolist() == [True, False, True]


def test_turn_rules_outlive_an_edit(network):
    banned = network.with_turns(pd.DataFrame({"from_link": [20], "to_link": [30], "banned": [True]}))
    turns = banned.edit(where={"link_id": 10}, close=True).edit(add=ROAD).turns
    assert turns[["from_row", "to_row"]].to_numpy().tolist() == [[1, 2]]


def test_an_added_link_without_length_is_doubted_where_the_others_have_one(network):
    assert not network.edit(add=ROAD).warnings
    assert "no length" in network.edit(where={}, set={"length": 2}).edit(add=ROAD).warnings[0]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"where": {"link_id": [10, 11]}, "close": True}, "No link has link_id = 11"),
        ({"where": {"link_id": 10, "lanes": 2}, "close": True}, "No link matches"),
        ({"where": {"link_id": []}, "close": True}, "No link matches"),
        ({"where": {"lane": 1}, "close": True}, "Did you mean 'lanes'"),
        ({"where": {}, "set": {"capcity": 1}}, "Did you mean 'capacity'"),
        ({"where": {}}, "changes nothing"),
        ({"close": True}, "which links"),
        ({"where": {}, "close": "no"}, "true or false"),
        ({"where": {}, "set": {"capacity": 0}}, "capacity is 0"),
        ({"where": {}, "set": {"toll": "1,500"}}, "Use a number"),
        ({"where": {}, "set": {"toll": np.nan}}, "Use a number"),
        ({"where": {}, "set": {"toll": True}}, "Use a number"),
        ({"where": {}, "set": {"to_node": 3}}, "to_node cannot be edited"),
        ({"where": {}, "scale": {"name": 2}}, "cannot be scaled"),
        ({"where": {}, "scale": {"capacity": -1}}, "factor on capacity is -1"),
        ({"where": {}, "set": {"toll": 1}, "scale": {"toll": 2}}, "both sets and scales"),
        ({"where": {}, "add": ROAD}, "two edits"),
        ({"add": []}, "no links"),
        ({"add": {"from_node": 1, "to_node": 2}}, "lacks free_flow_time, capacity"),
        ({"add": ROAD | {"link_id": 10}}, "its own id"),
        ({"add": ROAD | {"alfa": 1}}, "Did you mean 'alpha'"),
        ({"add": ROAD | {"free_flow_time": -1}}, "free_flow_time is -1"),
    ],
)
def test_a_faulty_edit_is_refused_with_its_cause(network, edit, cause):
    with pytest.raises(InputError, match=cause):
        network.edit(**edit)


@pytest.mark.parametrize(
    "edit", [{"where": {}, "set": 5}, {"where": {}, "set": {"lanes": [1, 2]}}, {"add": 5}, {"add": [ROAD, 5]}]
)
def test_an_edit_gives_one_value_for_each_column(network, edit):
    with pytest.raises(InputError, match="Give one value a column"):
        network.edit(**edit)
