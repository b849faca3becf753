"""GIS files as they arrive: in archives, in oddly named folders, and without their shapes."""

import sqlite3
import sys
import zipfile
from contextlib import closing
from random import Random

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from shapely import LineString

import traffic_ca as tca
from tests.refusals import fault_of
from traffic_ca.io.gis.geopackage import write_layer
from traffic_ca.io.gis.layers import read_layer

ROADS = gpd.GeoDataFrame(
    {"A": [1, 2], "B": [2, 3], "time": [1.5, 2.0], "capacity": [900, 1800]},
    geometry=[LineString([(0, 0), (1, 0)]), LineString([(1, 0), (2, 0)])],
    crs=32631,
)
ODD_NAMES = ["!Projects", "a.zip!b", "a;b", "x.zip", "{a}", "50% #1", "Łódź", "it's"]
ODD_NAMES += [] if sys.platform == "win32" else ["why?", "a\tb", 'say "x"', "GPKG:a", "end "]


def capacities(path):
    return tca.read_network(path).links["capacity"].tolist()


def zipped(folder, target, inside):
    with zipfile.ZipFile(target, "w") as archive:
        for file in folder.glob("roads.*"):
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "resource fork")
    return target


@pytest.mark.parametrize("inside", ["", "model/", "2030/gis data/", "../", "model\\"])
def test_a_zipped_shapefile_is_found_in_any_folder_of_the_archive(tmp_path, inside):
    ROADS.to_file(tmp_path / "roads.shp")
    assert capacities(zipped(tmp_path, tmp_path / "model.ZIP", inside)) == [900, 1800]


def test_a_zipped_shapefile_must_be_whole(tmp_path):
    ROADS.to_file(tmp_path / "roads.shp")
    (tmp_path / "roads.dbf").unlink()
    assert "roads.dbf is missing" in fault_of(tca.read_network, zipped(tmp_path, tmp_path / "m.zip", "m/"))


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_name_of_a_folder_or_a_file_is_read_and_written(tmp_path, monkeypatch, name):
    (folder := tmp_path / name).mkdir()
    ROADS.to_file(tmp_path / "roads.shp")
    zipped(tmp_path, folder / "roads.zip", "")
    for file in list(tmp_path.glob("roads.*")):
        file.rename(folder / f"{name}{file.suffix}")
    monkeypatch.chdir(folder)
    write_layer(ROADS, f"{name}.gpkg", "links")
    write_layer(pd.DataFrame({"node_id": [1, 3], "is_centroid": True}), f"{name}.gpkg", "nodes")
    assert list(tca.read_network(f"{name}.gpkg").zones) == [1, 3]
    for file in (f"{name}.gpkg", f"{name}.shp", f"{name}.dbf", "roads.zip"):
        assert capacities(file) == [900, 1800]


def test_a_bare_dbf_serves_for_links_nodes_and_trips(tmp_path):
    tables = {
        "links": pd.DataFrame(ROADS.drop(columns="geometry")),
        "nodes": pd.DataFrame({"N": [1, 2, 3], "X": [0.5, 1, 2], "Y": 0.0}),
        "trips": pd.DataFrame({"I": [1], "J": [3], "CAR": [10.0], "TRUCK": [4.0]}),
    }
    for name, table in tables.items():
        pyogrio.write_dataframe(table, tmp_path / f"{name}.dbf")
    network = tca.read_network(
        tmp_path / "links.dbf", nodes=(tmp_path / "nodes.dbf").rename(tmp_path / "N.DAT")
    )
    assert (network.nodes["x"].tolist(), network.links["capacity"].tolist()) == ([0.5, 1, 2], [900, 1800])
    assert tca.read_demand(tmp_path / "trips.dbf", matrix="TRUCK").total == 4
    (tmp_path / "links.dbf").write_bytes((tmp_path / "links.dbf").read_bytes()[:-9])
    assert "cut short" in fault_of(tca.read_network, tmp_path / "links.dbf")


def test_text_in_a_column_that_sqlite_declares_numeric_stays_text(tmp_path):
    with closing(sqlite3.connect(tmp_path / "model.sqlite")) as database, database:
        database.execute('CREATE TABLE links (a INTEGER, "the name" NUMERIC, lanes NUMERIC, capacity REAL)')
        rows = [(1, "Mill Road", 2, 900), (2, 66, "", "closed"), (3, None, 1.5, 900)]
        database.executemany("INSERT INTO links VALUES (?, ?, ?, ?)", rows)
    links = read_layer(tmp_path / "model.sqlite").fillna({"the name": "", "lanes": -1})
    assert links["the name"].tolist() == ["Mill Road", "66", ""]
    assert links["lanes"].tolist() == [2, -1, 1.5]
    assert links["capacity"][1] == "closed"


@pytest.mark.parametrize(
    "place", ['"geometry": {"type": "LineString", "coordinates": %s}', '"properties": {"a": %s}']
)
def test_geojson_nested_too_deep_is_refused_with_the_limit(tmp_path, place):
    (tmp_path / "a.json").write_text('{"features": [{%s}]}' % (place % ("[" * 900 + "]" * 900)))
    assert "levels of nesting. The limit is 100." in fault_of(tca.read_network, tmp_path / "a.json")


def test_brackets_in_geojsons_text_are_no_nesting(tmp_path):
    ROADS.assign(name='\\"' + "[" * 900).to_file(tmp_path / "a.geojson")
    assert capacities(tmp_path / "a.geojson") == [900, 1800]


@pytest.mark.parametrize("name", ["roads.dbf", "model.zip"])
def test_a_damaged_dbf_or_archive_is_read_or_refused_but_never_crashes(tmp_path, name):
    ROADS.to_file(tmp_path / "roads.shp")
    zipped(tmp_path, tmp_path / "model.zip", "model/")
    whole, random, refused = (tmp_path / name).read_bytes(), Random(1), 0
    for _ in range(40):
        damaged = bytearray(whole)
        for _ in range(3):
            damaged[random.randrange(len(whole))] = random.randrange(256)
        (tmp_path / name).write_bytes(damaged)
        try:
            assert len(capacities(tmp_path / name)) <= 2
        except tca.InputError:
            refused += 1
    assert refused
