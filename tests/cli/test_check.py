import geopandas as gpd
import pytest

LINKS = """link_id,from_node,to_node,free_flow_time,capacity,length
10,1,2,1,900,1
11,2,1,1,900,1
12,2,3,1,900,1
13,3,2,1,900,1
"""
NODES = "node_id,x,y\n1,500000,5000000\n2,501000,5000000\n3,502000,5000000\n4,501000,5001000\n"
DEMAND = "origin,destination,trips\n1,3,100\n"


@pytest.fixture
def check(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def check(*more, links=LINKS, demand=DEMAND):
        for name, text in {"links.csv": links, "nodes.csv": NODES, "demand.csv": demand or ""}.items():
            (tmp_path / name).write_text(text)
        files = ["links.csv", "demand.csv"] if demand else ["links.csv"]
        return cli("check", *files, "--nodes", "nodes.csv", "--crs", "EPSG:32631", *more)

    return check


def test_sound_input_passes_with_an_empty_layer(check):
    status, out, _ = check("--out", "map")
    assert (status, out.splitlines()[0]) == (0, "0 faults and 0 doubts in 4 links and 100 trips.")
    assert gpd.read_file("map/findings.gpkg").empty


def test_a_network_can_be_checked_alone(check):
    status, out, _ = check(links=LINKS + "14,1,2,1,900,1\n", demand=None)
    assert status == 0
    assert out.startswith("doubt: 1 duplicate link")


def test_all_faults_come_first_then_the_doubts_and_both_are_mapped(check):
    links = (
        LINKS.replace("11,2,1,1,900", "11,2,1,1,-900").replace("13,3,2,1", "13,3,2,soon") + "14,2,4,1,900,1\n"
    )
    status, out, _ = check("--out", "found.gpkg", links=links, demand=DEMAND + "1,77,5\n")
    assert status == 2
    assert [line.split(":")[0] for line in out.splitlines()[:4]] == ["fault"] * 3 + ["doubt"]
    for place in ["links.csv line 3 (link 11)", "links.csv line 5 (link 13)", "demand.csv line 3"]:
        assert place in out
    layer = gpd.read_file("found.gpkg")
    assert layer.crs.to_epsg() == 32631
    assert sorted(layer.query("severity == 'fault'")["link_id"].dropna()) == [11, 13]
    assert layer.query("link_id == 11").geometry.item().coords[:] == [(501000, 5e6), (500000, 5e6)]
    assert layer.query("node_id == 4").geometry.item().coords[:] == [(501000, 5001000)]


def test_more_faults_are_listed_than_assign_shows(check):
    _, out, _ = check(links=LINKS + "".join(f"{n},1,2,-1,9,1\n" for n in range(100, 150)))
    assert out.count("fault: ") == 50


def test_a_cut_off_zone_is_a_fault_unless_its_trips_are_skipped(check):
    status, out, _ = check("--out", "map", demand=DEMAND + "1,4,25\n")
    assert status == 2
    assert "doubt: 1 zone cut off, leaving 25 trips" in out
    assert list(gpd.read_file("map/findings.gpkg").dropna(subset="geometry")["node_id"]) == [4]
    assert check("--unreachable", "skip", demand=DEMAND + "1,4,25\n").status == 0


@pytest.mark.parametrize("links", ["what,is\nthis,file\n", LINKS + "14,,2,1,900,1\n"])
def test_the_layer_is_written_however_bad_the_network(check, links):
    assert check("--out", "map", links=links).status == 2
    assert list(gpd.read_file("map/findings.gpkg")["severity"]) == ["fault"]


def test_assign_applies_the_same_checks(check, cli):
    doubt = check(links=LINKS + "14,1,2,1,900,1\n").out.splitlines()[0].removeprefix("doubt: ")
    status, _, err = cli("assign", "links.csv", "demand.csv", "--out", "run")
    assert (status, err.count(doubt)) == (0, 1)
