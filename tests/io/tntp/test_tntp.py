import gzip
import re

import numpy as np
import pandas as pd
import pytest

from tests.refusals import fault_of, faults_of
from tests.saving import saved
from traffic_ca import read_demand, read_network
from traffic_ca.io.files import opening
from traffic_ca.io.flows import read_flows
from traffic_ca.io.readers import read_inputs
from traffic_ca.io.tntp import writing

HEADINGS = "~ init_node term_node capacity length free_flow_time b power speed toll link_type ;\n"
NET = f"""<NUMBER OF ZONES> 3
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA>

{HEADINGS}1 4 100 7 10.5 0.15 4 0 0 1 ;
4 2 200 8 20 1 1 0 5 2 ;
4 2 300 9 30 0 0 0 0 2 ;
"""
TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 1621.5
<END OF METADATA>

Origin 1
1 : 0.0; 2 : 1300; 3 : 0;
Origin 2
1 : 1.5; 2 : 20; 3 : 0;
Origin 3
1 : 100;
2 : 200; 3 : 0;
"""
NUMBERS = ["from_node", "to_node", "capacity", "length", "free_flow_time", "alpha", "beta", "toll"]
LINKS = [[1, 4, 100, 7, 10.5, 0.15, 4, 0], [4, 2, 200, 8, 20, 1, 1, 5], [4, 2, 300, 9, 30, 0, 0, 0]]
PAIRS = [[1, 2, 1300], [2, 1, 1.5], [2, 2, 20], [3, 1, 100], [3, 2, 200]]

DIALECTS = {
    "plain": lambda text: text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "no semicolons": lambda text: text.replace(";", ""),
    "tight": lambda text: text.replace(" ;", ";").replace(" : ", ":").replace("; ", ";").strip(),
    "tabs": lambda text: re.sub(r"(?<=[\d:;]) ", "\t", text),
    "hard spaces": lambda text: text.replace(" ", "\u00a0").replace("\u00a0OF\u00a0", " OF "),
    "lower case": str.lower,
    "decimal commas": lambda text: text.replace(".", ",").replace("1300", "1.300"),
    "comments": lambda text: "Made in 2024\n" + text.replace(";\n", "; ~ checked: 3 : 4\n~ 9 9 9\n"),
    "no end tag": lambda text: text.replace("<END OF METADATA>", ""),
    "no tags": lambda text: re.sub("<.*", "", text),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(tmp_path, dialect):
    network = read_network(saved(tmp_path, DIALECTS[dialect](NET), "net"))
    demand = read_demand(saved(tmp_path, DIALECTS[dialect](TRIPS), "trips"))
    assert network.links[NUMBERS].to_numpy().tolist() == LINKS and demand.trips.to_numpy().tolist() == PAIRS
    assert network.warnings == demand.warnings == ()


def test_columns_follow_their_headings_or_else_the_usual_order(tmp_path):
    swapped = read_network(saved(tmp_path, NET.replace("capacity length", "length capacity")))
    assert swapped.links["capacity"].tolist() == [7, 8, 9]
    for headings in (
        "",
        "~ see the report of 2024\n",
        "~ Init node Term node Capacity Length Free Flow Time B Power Speed limit Toll Type\n",
    ):
        assert (
            read_network(saved(tmp_path, NET.replace(HEADINGS, headings))).links[NUMBERS].to_numpy().tolist()
            == LINKS
        )


def test_an_unnamed_column_is_an_id_only_where_it_can_be_one(tmp_path):
    leading = (
        NET.replace("1 4 100", "11 1 4 100").replace("4 2 200", "12 4 2 200").replace("4 2 300", "13 4 2 300")
    )
    links = read_network(saved(tmp_path, leading)).links
    assert links["link_id"].tolist() == [11, 12, 13] and links[NUMBERS].to_numpy().tolist() == LINKS
    trailing = re.sub(r"(\d) ;", r"\1 99 ;", NET)
    assert read_network(saved(tmp_path, trailing)).links[NUMBERS].to_numpy().tolist() == LINKS


def test_zones_and_first_thru_node(tmp_path):
    network = read_network(saved(tmp_path, NET), nodes=saved(tmp_path, "4 0.5 1\n1 0 0\n2 1 1\n", "xy"))
    rows = network.node_rows([1, 2, 3, 4])
    assert sorted(network.zones) == [1, 2, 3] and network.zone_nodes([4]).tolist() == [-1]
    assert network.blocked[rows].tolist() == [True, True, False, False] and network.nodes["x"][rows[3]] == 0.5
    assert read_network(saved(tmp_path, NET.replace("<FIRST THRU NODE> 3", ""))).blocked is None


def test_weights_come_from_the_user_before_the_header(tmp_path):
    path = saved(tmp_path, "<TOLL FACTOR> 0.02\n<DISTANCE FACTOR> 0.04\n" + NET)
    network = read_network(path, toll_weight=0)
    assert (network.toll_weight, network.distance_weight) == (0, 0.04)
    assert read_demand(saved(tmp_path, "<TOLL FACTOR> 2.5\n" + TRIPS)).toll_weight == 2.5


def test_an_edit_by_hand_is_read_with_a_warning_that_gives_both_numbers(tmp_path):
    network = read_network(saved(tmp_path, NET + "2 1 1 1 1 1 1 0 0 1 ;\n"))
    assert len(network.links) == 4 and "has 4 links, but its header says 3" in network.warnings[0]
    for trips, total in (("1400", "1,721.5"), ("1200", "1,521.5")):
        (warning,) = read_demand(saved(tmp_path, TRIPS.replace("1300", trips))).warnings
        assert f"has {total} trips, but its header says 1,621.5" in warning


def test_a_file_that_is_cut_anywhere_is_refused_or_has_lost_nothing(tmp_path):
    for end in range(NET.index("<END"), NET.rindex("2 ;"), 3):
        assert faults_of(read_network, saved(tmp_path, NET[:end]))
    for end in range(TRIPS.index("<END"), TRIPS.index("200;") + 3):
        assert "cut short" in faults_of(read_demand, saved(tmp_path, TRIPS[:end]))[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4 2 200", "4 2 lots", "line 9 (link 2): capacity is 'lots'"),
        ("4 2 200", "4 2.5 200", "line 9: to_node is 2.5"),
        ("1 4 100", "one 4 100", "line 8: from_node is 'one'"),
        ("200 8 20", "200 20", "line 9 has 9 values where 10 are expected"),
        ("10.5", "-10.5", "line 8 (link 1): free_flow_time is -10.5"),
        ("LINKS> 3", "LINKS> 4", "has 3 links, but its header says 4. The file may be cut short"),
        ("LINKS> 3", "LINKS> 3000000000", "The limit is 20,000,000"),
        ("ZONES> 3", "ZONES> 2000000000", "The limit is 100,000"),
        ("NODE> 3", "NODE> third", "line 3: <FIRST THRU NODE> is 'third'"),
    ],
)
def test_faulty_networks(tmp_path, old, new, words):
    assert words in fault_of(read_network, saved(tmp_path, NET.replace(old, new)))


@pytest.mark.parametrize("block", [opening.BLOCK, 80])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        *((": 20;", f": {bad};", f"line 8: trips is {bad}.") for bad in ("-20", "nan", "inf")),
        (": 20;", ": many;", "line 8: trips is 'many'"),
        (": 20;", ": ;", "line 8: the entry at '3' is incomplete"),
        ("2 : 20;", "2 20;", "line 8: the entry at '2' is incomplete"),
        ("1300", "1 300", "line 6: the entry at '300' is incomplete"),
        ("2 : 20;", "-2 : 20;", "line 8: destination is -2"),
        ("Origin 2", "Origin two", "line 7: origin is 'two'"),
        ("Origin 1\n", "", 'line 5: trips come before the first "Origin"'),
    ],
)
def test_faulty_trips(tmp_path, monkeypatch, block, old, new, words):
    monkeypatch.setattr(opening, "BLOCK", block)
    assert words in fault_of(read_demand, saved(tmp_path, TRIPS.replace(old, new)))


def test_an_entry_may_run_over_the_end_of_a_piece(tmp_path, monkeypatch):
    head, body = TRIPS.split("\n\n")
    path = saved(tmp_path, f"{head}\n" + body.replace(" ", "\n"))
    for block in range(75, 105):
        monkeypatch.setattr(opening, "BLOCK", block)
        assert read_demand(path).trips.to_numpy().tolist() == PAIRS


def test_size_follows_the_content_not_the_header_or_the_ids(tmp_path):
    text = NET.replace("ZONES> 3", "ZONES> 99999").replace("NODES> 4", "NODES> 999999999999")
    network = read_network(saved(tmp_path, text.replace("1 4 100", "1 5414342274 100")))
    assert len(network.nodes) == 4 and "on no link" in network.warnings[0]
    assert len(read_demand(saved(tmp_path, TRIPS.replace("ZONES> 3", "ZONES> 99999"))).zones) == 3


def test_files_in_each_others_place(tmp_path):
    first, second = faults_of(read_inputs, saved(tmp_path, TRIPS, "a"), saved(tmp_path, NET, "b"))
    assert first.startswith("a is a TNTP trips file") and second.startswith("b is a TNTP network file")


def test_what_we_write_is_read_back_exactly(tmp_path):
    links = read_network(saved(tmp_path, NET)).links.assign(free_flow_time=0.1 + 0.2)
    trips = pd.DataFrame(PAIRS, columns=["origin", "destination", "trips"]).astype(
        {"origin": int, "destination": int}
    )
    trips["trips"] /= 3
    writing.write_links(
        links,
        tmp_path / "net",
        zones=3,
        first_thru_node=3,
        length_unit="km",
        time_unit="hours",
        toll_weight=0.5,
    )
    writing.write_nodes(pd.DataFrame({"node_id": [1, 2, 4], "x": 1 / 3, "y": -1e-7}), tmp_path / "nodes")
    writing.write_trips(trips, tmp_path / "trips", zones=3)
    network, demand = read_inputs(tmp_path / "net", tmp_path / "trips", nodes=tmp_path / "nodes")
    pd.testing.assert_frame_equal(network.links, links, check_exact=True)
    pd.testing.assert_frame_equal(demand.trips, trips, check_exact=True)
    assert (network.length_unit, network.time_unit, network.toll_weight) == ("km", "hours", 0.5)
    assert network.nodes["x"][0] == 1 / 3


def stated(path, tag):
    with path.open() as file:
        return float(re.search(rf"<{tag}>\s*(\S+)", file.read(2000))[1])


def public(data, *patterns):
    return [path for pattern in patterns for path in sorted(data.glob(f"tntp*/**/{pattern}"))]


def test_every_public_network_has_what_its_header_says(data):
    paths = [path for path in public(data, "*_net*") if "munich" not in path.name]
    assert len(paths) > 10
    for path in paths:
        nodes = next(path.parent.glob("*_node*"), None)
        network = read_network(path, nodes=nodes)
        assert len(network.links) == stated(path, "NUMBER OF LINKS")
        assert len(network.zones) == stated(path, "NUMBER OF ZONES")
        assert network.blocked.sum() == stated(path, "FIRST THRU NODE") - 1
        assert nodes is None or network.nodes["x"].notna().all()
        for flows in [*path.parent.glob("*_flow.*"), *public(data, f"{path.parent.name}_flow_2016*")]:
            rows = [line.replace(":", "").split() for line in flows.read_text().splitlines()]
            volumes = [float(row[2]) for row in rows if row and row[0].isdigit()]
            assert np.sort(read_flows(flows, network)).tolist() == sorted(volumes)


def test_every_public_demand_has_the_total_that_its_header_says(data):
    paths = public(data, "*_trips*", "*_class*")
    assert len(paths) > 10
    for path in paths:
        demand = read_demand(path)
        assert demand.total == pytest.approx(stated(path, "TOTAL OD FLOW"), rel=1e-5) and not demand.warnings


def test_munich_is_refused_with_its_faults_listed(data):
    path = data / "tntp/Munich/munich_net.tntp"
    faults = faults_of(read_network, path)
    assert sum("free_flow_time is inf" in fault for fault in faults) == path.read_text().count("\tinf\t")
    assert all(re.match(r"munich_net.tntp line \d+", fault) for fault in faults)


def test_tags_as_people_type_them(tmp_path):
    def read(tags):
        return read_network(saved(tmp_path, NET.replace("<FIRST THRU NODE> 3", tags)))

    network = read("<First Through Node> 3\n<TOLL_FACTOR> 0.5")
    assert network.nodes["node_id"][network.blocked].tolist() == [1, 2] and network.toll_weight == 0.5
    assert "Did you mean <TOLL FACTOR>?" in read("<TOL FACTOR> 0.5").warnings[0]
    assert "<TOLL FACTOR> is given twice" in fault_of(read, "<TOLL FACTOR> 0.5\n<TOLL FACTOR> 2")


def test_headings_that_are_overruled_are_pointed_out(tmp_path):
    path = saved(tmp_path, NET.replace("free_flow_time b", "time(sec) lanes"))
    units, lanes = read_network(path, time_unit="min").warnings
    assert "says that its times are seconds" in units and "'lanes' is read as BPR's alpha" in lanes
