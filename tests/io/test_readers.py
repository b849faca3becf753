import hashlib
import os

import pytest

from tests.io.fuzzing import crashes
from tests.refusals import fault_of, faults_of
from tests.saving import saved
from traffic_ca import read_demand, read_network
from traffic_ca.io.flows import read_flows
from traffic_ca.io.readers import read_inputs

LINKS = "link_id,from_node,to_node,free_flow_time,capacity\na,1,2,10,100\nb,1,2,20,200\nc,2,1,5,100\n"
TRIPS = "origin,destination,trips\n1,2,300\n"


def test_ids_of_any_shape_come_back_as_given_and_match_across_files(tmp_path):
    ends = [["5414342274", "007"], ["007", "N-12"], ["N-12", "5414342274.0"], ["7", "007"]]
    links = saved(tmp_path, "from,to,time,capacity\n" + "".join(f"{a},{b},1,1\n" for a, b in ends))
    network, demand = read_inputs(links, saved(tmp_path, "o,d,trips\n5414342274.0,7,1\n007,N-12,1\n", "od"))
    assert network.links[["from_node", "to_node"]].to_numpy().tolist() == ends
    assert network.tail.tolist() == [0, 1, 2, 3] and network.head.tolist() == [1, 2, 0, 1]
    assert demand.zones.tolist() == ["5414342274.0", "7", "007", "N-12"]
    assert network.zone_nodes(demand.zones).tolist() == [0, 3, 1, 2]


def test_the_faults_of_all_files_come_at_once(tmp_path):
    faults = faults_of(
        read_inputs,
        saved(tmp_path, LINKS.replace("200", "0")),
        saved(tmp_path, TRIPS.replace("300", "-3"), "demand.csv"),
        nodes=tmp_path / "nodes.csv",
        turns=saved(tmp_path, "from_link,to_link,banned\na,b,1\n", "turns.csv"),
    )
    assert [fault.split()[0].removeprefix(f"{tmp_path}{os.sep}") for fault in faults] == [
        "links.csv",
        "turns.csv",
        "nodes.csv",
        "demand.csv",
    ]


def test_tables_in_each_others_place(tmp_path):
    first, second = faults_of(read_inputs, saved(tmp_path, TRIPS, "a"), saved(tmp_path, LINKS, "b"))
    assert first.startswith("a holds trips, not links") and second.startswith("b holds links, not trips")


def test_one_mapping_serves_both_files_and_finds_their_headings(tmp_path):
    links = saved(tmp_path, "Netz;2024;;\nvon;nach;Zeit;Kap\n1;2;1,5;900\n")
    trips = saved(tmp_path, "Quelle;Ziel;Pkw;Lkw\n1;2;30;4\n", "od")
    columns = {"from_node": "von", "to_node": "nach", "free_flow_time": "Zeit", "capacity": "Kap"}
    network, demand = read_inputs(
        links, trips, columns=columns | {"origin": "Quelle", "destination": "Ziel"}, matrix="Lkw"
    )
    assert network.links["free_flow_time"].tolist() == [1.5] and demand.total == 4


def test_every_file_has_its_checksum_even_where_names_are_equal(tmp_path):
    (tmp_path / "nodes").mkdir()
    texts = [LINKS, "node_id\n1\n2\n"]
    network = read_network(
        saved(tmp_path, texts[0], "2040"), nodes=saved(tmp_path / "nodes", texts[1], "2040")
    )
    assert list(network.checksums.values()) == [hashlib.sha256(text.encode()).hexdigest() for text in texts]


def test_the_link_file_of_a_gmns_folder_stands_for_the_folder(tmp_path):
    saved(tmp_path, "node_id,x_coord,y_coord\n1,0,0\n2,1,1\n", "node.csv")
    saved(tmp_path, TRIPS, "demand.csv")
    links = "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n1,1,2,1,60,3,1000\n"
    network, demand = read_inputs(saved(tmp_path, links, "link.csv"))
    assert network.links["capacity"].tolist() == [3000] and demand.total == 300


def test_a_folder_with_no_network_still_stands_for_its_demand_file(tmp_path):
    saved(tmp_path, TRIPS, "demand.csv")
    assert read_demand(tmp_path).total == 300


def test_sources_that_are_no_input(tmp_path):
    links = saved(tmp_path, LINKS)
    assert "Did you mean 'links.csv'?" in fault_of(read_network, tmp_path / "link.csv")
    assert "Did you mean 'SiouxFalls'?" in fault_of(read_network, "SiouxFals")
    assert "no link.csv" in fault_of(read_network, tmp_path.parent)
    assert "comes with no demand" in fault_of(read_inputs, links)
    assert "has no sheets or layers" in fault_of(read_network, links, sheet="roads")
    assert "Frames go to Network" in fault_of(read_network, read_network(links).links)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_instead_of_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "pipe or device" in fault_of(read_demand, tmp_path / "pipe")


@pytest.mark.parametrize(
    "text",
    [
        "From To Volume Cost\n2 1 7 0\n1 2 200 0\n1 2 100 0\n",
        "link_id,flow\nc,7\nb,100\na,200\n",
        "link_id,from_node,to_node,flow\nb,1,2,100\nc,2,1,7\na,1,2,200\n",
        "id,a_node,b_node,volume\n1,2,1,7\n2,1,2,200\n3,1,2,100\n",
    ],
)
def test_flows_find_their_links_in_any_order(tmp_path, text):
    network = read_network(saved(tmp_path, LINKS))
    assert read_flows(saved(tmp_path, text, "flows"), network).tolist() == [200, 100, 7]


def test_flows_of_a_two_way_link_go_by_direction(tmp_path):
    network = read_network(saved(tmp_path, "link_id,from,to,dir,time,capacity\n7,1,2,0,1,1\n"))
    assert read_flows(saved(tmp_path, "link_id,direction,flow\n7,-1,3\n7,1,4\n", "f"), network).tolist() == [
        4,
        3,
    ]


def test_flows_must_cover_each_link_once(tmp_path):
    network = read_network(saved(tmp_path, LINKS))
    negative, again, missing = faults_of(
        read_flows, saved(tmp_path, "link_id,flow\na,-1\nb,1\nb,1\n", "f"), network
    )
    assert "line 2: flow is -1" in negative and "line 4: the network has no such link" in again
    assert "no flow for links.csv line 4 (link c)" in missing


def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path):
    assert list(crashes(seed=0, count=300, folder=tmp_path)) == []
