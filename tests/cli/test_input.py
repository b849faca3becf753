"""Ids, zones and refusals, from the files to the command's exit status and results."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.saving import saved
from traffic_ca import read_result
from traffic_ca.io.omx.matrices import read_matrices
from traffic_ca.io.omx.writing import write_matrices

LINKS = "link_id,from_node,to_node,free_flow_time,capacity,toll\na,1,2,10,100,0\nb,2,1,20,200,0\n"
TRIPS = "origin,destination,trips\n1,2,300\n"
TNTP_NET = (
    "<NUMBER OF ZONES> 2\n<NUMBER OF LINKS> 2\n1 2 100 1 10 0.15 4 0 0 1;\n2 1 200 1 20 0.15 4 0 0 1;\n"
)
TNTP_TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 305\nOrigin 1\n2 : 300;\nOrigin 2\n1 : 5;\n"


@pytest.fixture
def assign(cli, tmp_path):
    def run(links, trips, *options):
        trips = saved(tmp_path, trips, "trips") if isinstance(trips, str) else trips
        return cli("assign", saved(tmp_path, links, "links"), trips, "--out", tmp_path / "run", *options)

    return run


def test_ids_and_other_columns_come_back_as_given(assign, tmp_path):
    links = "link_id,from_node,to_node,free_flow_time,capacity,name\n"
    links += "01,5414342274,007,1,9,=1+1\n1,007,N-12,1,9,Łódź\n-x,N-12,5414342274.0,1,9,NA\n"
    assert assign(links, "o,d,trips\n5414342274.0,N-12,3\nN-12,007,4\n").status == 0
    result = read_result(tmp_path / "run").links
    assert result[["link_id", "from_node", "to_node", "name", "flow"]].to_numpy().tolist() == [
        ["01", "5414342274", "007", "=1+1", 7],
        ["1", "007", "N-12", "Łódź", 3],
        ["-x", "N-12", "5414342274.0", "NA", 4],
    ]
    assert ",'=1+1" in (tmp_path / "run" / "links.csv").read_text(encoding="utf-8")


def test_an_omx_lookup_in_another_order_is_matched_by_id(assign, tmp_path):
    trips = pd.DataFrame([[0, 0, 0], [0, 0, 0], [30, 0, 0]], [900, 17, 5], [900, 17, 5])
    write_matrices(tmp_path / "od.omx", {"cars": trips})
    assert (
        assign("from,to,time,capacity\n5,900,1,9\n900,17,1,9\n", tmp_path / "od.omx", "--skims").status == 0
    )
    assert read_result(tmp_path / "run").links["flow"].tolist() == [30, 0]
    cost = read_matrices(tmp_path / "run" / "skims.omx")["cost"]
    assert sorted(cost.index) == [5, 17, 900] and cost.loc[17, 5] == np.inf


@pytest.mark.parametrize(
    ("links", "trips", "flows", "words"),
    [
        (LINKS, TRIPS + "1,2,50\n", [350, 0], "summed"),
        (TNTP_NET.replace("LINKS> 2", "LINKS> 1"), TNTP_TRIPS, [300, 5], "2 links, but its header says 1"),
        (TNTP_NET, TNTP_TRIPS.replace("300", "200"), [200, 5], "205 trips, but its header says 305"),
    ],
)
def test_doubtful_input_is_solved_with_a_warning(assign, tmp_path, links, trips, flows, words):
    outcome = assign(links, trips)
    assert outcome.status == 0 and read_result(tmp_path / "run").links["flow"].tolist() == flows
    summary = json.loads((tmp_path / "run" / "summary.json").read_text(encoding="utf-8"))
    assert any(words in warning for warning in summary["warnings"]) and words in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("links", "trips", "words"),
    [
        *(
            (LINKS, TRIPS.replace("300", bad), f"trips line 2: trips is {bad}")
            for bad in ("-1", "NaN", "inf")
        ),
        (LINKS, TRIPS + "1,99,5\n", "trips line 3: zone 99"),
        (TNTP_NET, TNTP_TRIPS + "99 : 5;\n", "trips line 7: zone 99"),
        (LINKS.replace(",10,", ",-10,"), TRIPS, "links line 2 (link a): free_flow_time is -10"),
        (LINKS.replace("200,0", "200,-50"), TRIPS, "links line 3 (link b)"),
        (LINKS.replace("200", "0"), TRIPS, "links line 3 (link b): capacity is 0"),
        (LINKS.replace("200", "high"), TRIPS, "capacity is 'high'"),
        (LINKS.replace("\nb,2,1", "\na,1,2"), TRIPS, "Give each link its own id"),
        (TRIPS, LINKS, "Give the network first"),
        (TNTP_TRIPS, TNTP_NET, "Give the network first"),
        (TNTP_NET.replace("LINKS> 2", "LINKS> 3"), TNTP_TRIPS, "cut short"),
        (TNTP_NET, TNTP_TRIPS.partition("Origin 2")[0], "cut short"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(assign, tmp_path, links, trips, words):
    status, _, err = assign(links, trips, "--toll-weight", 1)
    assert status == 2 and words in " ".join(err.split()) and "Traceback" not in err
    assert not (tmp_path / "run").exists()
