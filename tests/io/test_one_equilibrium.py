"""The public networks give their published equilibria, whatever format they come in."""

import json

import networkx as nx
import pytest

import traffic_ca as tca
from tests.saving import saved
from traffic_ca.io.convert import convert

SIOUX_FALLS, ANAHEIM = 4231335.28710744, 1286032.171096

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


def objective(network, demand, **options):
    return tca.assign(network, demand, gap=1e-10, **options).objective


@pytest.mark.parametrize(
    ("network", "demand"),
    [
        ("tntp/SiouxFalls/SiouxFalls_net.tntp", "tntp/SiouxFalls/SiouxFalls_trips.tntp"),
        ("tntp/SiouxFalls/SiouxFalls_net.tntp", "tntp-dialects/SiouxFalls_od.csv"),
        ("gmns/plus-SiouxFalls", "gmns/plus-SiouxFalls"),
        ("gis/SiouxFalls.gpkg", "omx/SiouxFalls_demand.omx"),
    ],
)
def test_sioux_falls_from_other_peoples_files(data, network, demand):
    found = objective(tca.read_network(data / network), tca.read_demand(data / demand), block_zones=False)
    assert found == pytest.approx(SIOUX_FALLS, rel=1e-9)


@pytest.mark.parametrize(
    ("to", "network", "demand"),
    [
        ("csv", "links.csv", "demand.csv"),
        ("gmns", "", ""),
        ("gpkg", "network.gpkg", "demand.omx"),
        ("tntp", "network_net.tntp", "network_trips.tntp"),
    ],
)
def test_sioux_falls_from_converted_files(data, tmp_path, to, network, demand):
    for each in (to, "omx"):
        convert("SiouxFalls", None, each, tmp_path)
    found = objective(tca.read_network(tmp_path / network), tca.read_demand(tmp_path / demand))
    assert found == pytest.approx(SIOUX_FALLS, rel=1e-9)


@pytest.mark.parametrize(("to", "name"), [("csv", "links.csv"), ("gpkg", "network.gpkg"), ("gmns", "")])
def test_a_column_that_was_set_aside_stays_so_in_converted_files(tmp_path, to, name):
    source = saved(tmp_path, "from,to,time,capacity,oneway,vdf_alpha\n1,2,10,100,no,9\n", "roads.csv")
    convert(str(source), None, to, tmp_path / "out", columns={"direction": None, "alpha": None})
    links = tca.read_network(tmp_path / "out" / name).links
    assert links[["from_node", "to_node", "alpha"]].to_numpy().tolist() == [[1, 2, 0.15]]


def test_sioux_falls_from_networkx_and_back(data):
    links = tca.read_network("SiouxFalls").links
    graph = nx.from_pandas_edgelist(links, "from_node", "to_node", ["free_flow_time", "capacity"], nx.DiGraph)
    result = tca.assign(tca.Network.from_networkx(graph), tca.read_demand("SiouxFalls"), gap=1e-10)
    assert result.objective == pytest.approx(SIOUX_FALLS, rel=1e-9)
    assert result.to_networkx()[1][2][0]["flow"] == pytest.approx(4494.6576, rel=1e-6)  # the published flow


def test_a_geopackage_of_centroids_only_first_points_to_no_block_zones(data):
    network, demand = tca.read_network(data / "gis/SiouxFalls.gpkg"), tca.read_demand("SiouxFalls")
    with pytest.raises(tca.InputError) as error:
        tca.assign(network, demand)
    assert str(error.value).partition("`")[2].startswith("block_zones=False")


def test_gmns_plus_anaheim_with_blocked_zones_is_anaheim(data):
    folder = data / "gmns/plus-Anaheim"
    found = objective(tca.read_network(folder), tca.read_demand(folder), block_zones=True)
    assert found == pytest.approx(ANAHEIM, rel=1e-9)


def test_lima_accounts_for_all_its_trips_and_doubts_its_lengths(data, tmp_path):
    folder = data / "gmns/Lima"
    tca.assign(tca.read_network(folder), tca.read_demand(folder), gap=1e-4).save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    trips = [summary[f"{part}_demand"] for part in ("total", "assigned", "intrazonal", "unreachable")]
    assert trips == [32041, 32041 - 2476, 2476, 0]
    assert any("look like feet" in warning for warning in summary["warnings"])
    assert summary["movement_bans"] > 0
