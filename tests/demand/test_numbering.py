import h5py
import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of, faults_of
from tests.roads import solve, trips
from traffic_ca.checks import doubts
from traffic_ca.io.convert import convert

# Junctions 1 - 2 - 3, five minutes apart. The centroids 101 and 102 are a minute from 1 and from 3.
LINKS = pd.DataFrame({"from_node": [101, 102, 1, 2], "to_node": [1, 3, 2, 3], "free_flow_time": [1, 1, 5, 5]})
LINKS = LINKS.assign(direction=0, capacity=1000, alpha=0)
MARKS = [0, 0, 0, 1, 1]


def town(options=None, **columns):
    return tca.Network(LINKS, pd.DataFrame({"ID": [1, 2, 3, 101, 102], **columns}), **options or {})


def without_lookup(path, cells):
    with h5py.File(path / "d.omx", "w") as file:
        file["data/trips"] = np.array(cells, float)
    return tca.read_demand(path / "d.omx")


@pytest.mark.parametrize(
    "columns",
    [
        {"Centroid": MARKS, "TAZ": [None, None, None, 1, 2]},
        {"Centroid": MARKS, "ZONE_NO": [0, 0, 0, 1, 2]},
        {"Centroid": MARKS, "taz_2030": [1, 1, 2, 1, 2]},
        {"node_type": ["", "", "", "centroid", "centroid"], "Zone": ["", "", "", "1.0", "2.0"]},
        {"Centroid": [None, None, None, 1, 2]},
    ],
)
def test_zone_numbers_on_centroids_are_not_taken_for_junctions(columns):
    result = solve(town(**columns), trips((1, 2, 100)), skims=True)
    assert result.skims["time"].to_dict("index") == {1: {1: 0, 2: 12}, 2: {1: 12, 2: 0}}
    assert (result.summary["vehicle_time"], result.warnings) == (1200, [])


def test_a_demand_that_names_the_centroids_or_is_said_to_name_nodes_still_does():
    columns = {"Centroid": MARKS, "TAZ": [None, None, None, 1, 2]}
    by_centroid = solve(town(**columns), trips((101, 102, 1)))
    by_junction = solve(town({"columns": {"zone_id": ""}}, **columns), trips((1, 2, 1)), block_zones=False)
    assert [(run.summary["vehicle_time"], run.warnings) for run in (by_centroid, by_junction)] == [
        (12, []),
        (5, []),
    ]


def test_elastic_demand_numbers_its_reference_network_alike():
    network = town(Centroid=MARKS, TAZ=[None, None, None, 1, 2])
    slower = network.edit(where={}, scale={"free_flow_time": 4})
    elastic = tca.Elastic("power", elasticity=-0.5, reference_network=network)
    assert solve(slower, trips((1, 2, 100)), elastic=elastic).links["flow"].max() == pytest.approx(50)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"TAZ": [None, None, None, 1, 2]}, 'columns={"zone_id": "TAZ"}'),
        ({"Centroid": MARKS}, "trips at 2 ordinary nodes (1, 2) and none at 2 centroids"),
    ],
)
def test_where_the_evidence_is_not_decisive_zones_stay_nodes_with_a_warning(columns, words):
    result = solve(town(**columns), trips((1, 2, 1)), block_zones=False)
    (warning,) = result.warnings
    assert result.summary["vehicle_time"] == 5 and words in warning


@pytest.mark.parametrize(
    ("columns", "pair", "words"),
    [
        ({}, (7, 1), '`zones="FILE"`'),
        ({"zone_id": [None, None, None, 101, 102]}, (101, 2), 'columns={"zone_id": ""}'),
        ({"TAZ": [7, 7, 8, 7, 8]}, (7, 8), 'columns={"zone_id": "TAZ"}'),
    ],
)
def test_a_missing_zone_is_told_the_way_out(columns, pair, words):
    assert words in faults_of(solve, town(**columns), trips((*pair, 1)))[0]


@pytest.mark.parametrize("names", [[0, 1], [500, 20], ["west", "east"]])
def test_a_matrix_without_ids_takes_the_networks_zones_in_order(tmp_path, names):
    result = solve(town(zone_id=[None, None, None, *names]), without_lookup(tmp_path, [[0, 10], [0, 0]]))
    leaving = result.links.query("flow > 0 and from_node > 100")["from_node"].tolist()
    assert (leaving, result.summary["vehicle_time"]) == ([102 if names[0] == 500 else 101], 120)
    (warning,) = result.warnings
    assert "the network's zones in order" in warning


def test_a_matrix_without_ids_of_another_size_counts_from_one(tmp_path):
    demand = without_lookup(tmp_path, [[0, 0, 1], [0] * 3, [0] * 3])
    assert "zone 3 has trips" in fault_of(solve, town(zone_id=[None, None, None, 0, 1]), demand)


def test_convert_writes_the_zones_as_they_were_settled(tmp_path):
    LINKS.to_csv(tmp_path / "links.csv", index=False)
    (tmp_path / "nodes.csv").write_text("node_id,is_centroid\n101,1\n102,1\n")
    without_lookup(tmp_path, [[0, 10], [0, 0]])
    convert(
        *(str(tmp_path / name) for name in ("links.csv", "d.omx")),
        "csv",
        tmp_path / "out",
        nodes=tmp_path / "nodes.csv",
    )
    assert tca.read_demand(tmp_path / "out/demand.csv").trips.to_numpy().tolist() == [[101, 102, 10]]


@pytest.mark.parametrize("columns", [{}, {"zone_id": [1, None, 3, None, None]}])
@pytest.mark.parametrize("zones", [[1, 9, 3], [9, 1, 3], [1, 3, 9], [1, "spare", 3]])
def test_skims_keep_a_zone_that_the_network_lacks_and_no_trip_uses(columns, zones):
    matrix = pd.DataFrame(0.0, zones, zones)
    matrix.loc[1, 3] = 50
    skim = solve(town(**columns), tca.Demand(matrix), skims=True).skims["time"]
    assert list(map(str, skim.index)) == list(map(str, zones))
    assert sorted(skim.to_numpy().ravel()) == [0, 0, 0, 10, 10, *[np.inf] * 4]


@pytest.mark.parametrize("written", [["1.0", None, "10.0", None, None], [1.0, None, 10.0, None, None]])
def test_whole_zone_ids_are_integers_however_written(written):
    skim = solve(town(zone_id=written), trips((1, 10, 5)), skims=True).skims["time"]
    assert (skim.index.dtype, list(skim.index)) == ("int64", [1, 10])


def test_transcads_nodes_are_in_millionths_of_a_degree():
    nodes = town(Longitude=[-79_842_010] * 5, Latitude=[37_269_960] * 5).nodes
    assert nodes.loc[0, ["x", "y"]].tolist() == [-79.84201, 37.26996]
    assert town(Longitude=[500_000] * 5, Latitude=[5_000_000] * 5).nodes["x"][0] == 500_000


def test_the_record_of_the_reading_says_what_was_settled(tmp_path):
    def tables(network, demand):
        return {table["table"]: table for table in solve(network, demand).summary["reading"]["tables"]}

    nodes = tables(town(Centroid=MARKS, TAZ=[None, None, None, 1, 2]), trips((1, 2, 1)))["nodes"]
    assert (nodes["columns"]["zone_id"]["column"], nodes["unused_columns"]) == ("TAZ", [])
    demand = tables(town(Centroid=MARKS), without_lookup(tmp_path, [[0, 1], [0, 0]]))["demand"]["columns"]
    assert demand["trips"]["column"] == "trips" and "the network's zones in order" in demand["zones"]["rule"]


def test_without_a_demand_other_numbers_on_the_centroids_are_in_doubt():
    (doubt,) = doubts(town(Centroid=MARKS, TAZ=[None, None, None, 1, 2]))
    assert 'columns={"zone_id": "TAZ"}' in doubt.message
    assert doubts(town(Centroid=MARKS, TAZ=[None, None, None, 101, 102], fare_zone=1)) == []


def test_the_record_counts_zones_at_unmarked_nodes_too():
    zones = solve(town(Centroid=MARKS), trips((101, 102, 1), (101, 2, 1))).summary["reading"]["zones"]
    assert (zones["count"], zones["ids"]) == (3, "2, 101–102")
