"""What the commands say about how they read their input."""

import pandas as pd
import pytest

import traffic_ca as tca

FILES = {
    "links.csv": "A,B,time_s,LANES,kind,modes,note\n"
    "1,3,60,2,road,ct,x\n3,2,60,1,road,t,y\n3,2,300,1,road,c,z\n",
    "defaults.csv": "kind,lane_capacity\nroad,900\n",
    "nodes.csv": "N,TAZ,is_centroid\n1,11,1\n2,12,1\n3,,0\n",
    "od.csv": "o,d,AM,PM\n11,12,100,5\n",
}
READING = ["links.csv", "od.csv", "--nodes", "nodes.csv", "--link-defaults", "defaults.csv", "--matrix", "AM"]
GMNS = {
    "config.csv": "long_length,speed\nkm,kph\n",
    "node.csv": "node_id\n1\n2\n3\n4\n",
    "link.csv": "link_id,from_node_id,to_node_id,dir_flag,length,free_speed,capacity,allowed_uses\n"
    "1,1,3,0,1,60,9000,motor\n2,3,2,1,1,60,9000,motor\n3,3,4,1,5,60,9000,car\n4,4,2,1,5,60,9000,car\n"
    "5,1,2,1,3,60,9000,bus\n",
    "use_group.csv": 'use_group,uses\nmotor,"car,truck"\n',
    "movement.csv": "node_id,ib_link_id,ob_link_id,allowed_uses\n3,1,2,truck\n3,1,3,\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,100\n",
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files, folder="."):
        (tmp_path / folder).mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / folder / name).write_text(text)

    return write


def test_a_run_records_how_it_read_its_input_and_check_and_the_report_show_that(cli, write, tmp_path):
    write(FILES)
    assert cli("assign", *READING, "--out", "run").status == 0
    reading = tca.read_result("run").summary["reading"]
    links, nodes, _, demand = reading["tables"]
    assert (reading["links"], reading["open_links"], reading["zones"]["ids"]) == (3, 2, "11–12")
    assert links["columns"]["free_flow_time"] == {"column": "time_s", "unit": "seconds", "rule": None}
    assert links["columns"]["capacity"]["rule"] == "the default lane_capacity × LANES"
    assert (nodes["columns"]["zone_id"]["column"], demand["columns"]["trips"]["column"]) == ("TAZ", "AM")
    assert [table["unused_columns"] for table in (links, nodes, demand)] == [["note"], [], ["PM"]]
    cli("report", "run")
    for text in cli("check", *READING).out, (tmp_path / "run/report.html").read_text(encoding="utf-8"):
        assert "time_s, in seconds" in text and "2 of 3 one-way links" in text


@pytest.mark.parametrize("command", [["assign"], ["compare", "--methods", "frank-wolfe"]])
def test_doubts_come_before_the_first_iteration(cli, write, command):
    write({"links.csv": "a,b,time,capacity,lanes\n1,2,1,900,3\n", "od.csv": "o,d,trips\n1,2,5\n"})
    err = cli(*command, "links.csv", "od.csv", "--out", "run").err
    assert err.index("--capacity-per lane") < err.index("iteration")


def test_very_many_rows_with_one_fault_take_one_line(cli, write):
    write({"links.csv": "a,b,time,capacity\n" + "1,2,-1,9\n" * 1500})
    out = cli("check", "links.csv").out
    assert out.count("fault: ") == 1 and "first of 1,500" in out and "1,500 faults and" in out


@pytest.mark.parametrize(
    ("changes", "cause", "other"),
    [
        ({"demand.csv": "o_zone_id,d_zone_id,volume\n3,1,100\n"}, "direction=dir_flag", "movement.csv"),
        (
            {"movement.csv": "node_id,ib_link_id,ob_link_id,allowed_uses\n3,1,2,truck\n"},
            "movement.csv",
            "dir_flag",
        ),
    ],
)
def test_the_refusal_of_trips_with_no_route_names_the_likely_cause(cli, write, changes, cause, other):
    write(GMNS | changes, "g")
    refusal = cli("assign", "g", "--out", "run").err.partition("error: ")[2]
    assert cause in refusal and other not in refusal


@pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")
@pytest.mark.parametrize(
    ("to", "source"), [("gmns", "out"), ("csv", "out/links.csv"), ("gpkg", "out/network.gpkg")]
)
def test_converting_keeps_the_modes_of_links_and_turns(cli, write, to, source):
    write(GMNS, "g")
    assert cli("convert", "g", "--to", to, "--out", "out").status == 0
    converted = tca.read_network(source, turns=None if to == "gmns" else "out/turns.csv")
    for network in tca.read_network("g"), converted:
        classes = [tca.UserClass(tca.read_demand("g"), name) for name in ("car", "truck", "bus")]
        flows = tca.assign(network, classes).links.filter(regex="^flow_").round(6)
        expected = {"car": [1, 0, 1, 1, 0], "truck": [1, 1, 0, 0, 0], "bus": [0, 0, 0, 0, 1]}
        assert flows.to_dict("list") == (100 * pd.DataFrame(expected).add_prefix("flow_")).to_dict("list")


def test_converting_keeps_the_mode_or_says_that_it_is_lost(cli, write):
    write(GMNS, "g")
    assert "--mode truck" in cli("convert", "g", "--mode", "truck", "--to", "csv", "--out", "csv").out
    cli("convert", "g", "--mode", "truck", "--to", "gmns", "--out", "gmns")
    assert list(tca.read_network("gmns").is_open) == [True, True, False, False, False]
    assert "cannot hold lists of modes" in cli("convert", "g", "--to", "tntp", "--out", "tntp").err
