import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, Point

from traffic_ca import InputError, read_network
from traffic_ca.io.gis import layers
from traffic_ca.io.gis.geopackage import write_layer


@pytest.fixture
def roads():
    lines = [LineString([(0, 0), (500, 0)]), LineString([(500, 0), (500, 700)])]
    return gpd.GeoDataFrame({"road": ["007", "Rue d'Été"], "lanes": [1, 2]}, geometry=lines, crs=32631)


def points(path, features):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": xy}, **more}
        for xy, more in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.geojson"])
def test_each_format_gives_its_values_and_its_crs(roads, tmp_path, name):
    roads.to_file(tmp_path / name)
    read = layers.read_layer(tmp_path / name)
    assert read.crs.to_epsg() == 32631
    assert read.to_dict("list") == roads.to_dict("list")


def test_the_format_comes_from_the_content(roads, tmp_path):
    roads.to_file(tmp_path / "roads.gpkg")
    renamed = (tmp_path / "roads.gpkg").rename(tmp_path / "roads.dat")
    (tmp_path / "table.gpkg").write_text("a,b\n1,2\n")
    assert len(layers.read_layer(renamed)) == 2
    assert not layers.is_layer(tmp_path / "table.gpkg")


def test_a_zipped_shapefile_is_read(roads, tmp_path):
    roads.to_file(tmp_path / "roads.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "roads.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    assert list(layers.read_layer(tmp_path / "roads.zip")["lanes"]) == [1, 2]


@pytest.mark.parametrize("part", ["roads.dbf", "roads.shx"])
def test_a_shapefile_names_the_part_that_it_lacks(roads, tmp_path, part):
    roads.to_file(tmp_path / "roads.shp")
    (tmp_path / part).unlink()
    with pytest.raises(InputError, match=f"{part} is missing"):
        layers.read_layer(tmp_path / "roads.shp")


@pytest.mark.parametrize(
    ("name", "part"),
    [("a.gpkg", "a.gpkg"), ("a.geojson", "a.geojson"), ("a.shp", "a.dbf"), ("a.shp", "a.shp")],
)
def test_a_file_cut_short_is_refused(roads, tmp_path, name, part):
    pd.concat([roads] * 50, ignore_index=True).to_file(tmp_path / name)
    content = (tmp_path / part).read_bytes()
    (tmp_path / part).write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match="cannot be read"):
        layers.read_layer(tmp_path / name)


def test_layers_are_told_apart_by_shape_and_never_guessed(roads, tmp_path):
    path = tmp_path / "model.gpkg"
    write_layer(gpd.GeoDataFrame({"id": [1]}, geometry=[Point(0, 0)]), path, "model_nodes")
    write_layer(roads, path, "today")
    assert (len(layers.read_layer(path, kind="links")), layers.node_layer(path)) == (2, "model_nodes")
    write_layer(roads[:1], path, "future")
    with pytest.raises(InputError, match=r"today, future\. Choose one with `layer="):
        layers.read_layer(path, kind="links")
    with pytest.raises(InputError, match="Did you mean 'future'"):
        layers.read_layer(path, "futur")


def test_a_layer_of_bus_stops_is_not_taken_for_the_nodes(roads, tmp_path):
    write_layer(roads, tmp_path / "a.gpkg", "roads")
    write_layer(gpd.GeoDataFrame({"id": [1]}, geometry=[Point(0, 0)]), tmp_path / "a.gpkg", "stops")
    assert layers.node_layer(tmp_path / "a.gpkg") is None


def test_the_nodes_are_found_among_other_points_and_turns_are_pointed_out(roads, tmp_path):
    path, start = tmp_path / "a.gpkg", [Point(0, 0)]
    write_layer(roads.assign(time=1, capacity=1), path, "roads")
    write_layer(pd.DataFrame({"from_link": [1], "to_link": [2]}), path, "turns")
    for name in ("stops", "model_nodes"):
        write_layer(gpd.GeoDataFrame({"id": [70], "centroid": 1}, geometry=start, crs=roads.crs), path, name)
    network = read_network(path)
    assert network.zones.tolist() == [70] and 'unless you add `turns="a.gpkg"`' in network.warnings[0]
    write_layer(gpd.GeoDataFrame({"id": [80]}, geometry=start, crs=roads.crs), path, "old_nodes")
    with pytest.raises(InputError, match="model_nodes, old_nodes"):
        read_network(path)


def test_ids_that_are_the_features_own_key_become_a_column(roads, tmp_path):
    roads.assign(link_id=[12, 40]).to_file(tmp_path / "a.gpkg", FID="link_id")
    nodes = points(tmp_path / "n.geojson", [([4, 50], {"id": 9}), ([5, 50], {"id": 3})])
    assert list(layers.read_layer(tmp_path / "a.gpkg")["link_id"]) == [12, 40]
    assert list(layers.read_layer(nodes)["id"]) == [9, 3]


def test_geojson_in_metres_with_no_crs_is_not_taken_for_degrees(tmp_path):
    assert layers.read_layer(points(tmp_path / "n.geojson", [([322754, 4698346], {})])).crs is None


def test_awkward_columns_are_written(roads, tmp_path):
    awkward = roads.assign(fid=["a", "a"], geom=[1, 2], Lanes=[3, 4], osmid=[[1, 2], 3], note=[None, None])
    write_layer(awkward, tmp_path / "a.gpkg", "links", options={"toll_weight": 0.5})
    read = layers.read_layer(tmp_path / "a.gpkg")
    assert list(read.columns) == ["road", "lanes", "fid", "geom", "Lanes_", "osmid", "note", "geometry"]
    assert list(read["osmid"]) == ["[1, 2]", "3"]
    assert layers.stored_options(tmp_path / "a.gpkg") == {"toll_weight": 0.5}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_geojson_is_read_in_the_encodings_that_editors_save(roads, tmp_path, encoding):
    text = roads.assign(road=["007", "Łódź"]).to_json(ensure_ascii=False, drop_id=True)
    (tmp_path / "a.json").write_text(text, encoding)
    assert list(layers.read_layer(tmp_path / "a.json", encoding="cp1250")["road"]) == ["007", "Łódź"]


@pytest.mark.parametrize("damage", [{"geometry": {"type": "Pint", "coordinates": [1, 2]}}, {"properties": 7}])
def test_a_damaged_geojson_feature_is_named_not_dropped(tmp_path, damage):
    with pytest.raises(InputError, match="feature 2 is not a valid feature"):
        layers.read_layer(points(tmp_path / "n.geojson", [([4, 50], {}), ([5, 50], damage)]))


def test_long_ids_stay_exact_beside_a_gap(tmp_path):
    features = [([4, 50], {"properties": {"zone": 2**60 + 1}}), ([5, 50], {})]
    assert layers.read_layer(points(tmp_path / "n.geojson", features))["zone"][0] == 2**60 + 1


def test_two_way_links_of_a_shapefile_come_back_one_row_a_direction(data):
    options = {"columns": {"free_flow_time": "distance"}, "nodes": data / "gis/all_nodes.shp"}
    network = read_network(data / "gis/Final_Network.shp", **options)
    assert (len(network.links), network.key, network.crs) == (222, ["link_id", "direction"], "EPSG:4326")
    assert network.links[["link_id", "direction", "from_node"]][:2].to_numpy().tolist() == [
        [1, 1, 13],
        [1, -1, 118],
    ]


def test_a_benchmarks_geojson_nodes_give_its_coordinates(data):
    network = read_network("Anaheim")
    assert network.shapes()[0].coords[0] == pytest.approx((-117.880141713707729, 33.871155530597115))
    assert network.crs == "EPSG:4326"
