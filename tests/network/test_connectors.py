import geopandas as gpd
import pandas as pd
import pytest
from shapely import Point, box

from traffic_ca import Demand, InputError, Network, assign, read_result

EAST, NORTH = 500_000, 5_000_000  # on the central meridian of UTM zone 31


@pytest.fixture
def road():
    """Nodes 1 to 4, a kilometre apart and joined both ways at 60 km/h; and node 5, which has no way out."""
    links = pd.DataFrame({"from_node": [1, 2, 3, 4], "to_node": [2, 3, 4, 5], "direction": [0, 0, 0, 1]})
    links = links.assign(
        free_flow_time=1, length=1, capacity=900, link_type=["street"] * 2 + ["motorway"] * 2
    )
    nodes = pd.DataFrame({"node_id": range(1, 6), "x": range(EAST, EAST + 5000, 1000), "y": NORTH})
    return Network(links, nodes, crs=32631, length_unit="km")


def zones(shapes):
    moved = gpd.GeoSeries(list(shapes.values()), crs=32631).translate(EAST, NORTH)
    return gpd.GeoDataFrame({"TAZ": list(shapes)}, geometry=moved)


def leaving(network, zone):
    return network.links[network.tail == network.zone_nodes([zone])[0]]


def test_a_point_is_tied_both_ways_to_its_nearest_nodes_at_the_networks_speed(road):
    network = road.with_connectors(zones({100: Point(0, 750)}).to_crs(4326))
    out = leaving(network, 100)
    assert list(out["to_node"]) == [1, 2]
    assert list(out["length"]) == pytest.approx([0.75, 1.25], rel=0.005)
    assert list(out["free_flow_time"]) == pytest.approx([0.75, 1.25], rel=0.005)
    assert sorted(network.links.query("to_node == 100")["from_node"]) == [1, 2]
    assert list(network.nodes["node_id"][network.blocked]) == [100]
    assert len(road.links) == 7


def test_zone_ids_may_equal_node_ids(road):
    network = road.with_connectors(zones({1: Point(3000, 500), 2: Point(0, 500)}), count=1, km_per_hour=30)
    assert list(network.zones) == [1, 2]
    assert leaving(network, 1)[["to_node", "free_flow_time"]].iloc[0].tolist() == pytest.approx(
        [4, 1], rel=0.005
    )


def test_a_polygon_takes_its_own_nodes_before_nearer_ones(road):
    long_arm = box(900, 100, 1100, 3000).union(box(-50, -50, 50, 200)).union(box(0, 100, 1000, 200))
    assert list(leaving(road.with_connectors(zones({"N-1": long_arm}), count=1), "N-1")["to_node"]) == [1]


def test_dead_ends_and_unchosen_links_get_no_connector(road):
    east = zones({9: Point(4000, 100)})
    assert list(leaving(road.with_connectors(east, count=1), 9)["to_node"]) == [4]
    assert list(
        leaving(road.with_connectors(east, count=1, where={"link_type": "street"}), 9)["to_node"]
    ) == [3]


def test_zones_can_be_added_in_turn_but_not_twice(road):
    first = road.with_connectors(zones({7: Point(0, 9)}))
    plain = pd.DataFrame({"zone_id": [8], "x": [EAST + 2000], "y": [NORTH + 9]})
    assert list(first.with_connectors(plain).zones) == [7, 8]
    with pytest.raises(InputError, match="Another zone has this id"):
        first.with_connectors(zones({7: Point(0, 9)}))


def test_zones_in_degrees_with_no_crs_are_refused(road):
    with pytest.raises(InputError, match="far from the network"):
        road.with_connectors(pd.DataFrame({"zone_id": [1], "x": [3.0], "y": [45.1]}))


@pytest.mark.filterwarnings("ignore:1 dead end")
def test_trips_between_connected_zones_are_assigned_and_saved(road, tmp_path):
    network = road.with_connectors(zones({"west": Point(0, 100), "east": Point(3000, 100)}), count=1)
    trips = Demand(pd.DataFrame({"origin": ["west"], "destination": ["east"], "trips": [50]}))
    assign(network, trips).save(tmp_path)
    used = read_result(tmp_path).links.query("flow == 50")
    assert list(used["link_type"]) == ["street", "street", "motorway", "connector", "connector"]
