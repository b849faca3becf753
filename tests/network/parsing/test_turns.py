import numpy as np
import pandas as pd
import pytest

from tests.refusals import fault_of
from traffic_ca import Network

# a and b are parallel, from 1 to 2; c runs both ways between 2 and 3.
LINKS = pd.DataFrame(
    {"link_id": list("abc"), "from": [1, 1, 2], "to": [2, 2, 3], "dir": [1, 1, 0], "time": 1, "capacity": 1}
)


def rules(network):
    return sorted(network.turns.itertuples(index=False, name=None))


def with_turns(**columns):
    return Network(LINKS, turns=pd.DataFrame(columns))


def test_a_rule_by_nodes_holds_for_all_parallel_links():
    network = with_turns(from_node=[1], via_node=["2"], to_node=[3.0], penalty_sec=[30])
    assert rules(network) == [(0, 2, 0.5, False), (1, 2, 0.5, False)]


def test_a_rule_by_links_finds_the_directions_that_meet():
    assert rules(with_turns(from_link=["b"], to_link=["c"], banned=["yes"])) == [(1, 2, 0, True)]
    u_turn = {"from_link": ["c"], "to_link": ["c"], "penalty": [np.inf]}
    assert rules(with_turns(**u_turn)) == [(2, 3, 0, True), (3, 2, 0, True)]
    assert rules(with_turns(**u_turn, via_node=[3])) == [(2, 3, 0, True)]
    assert rules(with_turns(**u_turn, from_direction=[-1])) == [(3, 2, 0, True)]


def test_a_via_node_narrows_its_own_rule_even_if_others_have_none():
    network = with_turns(from_link=["c", "a"], to_link="c", via_node=[3, None], banned=1)
    assert rules(network) == [(0, 2, 0, True), (2, 3, 0, True)]


@pytest.mark.parametrize("names", ["ABC", "ijk"])
def test_nodes_named_by_letters(names):
    assert rules(with_turns(**dict(zip(names, [[2], [3], [2]], strict=True)), penalty=4)) == [
        (2, 3, 4, False)
    ]


def test_a_column_that_may_be_the_penalty_is_pointed_out():
    turns = pd.DataFrame({"from_link": ["a"], "to_link": "c", "banned": 0, "turn_time": 3})
    assert 'columns={"penalty": "turn_time"}' in Network(LINKS, turns=turns).warnings[0]
    assert rules(Network(LINKS).with_turns(turns, columns={"penalty": "turn_time"})) == [(0, 2, 3, False)]


def test_a_further_table_changes_only_the_turns_that_it_lists():
    network = with_turns(from_node=[1], via_node=[2], to_node=[3])
    assert "its turns are banned" in network.warnings[0]
    opened = network.with_turns(pd.DataFrame({"from_link": ["a"], "to_link": ["c"], "penalty": [2]}))
    assert rules(opened) == [(0, 2, 2, False), (1, 2, 0, True)]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"from_link": ["a"], "to_link": ["b"], "banned": 1},
            "row 1: the network has no turn from link a to link b",
        ),
        ({"from_node": [1], "via_node": 2, "to_node": 9, "banned": 1}, "no turn 1 → 2 → 9"),
        (
            {"from_link": "a", "to_link": "c", "penalty": [1, 2]},
            "row 2: the turn from link a to link c has another",
        ),
        ({"from_link": "a", "to_link": "c", "penalty": [-1]}, "for a ban, set banned to 1"),
        ({"from_link": "a", "to_link": "c", "penalty": [None]}, "penalty is empty"),
        ({"from_node": [1], "to_node": 3}, "no column for via_node"),
    ],
)
def test_faulty_rules(columns, words):
    assert words in fault_of(with_turns, **columns)
