import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of
from tests.roads import roads, solve, trips
from traffic_ca.network.network import before_edits

TURN = {"from_node": 1, "via_node": 2, "to_node": 3}
LINKS = (1, 2, 1, 0), (2, 3, 1, 0), (2, 1, 1, 0), (1, 3, 10, 0.01)


def rules(network):
    return sorted(network.turns.itertuples(index=False, name=None))


def test_an_edit_sets_scales_and_bans_a_turn():
    network = roads(*LINKS).edit(turn=TURN, set={"penalty": 2, "capacity": 100})
    assert rules(network) == [(0, 1, 2, False, 100, 0.15, 4)]
    network = network.edit(turn={"from_link": 1, "to_link": 2}, scale={"capacity": 1.5}, set={"beta": 2})
    assert rules(network) == [(0, 1, 2, False, 150, 0.15, 2)]
    banned = network.edit(turn=TURN, close=True)
    assert solve(banned, trips((1, 3, 10))).links["flow"].tolist() == [0, 0, 0, 10]
    assert rules(banned.edit(turn=TURN, close=False)) == rules(network)


def test_an_edit_of_a_whole_junction_keeps_its_u_turns_banned():
    network = roads(*LINKS, u_turns="ban").edit(turn={"via_node": 2}, set={"penalty": 1})
    assert rules(network) == [(0, 1, 1, False), (0, 2, 1, True)]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"turn": TURN | {"to_node": 9}, "close": True}, "No turn has to_node = 9"),
        ({"turn": {"from_node": 1, "via_node": 1}, "close": True}, "No turn matches all of"),
        ({"turn": {"node": 2}, "close": True}, "The turns have no column 'node'"),
        ({"turn": {}, "close": True}, "Turns are chosen as in"),
        ({"turn": TURN, "where": {}, "close": True}, "Make two edits"),
        ({"turn": TURN, "set": {"capacity": 0}}, "The turn's capacity is 0"),
        ({"turn": TURN, "set": {"toll": 1}}, "A turn has no 'toll'"),
        ({"turn": TURN, "scale": {"capacity": 2}}, "no capacity to scale"),
    ],
)
def test_faulty_edits_of_turns(edit, words):
    assert words in fault_of(roads(*LINKS).edit, **edit)


def test_edits_that_cannot_matter_are_pointed_out():
    assert "no penalty" in roads(*LINKS).edit(turn=TURN, set={"capacity": 100}).warnings[0]
    assert "no capacity" in roads(*LINKS).edit(turn=TURN, set={"alpha": 1}).warnings[0]


def test_a_scenario_edits_a_turn(tmp_path):
    roads(*LINKS).links.to_csv(tmp_path / "links.csv", index=False)
    trips((1, 3, 1000)).trips.to_csv(tmp_path / "od.csv", index=False)
    (tmp_path / "s.toml").write_text("""
        network = { links = "links.csv", block_zones = true }
        classes = [{ demand = "od.csv" }]
        [[edits]]
        turn = { from_node = 1, via_node = 2, to_node = 3 }
        set = { penalty = 2, capacity = 100, alpha = 1, beta = 1 }
    """)
    result = tca.run_scenario(tmp_path / "s.toml", gap=1e-10)
    assert result.links["flow"][1] == pytest.approx(1600 / 3)  # 4 + v / 50 = 10 + (1000 − v) / 100


def test_elastic_demand_responds_to_an_edit():
    links = pd.DataFrame({"from_node": 1, "to_node": 2, "free_flow_time": [10, 20], "capacity": 1000})
    network, elastic = tca.Network(links), tca.Elastic("power", elasticity=-0.5)
    closed = network.edit(where={"link_id": 1}, close=True)
    made = solve(closed, trips((1, 2, 1000)), elastic=elastic).summary["assigned_demand"]
    assert made == pytest.approx(741.6, abs=0.05)
    assert made == pytest.approx(1000 * (20 * (1 + 0.15 * (made / 1000) ** 4) / 11.5) ** -0.5)
    as_base = tca.Elastic("power", elasticity=-0.5, reference_network=closed)
    assert solve(closed, trips((1, 2, 1000)), elastic=as_base).links["flow"][1] == pytest.approx(1000)


def test_undoing_edits_keeps_other_changes():
    network = roads(*LINKS)
    edited = (
        network.edit(where={"link_id": [1, 2]}, scale={"capacity": 2})
        .edit(add={"from_node": 3, "to_node": 1, "free_flow_time": 1, "capacity": 5, "length": 1})
        .replace(period_hours=2)
        .edit(turn=TURN, set={"penalty": 3, "capacity": 50})
        .edit(where={"link_id": [2, 5]}, set={"capacity": 7}, close=False)
    )
    before = before_edits(edited)
    assert before.links["capacity"].tolist() == [1, 1, 1, 1, 5]
    assert before.is_open.tolist() == [True] * 4 + [False]
    assert (rules(before), before.period_hours) == ([(0, 1, 0, False)], 2)
    reordered = edited.replace(links=edited.links.iloc[::-1])
    assert np.array_equal(before_edits(reordered).links["capacity"], reordered.links["capacity"])


def test_edits_can_be_undone_as_long_as_links_keep_their_rows():
    edited = roads(*LINKS).edit(where={"link_id": 1}, scale={"capacity": 2})
    renamed = edited.replace(links=edited.links.assign(link_id=[11, 12, 13, 14]))
    assert before_edits(renamed).links["capacity"].tolist() == [1, 1, 1, 1]

    two_way = tca.Network(edited.links[:1].assign(two_way=1)).edit(
        where={"direction": 1}, set={"capacity": 9}
    )
    swapped = two_way.replace(links=two_way.links.iloc[::-1])
    assert before_edits(swapped).links["capacity"].tolist() == [2, 9]
