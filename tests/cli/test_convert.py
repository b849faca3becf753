"""A converted problem is read by the very command that `convert` prints, and must be the same problem."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.systems import words_of

FORMATS = ["csv", "gmns", "gpkg", "tntp"]
FILES = {
    "links.csv": """\
link_id,a,b,dir,time,cap_ab,cap_ba,length,toll,alpha,beta,lanes,closed,name,geometry
in,007,N-1,1,0,1,,1,0,0,4,,0,=1+1,
a,N-1,N-2,0,600,100,50,9,5,1,1,3,0,"High Road, east","LINESTRING (0 0, 0.1 500, 9000 0)"
b,N-2,N-1,-1,1200,,200,9,0,1,1,2,0,Low Road,
shut,N-1,N-2,1,1,1,,9,0,1,1,1,1,Ford,
out,N-2,far,1,0,1,,1,0,0,4,,0,,
zone,N-1,third,1,1,1,,5,0,0,4,,0,,
through,third,N-2,1,1,1,,5,0,0,4,,0,,
""",
    "nodes.csv": "node_id,x,y,zone_id,is_centroid\nN-1,0,0,,0\nN-2,9000,0,,0\n007,-1000,0,900,1\n"
    "far,10000,0,5,1\nthird,4500,2000,17,1\n",
    "demand.csv": "origin,destination,trips\n900,5,600\n17,17,4\n",
    "turns.csv": "from_link,to_link,penalty,banned\nin,a,120,0\nb,a,,1\n",
}
OPTIONS = shlex.split("--time-unit s --length-unit km --crs EPSG:32631 --period-hours 2 --toll-weight 36")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return ["links.csv", "demand.csv", "--nodes", "nodes.csv", "--turns", "turns.csv", *OPTIONS]


def converted(cli, arguments, to, out):
    """The arguments with which to read the new files, and the warnings."""
    status, printed, warnings = cli("convert", *arguments, "--to", to, "--out", out)
    assert status == 0, warnings
    return words_of(printed.partition("traffic-ca assign")[2])[:-2], warnings


@pytest.mark.parametrize("second", FORMATS)
@pytest.mark.parametrize("first", FORMATS)
def test_a_round_trip_keeps_the_equilibrium(cli, study, tmp_path, first, second):
    # In minutes, a costs 10 + v/20 and 5 more for its toll and its turn, and b costs 20 + v/20.
    arguments, _ = converted(cli, converted(cli, study, first, "one")[0], second, "two")
    status, _, err = cli("assign", *arguments, "--gap", "1e-10", "--out", "run")
    assert status == 0, err
    flows = pd.read_csv("run/links.csv")["flow"]
    assert list(flows[flows > 1e-6]) == pytest.approx([600, 350, 250, 600])
    assert json.loads((tmp_path / "run/summary.json").read_text())["intrazonal_demand"] == 4


@pytest.mark.parametrize(("to", "source"), [("gmns", "out"), ("gpkg", "out/network.gpkg")])
def test_ids_text_shapes_and_options_are_kept(cli, study, to, source):
    converted(cli, study, to, "out")
    network = tca.read_network(source)
    assert (list(network.zones), network.links["from_node"][0]) == ([900, 5, 17], "007")
    assert list(network.links["name"][:2]) == ["=1+1", "High Road, east"]
    assert network.shapes()[2].coords[:] == [(9000, 0), (0.1, 500), (0, 0)]
    assert (network.crs, network.time_unit, network.length_unit) == ("EPSG:32631", "seconds", "km")
    assert (network.period_hours, network.toll_weight) == (2, 36)


def test_tntp_says_what_it_cannot_hold_and_how_ids_were_changed(cli, study):
    _, warnings = converted(cli, study, "tntp", "out")
    for lost in [
        "node_ids.csv",
        "link_ids.csv",
        "closed links, so 1",
        "lanes, name, geometry",
        "--period-hours 2",
    ]:
        assert lost in warnings
    key = pd.read_csv("out/node_ids.csv", dtype=str)
    assert list(key["node_id"][:3]) == ["far", "third", "007"]


def test_gmns_has_the_specifications_columns_in_its_units(cli, study):
    converted(cli, study, "gmns", "out")
    link = pd.read_csv("out/link.csv", index_col="link_id")
    assert link.loc["a", ["lanes", "capacity", "free_speed", "vdf_fftt"]].tolist() == pytest.approx(
        [3, 100 / 3, 54, 10]
    )
    assert link.loc["a_BA", "from_node_id"] == "N-2"
    movement = pd.read_csv("out/movement.csv", index_col=["ib_link_id", "ob_link_id"])
    assert movement.loc[("in", "a"), "penalty"] == 120
    assert ("b", "a_BA") not in movement.index


def test_demand_alone_goes_to_omx_with_its_zones(cli, study):
    import openmatrix

    assert cli("convert", "demand.csv", "--to", "omx", "--out", "out").status == 0
    with openmatrix.open_file("out/demand.omx") as file:
        zone, trips = file.mapping("zone"), np.array(file["trips"])
    assert (trips[zone[900], zone[5]], trips.sum()) == (600, 604)


@pytest.mark.parametrize(
    ("to", "name"),
    [("csv", "links.csv"), ("gmns", ""), ("gpkg", "network.gpkg"), ("tntp", "network_net.tntp")],
)
def test_a_bare_network_needs_neither_demand_nor_coordinates(cli, two_roads, tmp_path, to, name):
    status, _, _ = cli("convert", two_roads[0], "--to", to, "--out", tmp_path / "out")
    network = tca.read_network(tmp_path / "out" / name)
    assert (status, list(network.links["capacity"])) == (0, [100, 200])


def test_the_users_own_files_are_never_overwritten(cli, study, tmp_path):
    status, _, err = cli("convert", *study, "--to", "csv", "--out", ".")
    assert (status, (tmp_path / "links.csv").read_text()) == (2, FILES["links.csv"])
    assert "would overwrite" in err


def test_bad_input_writes_nothing(cli, study, tmp_path):
    (tmp_path / "demand.csv").write_text("origin,destination,trips\n900,6,1\n")
    assert "zone 6" in cli("convert", *study, "--to", "tntp", "--out", "out").err
    assert "Did you mean 'gmns'" in cli("convert", *study, "--to", "gnms", "--out", "out").err
    assert not (tmp_path / "out").exists()


def test_columns_that_meant_nothing_take_on_no_meaning_in_gmns(cli, two_roads, tmp_path):
    carried = {"allowed_uses": "walk", "VDF_cap1": 7, "vdf_plf": 0.5, "lanes": "2;3"}
    pd.read_csv(two_roads[0]).assign(**carried).to_csv(tmp_path / "carried.csv", index=False)
    cli("convert", tmp_path / "carried.csv", "--to", "gmns", "--out", tmp_path / "out")
    network = tca.read_network(tmp_path / "out")
    assert (list(network.links["capacity"]), list(network.is_open)) == ([100, 200], [True, True])
