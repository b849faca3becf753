import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString

import traffic_ca as tca
from traffic_ca.checks import doubts

SIDE = 4  # a grid of two-way streets, 1 km and 1 minute each; nodes 0 to 15, row by row


def grid():
    pairs = [
        (SIDE * a + b, SIDE * c + d) for (a, b), (c, d) in nx.grid_2d_graph(SIDE, SIDE).to_directed().edges
    ]
    links = pd.DataFrame(pairs, columns=["from_node", "to_node"])
    return links.assign(free_flow_time=1.0, capacity=1000.0, length=1.0, alpha=0.15, closed=False)


def found(links, trips=((0, 15, 100), (15, 0, 100)), centroids=None, **options):
    node = np.arange(SIDE**2)
    nodes = pd.DataFrame({"node_id": node, "x": 5e5 + 1000 * (node % SIDE), "y": 5e6 + 1000 * (node // SIDE)})
    if centroids:
        nodes["is_centroid"] = nodes["node_id"].isin(centroids)
    network = tca.Network(links, nodes, **{"crs": 32631, "length_unit": "km"} | options)
    demands = [tca.Demand(pd.DataFrame(trips, columns=["origin", "destination", "trips"]))] if trips else []
    findings = doubts(network, demands)
    assert len({finding.kind for finding in findings}) == len(findings)
    return {finding.kind: finding for finding in findings}


def only(kind, findings):
    assert list(findings) == [kind]
    return findings[kind]


def changed(rows, **values):
    links = grid()
    links.loc[links.eval(rows) if isinstance(rows, str) else rows, list(values)] = list(values.values())
    return links


def plus(*links):
    added = pd.DataFrame([grid().iloc[0].to_dict() | link for link in links])
    return pd.concat([grid(), added], ignore_index=True)


@pytest.mark.parametrize(
    "options", [{}, {"crs": None}, {"length_unit": None}, {"trips": None}, {"centroids": [0, 15]}]
)
def test_a_sound_network_raises_no_doubt(options):
    assert found(grid(), **options) == {}


def test_a_cut_off_zone_is_named_with_its_trips():
    trips = [(0, 15, 120), (3, 15, 30), (15, 0, 7), (15, 15, 50), (0, 3, 9)]
    finding = only("cut-off zones", found(changed("to_node == 15", closed=True), trips))
    assert finding.nodes == (15,)
    assert "150 trips with no route" in finding.message


def test_a_zone_may_be_left_only_if_no_trip_goes_there():
    assert found(grid().query("to_node != 0"), [(0, 15, 100)]) == {}


def test_zones_that_block_the_way_point_to_the_flag():
    assert "block_zones=False" in only("cut-off zones", found(grid(), centroids=[0, 1, 4, 15])).message
    assert found(grid(), centroids=[0, 1, 4, 15], block_zones=False) == {}


def test_without_trips_a_zone_on_an_island_is_cut_off():
    links = grid().query("from_node != 15 and to_node != 15")
    assert only("cut-off zones", found(links, None, centroids=[0, 15])).nodes == (15,)


@pytest.mark.parametrize("seed", range(25))
def test_the_trips_cut_off_are_those_for_which_networkx_finds_no_route(seed):
    random = np.random.default_rng(seed)
    links = grid().sample(frac=0.65, random_state=random)
    zones = random.choice(SIDE**2, 4, replace=False).tolist()
    blocked = zones[: seed % 4]
    trips = [(a, b, int(random.integers(1, 9))) for a in zones for b in zones if random.random() < 0.6]
    graph = nx.from_pandas_edgelist(links, "from_node", "to_node", create_using=nx.DiGraph)
    graph.add_nodes_from(zones)
    lost = sum(
        v for a, b, v in trips if not nx.has_path(graph.subgraph(graph.nodes - blocked | {a, b}), a, b)
    )
    finding = found(links, trips, blocked).get("cut-off zones")
    assert f"leaving {lost} trips" in finding.message if lost else finding is None


def test_dead_ends_are_grouped_and_all_are_mapped():
    finding = only("dead ends", found(plus(*({"from_node": 5, "to_node": 90 + n} for n in range(5)))))
    assert (finding.nodes, finding.links) == ((90, 91, 92, 93, 94), (48, 49, 50, 51, 52))
    assert "node 90 has no way out" in finding.message
    assert "and 2 more" in finding.message


def test_neither_a_cul_de_sac_nor_a_closure_is_a_dead_end():
    assert found(plus({"from_node": 5, "to_node": 90}, {"from_node": 90, "to_node": 5, "closed": True})) == {}


def test_a_repeated_link_is_a_duplicate_but_a_different_parallel_one_is_not():
    finding = only("duplicate links", found(plus({}, {"capacity": 500})))
    assert finding.links == (48,)
    assert "(link 49) repeats links table row 1 (link 1)" in finding.message


@pytest.mark.parametrize(("minutes", "speed"), [(0.1, "600 km/h"), (60, "1 km/h")])
def test_an_implausible_speed_is_given_in_km_an_hour(minutes, speed):
    finding = only("implausible speeds", found(changed([7], free_flow_time=minutes)))
    assert finding.links == (7,)
    assert speed in finding.message


def test_with_no_unit_speeds_are_held_against_the_median():
    finding = only("implausible speeds", found(changed([7], free_flow_time=60), length_unit=None, crs=None))
    assert finding.links == (7,)


def test_times_in_seconds_point_to_the_time_unit():
    assert "`time_unit=" in only("implausible speeds", found(grid().assign(free_flow_time=60))).message
    assert found(grid().assign(free_flow_time=60), time_unit="seconds") == {}


@pytest.mark.parametrize(
    ("stated", "length", "real"), [("mi", 3281, "feet"), ("km", 1000, "metres"), ("mi", 1, "kilometres")]
)
def test_lengths_in_another_unit_are_recognised(stated, length, real):
    findings = found(grid().assign(length=length), length_unit=stated)
    assert f"look like {real}" in findings["length unit"].message


@pytest.mark.parametrize("crs", [32631, None])
@pytest.mark.parametrize("length", [0.1, 10])
def test_a_length_far_from_the_map_is_named(crs, length):
    links = changed([3], length=length, free_flow_time=length)
    assert only("odd lengths", found(links, crs=crs)).links == (3,)


def test_a_winding_shape_explains_a_long_length():
    bend = LineString([(5e5, 5e6), (5e5 - 5000, 5e6 + 500), (5e5, 5e6 + 1000)])
    assert found(changed([0], length=10, free_flow_time=10).assign(geometry=pd.Series({0: bend}))) == {}


def test_metres_given_as_degrees_are_noticed():
    assert "`crs=" in only("coordinates", found(grid(), crs=4326)).message


def test_connectors_too_small_for_their_zone_are_named():
    links = changed("from_node == 0", capacity=10)
    finding = only("overloaded connectors", found(links))
    assert "zone 0 sends 100 trips on a capacity of 20" in finding.message
    assert finding.links == (0, 1)
    assert found(changed("from_node == 0", capacity=10, alpha=0)) == {}
    assert found(links, period_hours=4) == {}


def test_a_capacity_folded_into_alpha_is_no_overload():
    assert found(grid().assign(capacity=1, alpha=0.15 / 1000**4)) == {}


def test_a_days_trips_on_an_hours_capacity_are_noticed():
    trips = [(0, 15, 20_000), (15, 0, 20_000)]  # six links each, over 48 links of 1,000
    assert "about 5.0 times" in found(grid(), trips)["excess demand"].message
    assert found(grid(), trips, period_hours=12) == {}


def test_a_token_time_on_all_connectors_is_meant_but_one_odd_connector_is_not():
    links = changed("from_node in (0, 15) or to_node in (0, 15)", free_flow_time=0.01)
    assert found(links, centroids=[0, 15]) == {}
    assert only("implausible speeds", found(changed([0], free_flow_time=0.01), centroids=[0, 15])).links == (
        0,
    )


def test_a_third_of_the_lengths_in_another_unit_is_noticed():
    links = changed(list(range(16)), length=1000)
    assert sorted(found(links)["odd lengths"].links) == list(range(16))


@pytest.mark.parametrize(
    "name", ["SiouxFalls", "Anaheim", "Winnipeg", "Eastern-Massachusetts", "Braess-Example"]
)
def test_sound_benchmarks_raise_no_doubt(data, name):
    assert doubts(tca.read_network(name), [tca.read_demand(name)]) == []


def test_vast_connectors_do_not_hide_an_overloaded_road():
    chain = grid().query("to_node == from_node + 1 and to_node < 4").assign(capacity=[99_999, 100, 99_999])
    assert "about 50.0 times" in only("excess demand", found(chain, [(0, 3, 5000)])).message


@pytest.mark.parametrize(
    ("length", "speed", "time", "taken", "shown"),
    [
        (25, 50, 0.5, "minutes", "hours"),
        (1, 60, 60, "minutes", "seconds"),
        (1000, 60, 60, "minutes", "seconds"),
        (600, 20, 30, "minutes", "seconds"),
        (1, 60, 1, "hours", "minutes"),
        (25, 50, 0.5, "hours", None),
        (1, 60, 1, "minutes", None),
        (5280, 60, 1, "minutes", None),
        (5280, 5280, 1, "minutes", None),  # feet a minute
        (1, 60, 1.7, "minutes", None),
    ],
)
def test_lengths_over_speeds_show_the_unit_of_time(length, speed, time, taken, shown):
    links = grid().assign(length=length, speed=speed, free_flow_time=time)
    findings = found(links, crs=None, length_unit=None, time_unit=taken)
    assert f'time_unit="{shown}"' in only("time unit", findings).message if shown else findings == {}
