"""Turn capacities in tables and in GMNS, read and written."""

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of
from tests.roads import roads
from traffic_ca.cli import main

LINKS = (1, 2, 1, 0), (2, 3, 1, 0), (2, 4, 1, 0)
TURNS = pd.DataFrame({"from_node": 1, "via_node": 2, "to_node": [3, 4], "penalty": [0.5, 1]})
COLUMNS = ["penalty", "capacity", "alpha", "beta"]


def values(network):
    return network.turns.sort_values("to_row")[COLUMNS].to_numpy().tolist()


def test_empty_cells_get_the_defaults():
    network = roads(*LINKS, turns=TURNS.assign(Cap=[300, None], beta=[None, 2]))
    assert values(network) == [[0.5, 300, 0.15, 4], [1, np.inf, 0.15, 2]] and network.warnings == ()


def test_the_links_mapped_capacity_is_not_sought_among_the_turns():
    links = roads(*LINKS).links.rename(columns={"capacity": "CAP_PM"})
    network = tca.Network(links, turns=TURNS.assign(capacity=300), columns={"capacity": "CAP_PM"})
    assert network.turns["capacity"].tolist() == [300, 300]


def test_a_turn_s_capacity_can_be_mapped_or_left_out():
    turns = TURNS.assign(capacity=1, SAT_FLOW=300)
    mapped, without = (
        roads(*LINKS, turns=turns, columns={"turn_capacity": name}) for name in ("SAT_FLOW", None)
    )
    assert mapped.turns["capacity"].tolist() == [300, 300] and "capacity" not in without.turns


def test_capacities_that_cannot_be_meant():
    assert "row 2: turn_capacity is -1" in fault_of(roads, *LINKS, turns=TURNS.assign(capacity=[1, -1]))
    assert "0 is read as no limit" in roads(*LINKS, turns=TURNS.assign(capacity=[0, 9])).warnings[0]
    assert "but no penalty" in roads(*LINKS, turns=TURNS.assign(capacity=9, penalty=[0, 1])).warnings[0]


def test_a_gmns_movement_s_lanes_add_up(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n1,0,0\n2,1,0\n3,2,0\n")
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,capacity,vdf_fftt\na,1,2,1,900,1\nb,2,3,1,900,1\n"
    )
    (tmp_path / "movement.csv").write_text(
        "mvmt_id,node_id,ib_link_id,start_ib_lane,ob_link_id,type,penalty,capacity\n"
        "1,2,a,1,b,thru,45,400\n2,2,a,2,b,thru,30,500\n"
    )
    assert values(tca.read_network(tmp_path)) == [[0.5, 900, 0.15, 4]]


@pytest.mark.parametrize(
    ("target", "network"),
    [("csv", "links.csv"), ("gmns", ""), ("gpkg", "network.gpkg"), ("tntp", "network_net.tntp")],
)
def test_convert_keeps_them(tmp_path, target, network):
    roads(*LINKS).links.to_csv(tmp_path / "links.csv", index=False)
    pd.DataFrame({"node_id": [1, 2, 3, 4], "x": [0, 1, 2, 2], "y": [0, 0, 0, 1]}).to_csv(
        tmp_path / "nodes.csv", index=False
    )
    TURNS.assign(capacity=[300, None], alpha=[1, None]).to_csv(tmp_path / "turns.csv", index=False)
    files = [f"--{name}={tmp_path / name}.csv" for name in ("nodes", "turns")]
    with pytest.raises(SystemExit, match="0"):
        main(["convert", str(tmp_path / "links.csv"), *files, "--to", target, "--out", str(tmp_path / "out")])
    turns = None if target == "gmns" else tmp_path / "out" / "turns.csv"
    again = tca.read_network(tmp_path / "out" / network, turns=turns)
    assert values(again) == [[0.5, 300, 1, 4], [1, np.inf, 0.15, 4]]
