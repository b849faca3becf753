import copy

import networkx as nx
import pandas as pd
import pytest
from shapely import LineString

from traffic_ca import Demand, InputError, Network, assign
from traffic_ca.network.graphs import to_networkx


def street(**tags):
    """The one link of a graph as OSMnx makes them, 1 km long."""
    return Network.from_networkx(osm_graph(tags)).links.iloc[0]


def osm_graph(*edges):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from(
        [(5414342274, {"x": 4.0, "y": 50.0}), (12, {"x": 4.0, "y": 50.009, "highway": "stop"})]
    )
    for tags in edges:
        usual = {"osmid": [1, 2], "highway": "primary", "oneway": True, "reversed": False, "length": 1000.0}
        graph.add_edge(5414342274, 12, **usual | tags)
    return graph


def test_parallel_edges_and_their_attributes_are_kept():
    graph = nx.MultiDiGraph()
    graph.add_edge("A", "B", free_flow_time=10, capacity=100, name="High Road", direction=0)
    graph.add_edge("A", "B", free_flow_time=20, capacity=200, name="Low Road", direction=0)
    links = Network.from_networkx(graph).links
    assert links[["from_node", "to_node", "key", "capacity", "name"]].to_numpy().tolist() == [
        ["A", "B", 0, 100, "High Road"],
        ["A", "B", 1, 200, "Low Road"],
    ]


def test_an_undirected_edge_runs_both_ways_each_along_its_shape():
    graph = nx.Graph()
    graph.add_nodes_from([(1, {"pos": (0, 0)}), (2, {"pos": (9, 0)})])
    graph.add_edge(1, 2, weight=3, capacity=50, geometry=LineString([(9, 0), (4, 4), (0, 0)]))
    links = Network.from_networkx(graph, columns={"free_flow_time": "weight"}).links
    assert links[["from_node", "direction", "free_flow_time"]].to_numpy().tolist() == [[1, 1, 3], [2, -1, 3]]
    assert [shape.coords[0] for shape in links["geometry"]] == [(0, 0), (9, 0)]


def test_nodes_may_be_tuples():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, 1, "free_flow_time")
    nx.set_edge_attributes(graph, 9, "capacity")
    network = Network.from_networkx(graph)
    assert (len(network.links), list(network.node_rows([(1, 1), (0, 0)]))) == (8, [3, 0])


def test_a_fault_names_the_edge():
    graph = nx.DiGraph([(1, 2, {"time": 1, "capacity": 5}), (2, 7, {"time": 1})])
    with pytest.raises(InputError, match=r"graph edge 2 → 7 .*capacity is empty"):
        Network.from_networkx(graph)


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({}, 1.0),  # a primary road's 60 km/h
        ({"maxspeed": "30"}, 2.0),
        ({"maxspeed": "30 mph"}, 2 / 1.609344),
        ({"maxspeed": ["30", "50"]}, 1.5),
        ({"maxspeed": "['30', '50']"}, 1.5),
        ({"maxspeed": "DE:zone30"}, 2.0),
        ({"maxspeed": "DE:urban"}, 1.2),
        ({"maxspeed": "FR:rural"}, 0.75),
        ({"maxspeed": "signals"}, 1.0),
        ({"maxspeed": "30", "maxspeed:forward": "20"}, 3.0),
        ({"maxspeed": "0"}, 1.0),
        ({"maxspeed": "30", "speed_kph": 20.0}, 3.0),
        ({"speed_kph": 20.0, "travel_time": 240.0}, 4.0),
        ({"travel_time": 240.0, "free_flow_time": 7}, 7.0),
    ],
)
def test_osm_times_come_from_the_best_tag_there_is(tags, minutes):
    assert street(**tags)["free_flow_time"] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("tags", "capacity"),
    [
        ({}, 1200),
        ({"highway": "motorway"}, 4000),
        ({"lanes": "3"}, 3600),
        ({"lanes": "4", "oneway": False}, 2400),
        ({"lanes": "1", "oneway": False}, 1200),
        ({"lanes": ["3", "2"], "highway": ["primary", "residential"]}, 1200),
        ({"lanes": "3", "lanes:forward": "2", "oneway": False}, 2400),
        ({"lanes": "3", "lanes:forward": "2", "oneway": False, "reversed": True}, 1200),
        ({"highway": "road"}, 600),
        ({"capacity": 777}, 777),
    ],
)
def test_osm_capacities_come_from_the_class_and_the_lanes(tags, capacity):
    assert street(**tags)["capacity"] == capacity


def test_an_osm_graph_keeps_its_crs_and_directions_and_says_what_was_assumed():
    network = Network.from_networkx(osm_graph({"oneway": False}, {"highway": "footway"}), time_unit="seconds")
    assert (network.crs, network.length_unit) == ("EPSG:4326", "m")
    assert network.links[["free_flow_time", "closed", "osmid"]].iloc[0].tolist() == [60, False, "1;2"]
    assert list(network.links["closed"]) == [False, True]
    assert any("default by road class" in warning for warning in network.warnings)


def test_an_undirected_osm_graph_is_refused():
    with pytest.raises(InputError, match="Pass the directed one"):
        Network.from_networkx(osm_graph({}).to_undirected())


def test_links_go_back_to_a_graph_under_their_own_keys():
    network = Network.from_networkx(osm_graph({}, {"lanes": "2"}))
    graph = to_networkx(network.links.assign(flow=[5.0, 8.0], geometry=network.shapes()))
    assert nx.get_edge_attributes(graph, "flow") == {(5414342274, 12, 0): 5.0, (5414342274, 12, 1): 8.0}
    assert graph.nodes[12] == {"x": 4.0, "y": 50.009}


def test_two_way_links_survive_a_round_trip():
    links = pd.DataFrame({"link_id": [4, 9], "a": [1, 2], "b": [2, 3], "dir": [0, 1], "t0": 2, "cap": [5, 6]})
    network = Network(links)
    again = Network.from_networkx(to_networkx(network.links))
    pd.testing.assert_frame_equal(again.links[network.links.columns], network.links)


def test_an_added_link_takes_a_free_key():
    links = pd.DataFrame({"from_node": 1, "to_node": 2, "key": pd.array([None, 0]), "flow": [3, 4]})
    assert nx.get_edge_attributes(to_networkx(links), "flow") == {(1, 2, 0): 4, (1, 2, 1): 3}


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        ({"highway": None}, False),
        ({"highway": None, "capacity": 900}, False),
        ({"highway": None, "osmid": None, "capacity": 900}, True),  # the user's own edge
        ({"highway": "proposed"}, False),
        ({"access": "no"}, False),
        ({"access": ["no", "yes"]}, False),
        ({"access": "no", "motorcar": "yes"}, True),
        ({"access": "destination"}, True),
    ],
)
def test_cars_keep_to_roads_that_are_built_and_open(tags, is_open):
    assert Network.from_networkx(osm_graph({}, tags)).is_open.tolist() == [True, is_open]


@pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")
def test_a_results_graph_works_with_networkx_and_survives_graphml(tmp_path):
    network = Network.from_networkx(osm_graph({"highway": "footway"}, {"name": "High Street"}))
    demand = Demand(pd.DataFrame({"origin": [5414342274], "destination": [12], "trips": [1200]}))
    graph = assign(network, demand).to_networkx()
    assert isinstance(copy.deepcopy(graph)[5414342274][12][1]["geometry"], LineString)
    nx.write_graphml(graph.copy(), tmp_path / "a.graphml")
    again = nx.read_graphml(tmp_path / "a.graphml", node_type=int)
    for each in (graph, again):
        for weight in ("time", "cost"):
            assert nx.shortest_path_length(each, 5414342274, 12, weight) == pytest.approx(1.15)
    assert nx.get_edge_attributes(again, "name") == {(5414342274, 12, 1): "High Street"}
    back = Network.from_networkx(again)
    assert back.crs == "EPSG:4326" and back.is_open.tolist() == [False, True]
    assert back.links["geometry"][1] == graph[5414342274][12][1]["geometry"]
