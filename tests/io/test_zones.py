import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

import traffic_ca as tca
from tests.refusals import fault_of
from tests.roads import solve, trips
from traffic_ca.assignment.reading_record import reading_record
from traffic_ca.io.convert import convert

EAST, NORTH = 500_000, 5_000_000  # on the central meridian of UTM zone 31
LINKS = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
LINKS += "".join(f"{k},{k},{k + 1},0,1,60,9000,1\n" for k in (1, 2, 3))
WEST_END, EAST_END = (box(EAST + x - 400, NORTH + 100, EAST + x + 400, NORTH + 900) for x in (0, 3000))


@pytest.fixture
def folder(tmp_path):
    """GMNS: nodes 1 to 4 in a row, a kilometre and a minute apart."""
    folder = tmp_path / "gmns"
    folder.mkdir()
    (folder / "link.csv").write_text(LINKS)
    (folder / "config.csv").write_text("long_length,speed,crs\nkm,kph,32631\n")
    write_nodes(folder, [""] * 4)
    return folder


def write_nodes(folder, zones):
    rows = "".join(f"{k + 1},{EAST + 1000 * k},{NORTH},{zone}\n" for k, zone in enumerate(zones))
    (folder / "node.csv").write_text("node_id,x_coord,y_coord,zone_id\n" + rows)


def minutes(network, origin, destination, **options):
    return solve(network, trips((origin, destination, 1)), **options).summary["vehicle_time"]


@pytest.mark.parametrize(
    "form", ["wkt", "xy", "degrees", "gpkg", "shp", "geojson", "parquet", "xlsx", "frame"]
)
def test_zones_are_tied_in_from_any_table_or_layer(folder, tmp_path, form):
    areas = gpd.GeoDataFrame({"TAZ": [2, 1]}, geometry=[WEST_END, EAST_END], crs=32631)
    wkt, centres = pd.DataFrame({"TAZ": [2, 1], "WKT": areas.geometry.to_wkt()}), areas.centroid
    zones = tmp_path / f"zones.{form}"
    if form == "wkt":
        wkt.to_csv(zones, index=False)
    elif form == "xy":
        pd.DataFrame({"id": [2, 1], "x": centres.x, "y": centres.y}).to_csv(zones, index=False)
    elif form == "degrees":
        centres = centres.to_crs(4326)
        pd.DataFrame({"zone": [2, 1], "lon": centres.x, "lat": centres.y}).to_csv(zones, index=False)
    elif form == "parquet":
        areas.to_crs(4326).to_parquet(zones)
    elif form == "xlsx":
        with pd.ExcelWriter(zones) as book:
            wkt.iloc[:1].to_excel(book, sheet_name="old", index=False)
            wkt.to_excel(book, sheet_name="Zones", index=False)
    elif form == "frame":
        zones = wkt
    else:
        areas.to_crs(4326).to_file(zones)
    if form == "gpkg":
        areas.set_geometry(areas.boundary).to_file(zones, layer="borders")
    network = tca.read_network(folder, zones=zones, connectors=1)
    assert minutes(network, 2, 1) == pytest.approx(0.5 + 3 + 0.5, rel=0.005)
    assert network.warnings == ()
    assert form == "frame" or zones.name in network.checksums


def test_the_column_of_zone_ids_can_be_named(folder):
    zones = pd.DataFrame({"DISTRICT": ["a", "b"], "geometry": [WEST_END.wkt, EAST_END.wkt]})
    assert 'columns={"zone_id": "NAME"}' in fault_of(tca.read_network, folder, zones=zones)
    assert list(tca.read_network(folder, zones=zones, columns={"zone_id": "DISTRICT"}).zones) == ["a", "b"]


def test_a_scenario_file_takes_zones(folder, tmp_path):
    (tmp_path / "z.csv").write_text(f"zone,x,y\n7,{EAST},{NORTH}\n8,{EAST + 3000},{NORTH}\n")
    (tmp_path / "od.csv").write_text("origin,destination,trips\n7,8,10\n")
    (tmp_path / "s.toml").write_text(
        '[network]\nlinks = "gmns"\nzones = "z.csv"\nconnectors = 1\n[[classes]]\ndemand = "od.csv"\n'
    )
    assert tca.run_scenario(tmp_path / "s.toml").summary["vehicle_time"] == pytest.approx(30)


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        ({"zone": [1]}, "does not say where its zones lie"),
        ({"zone": [1], "wkt": ["POLYGON ((0 0"]}, "row 1 has no location"),
        ({"zone": [1, 1], "x": EAST, "y": NORTH}, "Another zone has this id"),
        ({"zone": [1], "activity_nodes": ["1;9"]}, "lists node '9', which the network lacks"),
        ({"zone": [1, 2], "activity_nodes": ["1;2", "2"]}, "which an earlier zone has too"),
    ],
)
def test_faulty_zones(folder, zones, words):
    assert words in fault_of(tca.read_network, folder, zones=pd.DataFrame(zones))


def test_connectors_need_zones(folder):
    assert "`zones=`" in fault_of(tca.read_network, folder, connectors=3)


@pytest.mark.parametrize(("west", "east", "time"), [("2", "3", 1), ("1;2", "4", 2), ('"[1, 2]"', "3; 4;", 1)])
def test_zone_csv_gives_each_zone_its_activity_nodes(folder, west, east, time):
    (folder / "zone.csv").write_text(f"zone_id,bin_index,activity_nodes\n1,0,{west}\n4,0,{east}\n")
    network = tca.read_network(folder)
    assert minutes(network, 1, 4) == pytest.approx(time)
    assert minutes(tca.read_network(folder, columns={"zone_id": ""}), 1, 4) == pytest.approx(3)


def test_zone_csv_with_boundaries_gets_connectors_unless_nodes_stand_for_its_zones(folder):
    (folder / "zone.csv").write_text(f'zone_id,boundary\n2,"{WEST_END}"\n3,"{EAST_END}"\n')
    network = tca.read_network(folder, connectors=1)
    assert minutes(network, 2, 3) == pytest.approx(4, rel=0.005)
    assert "generated connectors" in network.warnings[0]
    (folder / "zone.csv").write_text(f'zone_id,boundary\n1,"{WEST_END}"\n4,"{EAST_END}"\n')
    assert len(tca.read_network(folder).links) == 6


def test_movements_do_not_shut_a_zone_out_of_its_nodes(folder):
    write_nodes(folder, [7, 7, 8, 8])
    (folder / "movement.csv").write_text("mvmt_id,node_id,ib_link_id,ob_link_id\n1,2,1,2\n2,3,2,3\n")
    assert minutes(tca.read_network(folder), 7, 8) == pytest.approx(1)


@pytest.mark.parametrize("to", ["gmns", "gpkg"])
def test_a_zone_of_several_nodes_survives_conversion(folder, tmp_path, to):
    write_nodes(folder, [7, 8, 8, 9])
    convert(str(folder), None, to, tmp_path / "out")
    network = tca.read_network(tmp_path / "out" / ("network.gpkg" if to == "gpkg" else ""))
    assert [minutes(network, *pair, block_zones=False) for pair in [(7, 9), (8, 9)]] == pytest.approx([3, 1])


def test_the_record_names_the_table_of_zones_or_how_to_get_one(folder):
    zones = pd.DataFrame({"DISTRICT": [7, 8], "wkt": [WEST_END.wkt, EAST_END.wkt], "jobs": 5})
    network = tca.read_network(folder, zones=zones, columns={"zone_id": "DISTRICT"})
    (table,) = (table for table in reading_record(network, ())["tables"] if table["table"] == "zones")
    assert (table["columns"]["zone_id"]["column"], table["unused_columns"]) == ("DISTRICT", ["jobs"])
    assert '`zones="FILE"`' in reading_record(tca.read_network(folder), ())["zones"]["rule"]


@pytest.mark.parametrize("text", ["zone_id,name\n7,West\n8,East\n", "zone_id,boundary\n7,a,b\n8,c\n"])
def test_a_zone_csv_that_is_not_needed_stops_nothing(folder, text):
    write_nodes(folder, [7, "", "", 8])
    (folder / "zone.csv").write_text(text)
    network = tca.read_network(folder)
    assert minutes(network, 7, 8) == pytest.approx(3)
    assert "zone.csv" in " ".join([*network.warnings, *reading_record(network, ())["unused_files"]])


def test_zones_with_no_place_are_told_the_column_that_lists_their_nodes(tmp_path):
    (tmp_path / "links.csv").write_text("a,b,time,capacity\n1,2,1,9\n")
    zones = pd.DataFrame({"zone": [7, 8], "members": [1, 2]})
    with pytest.raises(tca.InputError, match="in a column activity_nodes"):
        tca.read_network(tmp_path / "links.csv", zones=zones)
    zones = zones.rename(columns={"members": "activity_nodes"})
    assert tca.read_network(tmp_path / "links.csv", zones=zones).zones.tolist() == [7, 8]
