"""GMNS links mean the same under any name, and in any format."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import traffic_ca as tca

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
