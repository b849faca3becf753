import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.checks import doubts

NODES = "node_id,x_coord,y_coord\n1,0,0\n2,900,0\n3,900,900\n4,1800,0\n"
CONFIG = "dataset_name,long_length,speed,crs\nTest,kilometer,kph,32631\n"
HEAD = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes"
JUNCTION = f"{HEAD}\na,1,2,false,1,60,900,1\nb,2,3,false,1,60,900,1\nc,2,4,true,1,60,900,1\n"
MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n"


@pytest.fixture
def read(tmp_path):
    def read(link, options=None, **tables):
        for name, text in {"link": link, "node": NODES, "config": CONFIG, **tables}.items():
            if text:
                (tmp_path / f"{name}.csv").write_text(text)
        return tca.read_network(tmp_path, **options or {})

    return read


def rules(network):
    """{(from node, via node, to node): penalty or "banned"}"""
    links = network.links
    return {
        (*links.loc[a, ["from_node", "to_node"]], links.loc[b, "to_node"]): "banned" if banned else penalty
        for a, b, penalty, banned in network.turns.itertuples(index=False)
    }


def test_units_come_from_the_config_and_capacity_is_per_lane(read):
    network = read(f"{HEAD}\n1,1,2,true,2,30,900,3\n", config="long_length,speed,crs\nmile,km/h,32631\n")
    link = network.links.iloc[0]
    assert (link["free_flow_time"], link["capacity"], link["lane_capacity"]) == pytest.approx(
        (4 * 1.609344, 2700, 900)
    )
    assert (network.crs, network.length_unit, network.warnings) == ("EPSG:32631", "mi", ())
    assert set(network.checksums) == {"link.csv", "node.csv", "config.csv"}


@pytest.mark.parametrize("headings", ["Capacity (veh/h),lanes", "cap,number_of_lanes"])
def test_capacity_is_per_lane_under_any_of_its_names(read, headings):
    network = read(f"{HEAD.replace('capacity,lanes', headings)}\n1,1,2,true,2,30,900,3\n")
    assert network.links["capacity"][0] == 2700


def test_columns_of_zeros_that_hide_the_real_values_are_pointed_out(read):
    link = f"{HEAD},toll,vdf_toll,vdf_fftt\n1,1,2,true,2,30,900,3,0,5,0\n"
    tolls, times = read(link).warnings
    assert 'columns={"toll": "vdf_toll"}' in tolls and "every vdf_fftt is 0" in times
    network = read(link, {"columns": {"toll": "vdf_toll", "free_flow_time": None}})
    assert network.links.loc[0, ["toll", "free_flow_time"]].tolist() == pytest.approx([5, 4])
    assert network.warnings == ()


def test_the_columns_of_a_turns_table_can_be_mapped(read):
    turns = pd.DataFrame({"from_link": ["a"], "to_link": "b", "PM": 2})
    assert rules(read(JUNCTION, {"turns": turns, "columns": {"penalty": "PM"}})) == {(1, 2, 3): 2}


def test_a_faulty_option_names_the_config_and_a_folder_has_no_layers(read):
    with pytest.raises(tca.InputError, match=r"config\.csv line 2: period_hours is 'two'"):
        read(JUNCTION, config="long_length,speed,period_hours\nkm,kph,two\n")
    with pytest.raises(tca.InputError, match="'pm' cannot be chosen"):
        read(JUNCTION, {"layer": "pm"})


def test_the_users_options_prevail(read):
    link = f"{HEAD},cap_pm\n1,1,2,true,500,30,900,2,1234\n"
    network = read(link, {"length_unit": "m", "time_unit": "seconds", "columns": {"capacity": "cap_pm"}})
    assert network.links[["free_flow_time", "capacity"]].iloc[0].tolist() == pytest.approx([60, 1234])
    assert "all lanes together" in network.warnings[0]


def test_only_directed_false_makes_a_link_two_way(read):
    link = f"{HEAD},dir_flag\n7,1,2,FALSE,1,60,900,2,1\n8,2,3,,1,60,900,1,0\n9,2,4,1,1,60,900,1,-1\n"
    links = read(link).links[["link_id", "direction", "from_node", "capacity"]]
    assert links.to_numpy().tolist() == [[7, 1, 1, 1800], [7, -1, 2, 1800], [8, 1, 2, 900], [9, 1, 2, 900]]


def test_shapes_come_from_either_table_and_run_along_the_link(read):
    link = (
        f"{HEAD},geometry_id,dir_flag,geometry\n1,1,2,1,1,60,900,1,g,1,\n2,2,1,1,1,60,900,1,g,-1,\n"
        '3,2,3,1,1,60,900,1,,1,"{""type"":""LineString"",""coordinates"":[[900,0],[7,7],[900,900]]}"\n'
    )
    shapes = read(link, geometry='geometry_id,geometry\ng,"LINESTRING (0 0, 5 5, 900 0)"\n').shapes()
    assert [shape.coords[:2] for shape in shapes] == [
        [(0, 0), (5, 5)],
        [(900, 0), (5, 5)],
        [(900, 0), (7, 7)],
    ]


def test_links_without_cars_are_closed(read):
    link = f'{HEAD},allowed_uses\n1,1,2,1,1,60,900,1,ALL\n2,2,3,0,1,,,,"WALK, BIKE"\n'
    link += "3,2,4,1,1,9,0,0,slow\n4,4,2,1,1,60,900,1,truck\n"
    network = read(link, use_group='use_group,uses\nslow,"walk, bike"\nall,"auto, slow"\n')
    assert list(network.links["closed"]) == [False, True, True, True, True]
    assert list(network.replace(mode="truck").is_open) == [True, False, False, False, True]
    assert network.warnings == ()


def test_all_faults_come_at_once_with_their_lines(read):
    link = f"{HEAD}\n1,1,2,0,1,60,900,0\n2,2,99,1,1,60,900,1\n3,2,4,maybe,1,60,-5,2\n"
    with pytest.raises(tca.InputError) as error:
        read(link, config="long_length,speed\nkm,knots\n")
    for part in ["line 2 (link 1): lanes is 0", "to_node_id is 99", "'maybe'", "capacity is -5", "'knots'"]:
        assert part in str(error.value)
    assert [fault.links for fault in error.value.faults if "to_node_id" in fault.message] == [(2,)]


@pytest.mark.parametrize(("length", "unit"), [(2, None), (2000, "m")])
def test_without_a_config_the_units_assumed_are_stated(read, length, unit):
    network = read(f"{HEAD}\n1,1,2,1,{length},30,900,1\n", config=None)
    assert (network.links["free_flow_time"][0], network.length_unit) == (pytest.approx(4), unit)
    assert "`length_unit=" in network.warnings[0]


def test_the_dialects_columns_prevail_where_they_are_filled(read):
    link = f"{HEAD},VDF_fftt1,VDF_cap1,VDF_alpha1,vdf_plf\n"
    link += "1,1,2,1,1,60,900,2,3,5000,0.5,\n2,2,3,1,1,60,900,2,,,,0.5\n"
    links = read(link, {"time_unit": "seconds"}).links[["free_flow_time", "capacity", "alpha"]]
    assert links.to_numpy() == pytest.approx(np.array([[180, 5000, 0.5], [60, 900, 0.15]]))


def test_zones_are_found_through_zone_id(read):
    network = read(JUNCTION, node="node_id,zone_id,node_type\n1,4,centroid\n2,4,\n3,,\n4,1,centroid\n")
    assert (list(network.zone_nodes([1, 4, 2])), list(network.blocked)) == ([3, 0, -1], [1, 0, 0, 1])


def test_a_zone_id_that_is_only_an_area_leaves_the_demand_to_name_nodes(read):
    network = read(JUNCTION, node="node_id,zone_id\n1,1\n2,1\n3,3\n4,3\n")
    assert list(network.zone_nodes([1, 4])) == [0, 3]
    assert list(read(JUNCTION, node="node_id,zone_id\n1,3\n2,3\n3,1\n4,1\n").zones) == [3, 1]


def test_at_a_covered_node_unlisted_turns_are_banned_and_penalties_are_seconds(read):
    movement = MOVEMENT + "1,2,a,b,45,\n2,2,a,b,30,\n3,2,a,c,,\n4,2,b,a,0,\n5,2,b,c,,bike\n"
    network = read(JUNCTION, movement=movement)
    assert rules(network) == {(1, 2, 3): 0.5, (1, 2, 1): "banned", (3, 2, 3): "banned", (3, 2, 4): "banned"}
    assert network.notes["movement_bans"] == 3
    assert read(JUNCTION, {"movements": False}, movement=movement).turns is None


def test_a_turns_table_changes_only_the_movements_that_it_lists(read, tmp_path):
    turns = "from_node,via_node,to_node,penalty\n3,2,4,2\n"
    network = read(JUNCTION, {"turns": tmp_path / "t.csv"}, movement=MOVEMENT + "1,2,a,b,,\n", t=turns)
    assert (rules(network)[3, 2, 4], rules(network)[1, 2, 4]) == (2, "banned")


def test_a_movement_between_links_that_do_not_meet_is_refused(read):
    with pytest.raises(tca.InputError, match=r"movement\.csv line 3: the network has no turn from link c"):
        read(JUNCTION, movement=MOVEMENT + "1,2,a,b,,\n2,2,c,a,,\n")


def test_an_empty_movement_table_bans_nothing(read):
    assert read(JUNCTION, movement=MOVEMENT).turns is None


@pytest.mark.parametrize(
    ("folder", "name", "same"),
    [
        ("plus-SiouxFalls", "SiouxFalls/SiouxFalls", ["free_flow_time", "capacity", "alpha", "beta"]),
        ("plus-Anaheim", "Anaheim/Anaheim", ["free_flow_time", "capacity", "alpha", "beta"]),
        ("path4gmns-ChicagoSketch", "Chicago-Sketch/ChicagoSketch", ["length", "capacity"]),
    ],
)
def test_the_dialects_give_the_links_of_the_tntp_originals(data, folder, name, same):
    network = tca.read_network(data / "gmns" / folder)
    original = tca.read_network(data / f"tntp/{name}_net.tntp")
    ours, theirs = (
        n.links.set_index(["from_node", "to_node"]).sort_index()[same] for n in (network, original)
    )
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy())
    assert (network.crs, len(network.zones)) == ("EPSG:4326", len(original.zones))


def test_arlingtons_roads_are_open_and_its_paths_closed(data):
    links = tca.read_network(data / "gmns/Arlington").links
    assert list(links["closed"]) == list(links["facility_type"] != "ARTERIAL")


def test_limas_lengths_agree_with_its_map_once_they_are_feet(data):
    network = tca.read_network(data / "gmns/Lima", length_unit="feet")
    assert "length unit" not in [finding.kind for finding in doubts(network)]
    assert network.links["free_flow_time"][0] == pytest.approx(277 / 5280 / 25 * 60)
