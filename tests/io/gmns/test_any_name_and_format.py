"""GMNS links mean the same under any name, and in any format."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import traffic_ca as tca
from traffic_ca.cli import main
from traffic_ca.io.supplied import read_supplied

LINKS = pd.DataFrame(
    {
        "link_id": [1, 2],
        "from_node_id": 1,
        "to_node_id": 2,
        "directed": 1,
        "length": 1,
        "free_speed": [60, 30],
        "lanes": [3, 1],
        "capacity": 1000,
        "allowed_uses": ["auto", "walk"],
    }
)
UNITS = {"length_unit": "km", "speed_unit": "km/h"}
LINE = shapely.LineString([(0, 0), (1000, 0)])


def as_layer(links, path):
    gpd.GeoDataFrame(links, geometry=[LINE] * 2, crs=32631).to_file(path)


WRITERS = {
    "link.csv": lambda links, path: links.to_csv(path, index=False),
    "link_2030.csv": lambda links, path: links.to_csv(path, index=False),
    "roads.xlsx": lambda links, path: links.to_excel(path, index=False),
    "roads.parquet": pd.DataFrame.to_parquet,
    "roads.gpkg": as_layer,
    "roads.shp": as_layer,
}


def meaning(network):
    return network.links["capacity"][0], network.links["free_flow_time"][0], list(network.is_open)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("name", WRITERS)
def test_lanes_and_uses_count_in_any_file(name, tmp_path):
    WRITERS[name](LINKS, tmp_path / name)
    assert meaning(tca.read_network(tmp_path / name, **UNITS)) == (3000, 1, [True, False])
    (tmp_path / "config.csv").write_text("long_length,speed\nkilometers,miles per hour\n")
    assert meaning(tca.read_network(tmp_path / name))[1] == pytest.approx(1 / 1.609344)


def test_lanes_and_uses_count_in_a_frame():
    assert meaning(tca.Network(LINKS, **UNITS)) == (3000, 1, [True, False])


def test_a_renamed_table_of_links_takes_the_nodes_of_the_same_name_first(tmp_path):
    LINKS.to_csv(tmp_path / "link_2030.csv", index=False)
    for name, x in ("node.csv", 1), ("node_2030.csv", 2):
        (tmp_path / name).write_text(f"node_id,x_coord,y_coord\n1,0,0\n2,{x},0\n")
    assert tca.read_network(tmp_path / "link_2030.csv", **UNITS).nodes["x"].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("columns", "options", "capacity", "is_doubted"),
    [
        ({"osm_way_id": 5, "capacity": 4800}, {}, 4800, False),
        ({"osm_way_id": 5, "capacity": [3000, 1000], "facility_type": "residential"}, {}, 3000, False),
        ({"osm_way_id": 5, "capacity": 1600}, {}, 4800, False),
        ({"capacity": 4800}, {}, 14400, True),
        ({"capacity": 4800}, {"capacity_per": "link"}, 4800, False),
        ({"osm_way_id": 5, "capacity": 4800}, {"capacity_per": "lane"}, 14400, False),
    ],
)
def test_osm2gmns_may_write_the_capacity_of_all_lanes(columns, options, capacity, is_doubted):
    network = tca.Network(LINKS.assign(**columns), **UNITS, **options)
    assert (network.links["capacity"][0], bool(network.warnings)) == (capacity, is_doubted)


def test_time_of_day_tables_are_pointed_out_and_other_files_only_recorded(tmp_path):
    LINKS.to_csv(tmp_path / "link.csv", index=False)
    (tmp_path / "link_tod.csv").write_text(
        "link_tod_id,link_id,time_day,allowed_uses\n1,1,0111110_0700_0900,bus\n"
    )
    (tmp_path / "poi.csv").write_text("poi_id,name\n1,Mill\n")
    (warning,) = tca.read_network(tmp_path, **UNITS).warnings
    assert warning.startswith("link_tod.csv is not read")


@pytest.mark.parametrize("name", ["link.csv", "link_2030.csv", "roads.parquet"])
@pytest.mark.parametrize(("nodes", "capacity"), [("node.csv", 3000), ("junctions.csv", 1000)])
def test_links_with_only_gmns_ends_go_by_the_table_beside_them(tmp_path, name, nodes, capacity):
    links = LINKS.drop(columns=["directed", "free_speed", "allowed_uses"]).assign(free_flow_time=1)
    WRITERS[name](links, tmp_path / name)
    (tmp_path / nodes).write_text("node_id\n1\n2\n")
    network = tca.read_network(tmp_path / name)
    assert network.links["capacity"][0] == capacity
    is_usual_folder = (name, nodes) == ("link.csv", "node.csv")
    assert ["capacity_per" in warning for warning in network.warnings] == [True] * (not is_usual_folder)
    settled = tca.read_network(tmp_path / name, capacity_per="link")
    assert (settled.links["capacity"][0], settled.warnings) == (1000, ())


def test_check_and_convert_take_the_demand_beside_link_csv_as_assign_does(tmp_path):
    LINKS.to_csv(tmp_path / "link.csv", index=False)
    (tmp_path / "node.csv").write_text("node_id\n1\n2\n")
    assert read_supplied(str(tmp_path / "link.csv"), None, **UNITS)[1] is None
    (tmp_path / "demand.csv").write_text("o_zone_id,d_zone_id,volume\n1,2,70\n")
    assert read_supplied(str(tmp_path / "link.csv"), None, **UNITS)[1].total == 70


@pytest.mark.parametrize("uses", ["ct", None])
def test_a_movement_that_is_listed_lane_by_lane_keeps_its_letters(tmp_path, uses):
    links = LINKS.assign(from_node_id=[1, 2], to_node_id=[2, 3], allowed_uses=uses)
    links.to_csv(tmp_path / "link.csv", index=False)
    (tmp_path / "movement.csv").write_text("node_id,ib_link_id,ob_link_id,allowed_uses\n2,1,2,ct\n2,1,2,t\n")
    demand = tca.Demand(pd.DataFrame({"origin": [1], "destination": [3], "trips": [70]}))
    assert tca.assign(tca.read_network(tmp_path, mode="c", **UNITS), demand).links["flow"].tolist() == [
        70,
        70,
    ]


def test_a_scenario_takes_the_demand_that_comes_with_its_file_of_links(tmp_path):
    LINKS.to_csv(tmp_path / "link.csv", index=False)
    (tmp_path / "node.csv").write_text("node_id\n1\n2\n")
    (tmp_path / "demand.csv").write_text("o_zone_id,d_zone_id,volume\n1,2,70\n")
    (tmp_path / "s.toml").write_text('[network]\nlinks = "link.csv"\n')
    with pytest.raises(SystemExit) as end:
        main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "runs")])
    assert not end.value.code and pd.read_csv(tmp_path / "runs/s/links.csv")["flow"].tolist() == [70, 0]
