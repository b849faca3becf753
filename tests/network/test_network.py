import dataclasses
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.refusals import fault_of, faults_of
from traffic_ca import Network
from traffic_ca.network.network import FaultyNetwork


def roads(**columns):
    """1 → 2 → 3, with other columns, or without those that are None."""
    usual = {"from_node": [1, 2], "to_node": [2, 3], "free_flow_time": [10, 20], "capacity": [100, 200]}
    return pd.DataFrame({name: cells for name, cells in (usual | columns).items() if cells is not None})


def test_defaults_fill_what_is_not_given():
    network = Network(roads(toll=[None, 2]))
    assert network.links.iloc[0].to_dict() == {
        **{"link_id": 1, "from_node": 1, "to_node": 2, "free_flow_time": 10, "capacity": 100},
        **{"length": 0, "toll": 0, "alpha": 0.15, "beta": 4, "preload": 0},
    }
    assert network.ids_are_rows and network.given == {"toll"} and network.warnings == ()
    assert network.blocked is None and network.zones.empty and network.shapes() is None


def test_a_gap_in_a_delay_parameter_is_pointed_out():
    (warning,) = Network(roads(alpha=[1, None])).warnings
    assert "row 2 (link 2): alpha is empty, so it is taken to be 0.15" in warning


@pytest.mark.parametrize(
    "names",
    [
        ["A_NODE", "B_NODE", "FFTT", "Cap"],
        ["from_node_id", "to_node_id", "Free Flow Time (min)", "Capacity (veh/h)"],
        ["A", "B", "time", "CAPACITY"],
        ["u", "v", "travel_time", "capacity"],
    ],
)
def test_usual_names_are_recognised(names):
    pd.testing.assert_frame_equal(Network(roads().set_axis(names, axis=1)).links, Network(roads()).links)


def test_b_beside_power_is_alpha():
    links = Network(roads(b=[1, 2], power=[3, 5])).links
    assert links[["alpha", "beta"]].to_numpy().tolist() == [[1, 3], [2, 5]]
    assert 'columns={"alpha": "b"}' in Network(roads(b=[1, 2])).warnings[0]


def test_a_mapped_column_wins_and_the_other_is_kept():
    links = Network(roads(CAP_PM=[7, 8]), columns={"capacity": "cap_pm"}).links
    assert links["capacity"].tolist() == [7, 8] and links["input_capacity"].tolist() == [100, 200]


@pytest.mark.parametrize(
    ("links", "options", "words"),
    [
        (roads(capacity=None, CAP_PM=[1, 2]), {}, 'columns={"capacity": "NAME"}'),
        (roads(CAP_PM=[1, 2]), {"columns": {"capacity": "CAP_AM"}}, "Did you mean 'CAP_PM'?"),
        (roads(), {"columns": {"capasity": "capacity"}}, "Did you mean 'capacity'?"),
        (roads(free_flow_time=None, fftt=[1, 2], t0=[3, 4]), {}, "'fftt' and 't0' could each be"),
        (roads(capacity=None, **{"capacity (per lane)": [1, 2]}), {}, "no column for capacity"),
        (
            roads(free_flow_time=None, length=[1, 2], speed=[50, 60]),
            {},
            '`length_unit="km"` `speed_unit="km/h"`',
        ),
        (roads(length_km=[1, 2]), {"length_unit": "mi"}, "is named 'length_km'"),
        (
            roads(free_flow_time=None, length_km=1, ffs=30, free_speed=60),
            {"speed_unit": "km/h"},
            "'ffs' and 'free_speed' could each be speed",
        ),
        (roads(), {"junctions": 5}, "junctions is 5"),
        (roads(), {"block_zones": np.array([1, 2])}, "block_zones is [1 2]"),
        (roads().iloc[:0], {}, "has no links"),
        (pd.DataFrame({"from": [1], "to": [2], "trips": [3]}), {}, "holds trips, not links"),
        ("links.csv", {}, "read_network"),
        (roads(), {"crs": "EPSG:0"}, "crs is 'EPSG:0'"),
        (roads(), {"time_unit": "days"}, "time_unit is 'days'"),
        (roads(), {"period_hours": 0}, "period_hours is 0"),
        (roads(), {"u_turns": "never"}, "u_turns is 'never'"),
        (roads(), {"toll_weight": np.nan}, "toll_weight is nan"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_the_way_out(links, options, words):
    assert words in fault_of(Network, links, **options)


def test_time_comes_from_length_and_speed_in_their_units():
    links = roads(free_flow_time=None, length=[5280, 2640], speed=[60, 15])
    network = Network(links, length_unit="feet", speed_unit="mph")
    assert network.links["free_flow_time"].tolist() == pytest.approx([1, 2])
    in_headings = roads(free_flow_time=None, length_m=[1000, 0], **{"Speed (km/h)": [36, 0]})
    assert Network(in_headings, time_unit="seconds").links["free_flow_time"].tolist() == pytest.approx(
        [100, 0]
    )


def test_a_time_is_converted_from_the_unit_in_its_heading():
    links = Network(roads(free_flow_time=None, time_s=[30, 90])).links
    assert links["free_flow_time"].tolist() == pytest.approx([0.5, 1.5])


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("free_flow_time", -1, "-1"),
        ("free_flow_time", np.inf, "inf"),
        ("free_flow_time", None, "empty"),
        ("capacity", 0, "0"),
        ("capacity", -1800, "-1800"),
        ("capacity", None, "empty"),
        ("capacity", "lots", "'lots'"),
        ("capacity", True, "True"),
        ("alpha", -0.15, "-0.15"),
        ("beta", np.inf, "inf"),
        ("length", -2, "-2"),
        ("toll", "#N/A", "'#N/A'"),
        ("preload", -5, "-5"),
        ("closed", "perhaps", "'perhaps'"),
    ],
)
def test_a_bad_cell_is_one_fault_with_its_place_and_value(column, value, shown):
    cells = pd.Series([None if column == "closed" else 1, value], dtype=object)
    message = fault_of(Network, roads(link_id=[206, 207], **{column: cells}))
    assert message.startswith(f"links table row 2 (link 207): {column} is {shown}. ")


@pytest.mark.parametrize("shape", ["LINESTRING (0 0", "LINESTRING (0 0, inf 1)", "LINESTRING (0, 0)"])
def test_a_bad_shape_is_a_fault_only_where_the_shapes_give_the_nodes(shape):
    links = roads(link_id=[206, 207], geometry=["LINESTRING (0 0, 1 1)", shape])
    start = f"links table row 2 (link 207): geometry is {shape!r}. "
    network = Network(links)
    assert network.warnings[0].startswith(start) and network.links["geometry"][1] is None
    assert faults_of(Network, links.drop(columns=["from_node", "to_node"]))[0].startswith(start)


def test_all_faults_come_at_once_with_a_draft_to_map_them():
    links = roads(link_id=[7, "7.0"], capacity=[0, "x"], free_flow_time=[1, -1])
    with pytest.raises(FaultyNetwork) as refusal:
        Network(links, pd.DataFrame({"node_id": [1, 2, 3], "x": [0, 1, "east"], "y": 0}))
    error = pickle.loads(pickle.dumps(refusal.value))
    assert sorted(fault.links for fault in error.faults) == [(), (0,), (1,), (1,), (1,)]
    assert "So is that of links table row 1" in str(error) and len(error.draft.links) == 2


def test_a_flood_of_faults_is_counted():
    faults = faults_of(Network, roads().iloc[[0] * 1500].assign(capacity=-1))
    assert len(faults) == 1 and faults[0].endswith("(The first of 1,500 such faults.)")


@pytest.mark.parametrize("change", [{"alpha": 0}, {"beta": 0}, {"free_flow_time": 0}, {"closed": True}])
def test_capacity_is_free_where_the_time_does_not_depend_on_it(change):
    assert Network(roads(capacity=[0, -1], **change)).links["capacity"].tolist() == [0, -1]


def test_two_way_links_become_a_row_for_each_direction():
    lines = [shapely.LineString([(k, 0), (k, 5), (k + 1, 0)]) for k in range(3)]
    links = pd.DataFrame({"ID": [7, 8, 9], "A": [1, 2, 3], "B": [2, 3, 4], "Dir": [0, 1, -1], "time": 2})
    network = Network(links.assign(Cap_AB=[10, 20, None], Cap_BA=[11, 0, 31], geometry=lines))
    assert network.key == ["link_id", "direction"]
    assert network.links[[*network.key, "from_node", "to_node", "capacity"]].to_numpy().tolist() == [
        [7, 1, 1, 2, 10],
        [7, -1, 2, 1, 11],
        [8, 1, 2, 3, 20],
        [9, -1, 4, 3, 31],
    ]
    assert [shape.coords[0][0] for shape in network.shapes()] == [0, 1, 1, 3]
    assert network.select({"link_id": 7}).tolist() == [True, True, False, False]
    assert network.place(1) == "links table row 1 (link 7, direction -1)"
    pd.testing.assert_frame_equal(Network(network.links).links, network.links)


@pytest.mark.parametrize(
    ("columns", "ends"),
    [
        ({"capacity": None, "AB_Capacity": [1, 2], "BA_Capacity": [3, None]}, [(1, 2), (2, 1), (2, 3)]),
        ({"oneway": ["no", "yes"]}, [(1, 2), (2, 1), (2, 3)]),
        ({"two_way": [False, True]}, [(1, 2), (2, 3), (3, 2)]),
        ({"to_node": [2, 1], "oneway": False}, [(1, 2), (2, 1)]),
        ({"direction": ["NB", "SB"]}, [(1, 2), (2, 3)]),
        ({"direction": [1, -1]}, [(1, 2), (3, 2)]),
        ({"oneway": ["B", "F"]}, [(1, 2), (2, 1), (2, 3)]),
        ({"oneway": ["B", "T"]}, [(1, 2), (2, 1), (3, 2)]),
        ({"oneway": ["f", "t"]}, [(1, 2), (2, 1), (2, 3)]),
        ({"Oneway": ["TF", None]}, [(2, 1), (2, 3), (3, 2)]),
        ({"oneway": [None, "yes"]}, [(1, 2), (2, 1), (2, 3)]),
        ({"oneway": [1.0, -1.0]}, [(1, 2), (3, 2)]),
        ({"directed": [None, True]}, [(1, 2), (2, 3)]),
        ({"lanes_ab": [2, 0], "lanes_ba": [1, 2]}, [(1, 2), (2, 1), (3, 2)]),
        ({"free_flow_time": None, "time_AB": [2, 3], "time_BA": [0, 3]}, [(1, 2), (2, 3), (3, 2)]),
    ],
)
def test_other_ways_to_say_which_way_a_link_runs(columns, ends):
    network = Network(roads(**columns))
    assert list(zip(network.links["from_node"], network.links["to_node"], strict=True)) == ends
    assert ("direction" in network.links) == (len(ends) == 3)


@pytest.mark.parametrize("flags", [["FT", "N"], ["yes", "reversible"], [1, 2], [0, -1]])
def test_a_one_way_flag_that_could_mean_several_things_is_refused(flags):
    assert fault_of(Network, roads(oneway=flags)).startswith("links table row 2 (link 2): oneway is")


def test_a_two_way_link_cut_off_at_the_edge_of_an_extract_does_not_double_the_others():
    links = pd.DataFrame({"u": [1, 2, 2], "v": [2, 1, 3], "time": 1, "capacity": 1, "oneway": False})
    network = Network(links)
    assert len(network.links) == 3 and "1 have no reverse, such as links table row 3" in network.warnings[0]


def test_a_pair_of_columns_may_state_its_unit():
    sides = {"Time_AB (s)": [30, 60], "Time_BA (s)": [90, 120], "AB_Toll [$]": 1, "BA_Toll [$]": 2}
    links = Network(roads(free_flow_time=None, **sides)).links
    assert links["free_flow_time"].tolist() == pytest.approx([0.5, 1.5, 1, 2])
    assert links["toll"].tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize(
    ("columns", "mapping", "words"),
    [
        ({"toll_usd": [0, 2]}, {}, 'columns={"toll": "toll_usd"}'),
        ({"Alpha_AM": 1}, {}, 'columns={"alpha": "Alpha_AM"}'),
        ({"BPR_B": 5}, {}, 'columns={"beta": "BPR_B"}'),
        ({"free_flow_time": None, "time (ms)": 900}, {}, "no known unit of time"),
        ({"free_flow_time": None, "travel_time": 60, "osmid": 7}, {}, "OSMnx writes seconds"),
        ({"free_flow_time": None, "FREE_FLOW_": 60}, {}, 'columns={"speed": "FREE_FLOW_"}'),
        ({"length": 1, "V": 50}, {"speed": "V"}, "V is not used"),
        ({"direction": ["two", "one"]}, {}, "'two', which is no known code"),
        ({"to_node": [2, 1], "direction": [0, 1]}, {}, "those roads are there twice"),
        ({"count_AB": [5, None], "count_BA": [None, 7]}, {}, "cells of count are filled"),
    ],
)
def test_a_column_that_may_be_meant_otherwise_is_pointed_out(columns, mapping, words):
    (warning,) = Network(roads(**columns), columns=mapping).warnings
    assert words in warning


def test_columns_that_are_plainly_something_else_pass_in_silence():
    links = roads(direction=["NB", "westbound"], toll_usd=0, alpha_2030=1, ffs=1, free_speed=2)
    assert Network(links, columns={"alpha": None}).warnings == ()


def test_an_unknown_direction_code_is_refused_unless_the_column_is_set_aside():
    assert "direction is 2" in fault_of(Network, roads(direction=[1, 2]))
    assert len(Network(roads(direction=[0, 2]), columns={"direction": None}).links) == 2


def test_nodes_give_straight_lines_and_centroids():
    nodes = pd.DataFrame(
        {"ID": ["3", "1.0", "2"], "Lon": [2, 0, 1], "Lat": 5, "centroid": ["yes", "1", None]}
    )
    network = Network(roads(), nodes)
    assert [shape.wkt for shape in network.shapes()] == ["LINESTRING (0 5, 1 5)", "LINESTRING (1 5, 2 5)"]
    assert network.zones.tolist() == ["3", "1.0"] and network.blocked.tolist() == [True, True, False]


@pytest.mark.parametrize(
    "column",
    [
        {"node_type": ["Zone centroid", "non-centroid", "centroid connector"]},
        {"node_type": ["Ｃｅｎｔｒｏｉｄ", "ｎｏｎ－ｃｅｎｔｒｏｉｄ", None]},
        {"IS_CENTROI": [1, 0, 0]},
    ],
)
def test_only_centroids_are_blocked(column):
    assert Network(roads(), pd.DataFrame({"node": [1, 2, 3], **column})).blocked.tolist() == [
        True,
        False,
        False,
    ]


def test_a_node_that_only_links_name_is_pointed_out():
    network = Network(roads(), pd.DataFrame({"node_id": [1, 2], "x": 0, "y": [0, 1]}))
    assert network.warnings[0].endswith("coordinates: 3.") and network.shapes()[1] is None


def test_nodes_are_moved_into_the_links_coordinate_system():
    links = gpd.GeoDataFrame(roads(), geometry=[shapely.LineString([(0, 0), (1, 1)])] * 2, crs=3857)
    nodes = gpd.GeoDataFrame({"id": [1, 2, 3]}, geometry=shapely.points([0, 90, 180], 0), crs=4326)
    network = Network(links, nodes)
    assert network.crs == "EPSG:3857"
    assert network.nodes["x"].tolist() == pytest.approx(6378137 * np.radians([0, 90, 180]))
    relabelled = Network(roads(), nodes, crs=3857)
    assert relabelled.nodes["x"].tolist() == [0, 90, 180] and "not converted" in relabelled.warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"zone_id": [900, None, 5]},
        {"zone_id": [900, 900, 5], "node_type": ["centroid", "signal", "Centroid"]},
    ],
)
def test_zones_are_found_through_zone_id(columns):
    network = Network(roads(), pd.DataFrame({"node_id": [1, 2, 3], **columns}))
    assert network.zone_nodes([5, "900", 1]).tolist() == [2, 0, -1]


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ({"node_id": [1, 1.0], "x": [0, 1], "y": 0}, "An earlier row has this id too"),
        ({"node_id": [1], "x": 0}, "no column for y"),
    ],
)
def test_faulty_nodes(nodes, words):
    assert words in fault_of(Network, roads(), pd.DataFrame(nodes))


def test_select_matches_every_column_and_any_value():
    network = Network(roads(kind=["local", "ramp"], bridge=[True, False]))
    assert network.select({"link_id": ["1", 2.0], "kind": "ramp"}).tolist() == [False, True]
    assert network.select({"bridge": True, "capacity": 100}).tolist() == [True, False]
    assert "Did you mean 'local'?" in fault_of(network.select, {"kind": ["ramp", "lokal"]})
    assert "Did you mean 'kind'?" in fault_of(network.select, {"kinds": "ramp"})
    assert "Give a value, or a list" in fault_of(network.select, {"link_id": [[1, 2]]})
    assert "No link matches all" in fault_of(network.select, {"link_id": 1, "kind": "ramp"})


def test_a_change_gives_a_new_checked_network():
    links = roads()
    network = Network(links, pd.DataFrame({"node_id": [1, 3], "zone_id": [5, 6]}))
    links.loc[0, "capacity"] = -1
    added = roads().iloc[:1].assign(link_id=9, to_node=4)
    longer = network.replace(links=pd.concat([network.links, added]), period_hours=2)
    assert longer.links["capacity"].tolist() == [100, 200, 100] and longer.zones.tolist() == [5, 6]
    assert longer.nodes["node_id"][longer.head].tolist() == [2, 3, 4]
    assert len(network.links) == 2 and network.period_hours == 1
    faulty = network.links.assign(capacity=[1, 0])
    assert fault_of(network.replace, links=faulty).startswith("links table row 2 (link 2): capacity is 0")
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.crs = "EPSG:4326"
