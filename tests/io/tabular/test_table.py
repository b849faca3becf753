"""Files as people save them give the same result as the clean file, or a message that names the cause."""

import gzip
import io
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

from tests.refusals import fault_of, faults_of
from tests.saving import saved
from traffic_ca import read_demand, read_network
from traffic_ca.io.files import opening

HEADINGS = "link_id,from_node,to_node,name,free_flow_time,capacity"
ROWS = "1,1,1003,Königstraße,10.5,1800\n2,1003,2,Main St,2.125,12000\n"
CLEAN = f"{HEADINGS}\n{ROWS}"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = [[1, 1, 1003, "Königstraße", 10.5, 1800], [2, 1003, 2, "Main St", 2.125, 12000]]


def values(path, **options):
    return read_network(path, **options).links[HEADINGS.split(",")].to_numpy().tolist()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("links.csv", content)
    return buffer.getvalue()


RESPELLINGS = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   ").replace("Main St", '"Main St"'),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "quotes": "\n".join('"' + line.replace(",", '", "') + '"' for line in CLEAN.splitlines()),
    "sep line": "sep=;\n" + GERMAN,
    "decimal commas": GERMAN,
    "one column with points": GERMAN.replace("1800", "1800,0")
    .replace("12000", "12000,0")
    .replace("10,5", "10.5")
    .replace("2,125", "2.125"),
    "thousands points": GERMAN.replace("1800", "1.800").replace("12000", "12.000").replace("1003", "1.003"),
    "thousands commas": CLEAN.replace("1800", '"1,800"').replace("1003", '"1,003"'),
    "thousands spaces": GERMAN.replace("12000", "12\u202f000").replace("1800", "1 800"),
    "thousands apostrophes": CLEAN.replace("12000", "12'000"),
    "exponents": CLEAN.replace("1800", "1.8E+03"),
    "full-width digits": CLEAN.replace("1800", "１８００"),
    "titles": "Links from origin to destination,,,,,\nExported,2024\n\n" + CLEAN,
    "units": f"{HEADINGS}\n,,,,min,veh/h\n{ROWS}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "comments": f"# made by hand\n#{HEADINGS}\n# first, the bridge\n{ROWS}",
    "headings again": CLEAN.replace("\n2,", f"\n\ufeff{HEADINGS}\n2,"),
    "total and source": CLEAN + "Total,,,,12.625,13800\n\nSource: the city\n",
}


@pytest.mark.parametrize("name", RESPELLINGS)
def test_a_respelling_reads_as_the_clean_file(tmp_path, name):
    assert values(saved(tmp_path, RESPELLINGS[name], "links.dat")) == EXPECTED


def test_a_code_page_is_never_guessed_in_silence(tmp_path):
    path = saved(tmp_path, CLEAN.replace("Königstraße", "Łódź"), encoding="cp1250")
    assert "`encoding=" in read_network(path).warnings[0]
    network = read_network(path, encoding="cp1250")
    assert network.links["name"][0] == "Łódź" and network.warnings == ()
    assert "encoding is 'base64'" in fault_of(read_network, path, encoding="base64")


def test_one_stray_byte_does_not_spoil_the_other_names(tmp_path):
    network = read_network(
        saved(tmp_path, CLEAN.replace("Main", "Café Crème").encode().replace(b" St", b"\xff"))
    )
    assert network.links["name"][0] == "Königstraße" and "line 3" in network.warnings[0]


@pytest.mark.parametrize(
    ("separator", "number", "point", "comma"), [(";", "1.800", 1.8, 1800), ("\t", "1,800", 1800, 1.8)]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(tmp_path, separator, number, point, comma):
    path = saved(tmp_path, f"o d trips\n1 2 {number}\n2 1 5000\n".replace(" ", separator))
    message = fault_of(read_demand, path)
    assert f"line 2: trips is {number}, which may mean 1800 or 1.8" in message and "`decimal=" in message
    assert [read_demand(path, decimal=mark).volume[0] for mark in ".,"] == [point, comma]


def test_names_and_ids_do_not_settle_the_decimal_mark(tmp_path):
    text = "link_id;from;to;time;capacity;road\n1.1;1;2;6;1.800;2.5\n1.2;2;1;6;900;Main St\n"
    assert "may mean 1800 or 1.8" in fault_of(read_network, saved(tmp_path, text))
    assert (
        "read as 1.8. If it means 1800" in read_network(saved(tmp_path, text.replace(";", "\t"))).warnings[0]
    )


@pytest.mark.parametrize(("capacity", "value"), [("1.800", 1800), ("1,800", 1.8)])
def test_columns_that_disagree_on_the_decimal_mark_do_not_settle_a_third(tmp_path, capacity, value):
    text = f"from;to;time;capacity;east;north\n1;2;10,5;{capacity};1.5;2.5\n2;1;2;900;3.5;4.5\n"
    path = saved(tmp_path, text)
    assert "may mean 1800 or 1.8" in fault_of(read_network, path)
    assert read_network(path, decimal=",").links["capacity"][0] == value


def test_a_row_that_may_have_been_commented_out_is_pointed_out(tmp_path):
    (warning,) = read_network(saved(tmp_path, CLEAN.replace("\n2,", "\n#2,"))).warnings
    assert "line 3 starts with #, but is read as data" in warning
    assert (
        read_network(saved(tmp_path, CLEAN.replace("\n2,", "\n#2,").replace("\n1,", "\n#1,"))).warnings == ()
    )


def test_a_last_link_named_total_is_still_a_link(tmp_path):
    text = "name,from,to,time,capacity,toll\nShell,1,2,6,18,1\nTotal,2,1,6,9,\n"
    assert read_network(saved(tmp_path, text)).links["name"].tolist() == ["Shell", "Total"]


def test_shapes_as_databases_export_them(tmp_path):
    line = shapely.LineString([(0, 0), (3, 4)])
    text = f'from,to,time,capacity,geom\n1,2,1,1,"SRID=4326;{line.wkt}"\n2,1,1,1,{line.wkb_hex}\n'
    assert read_network(saved(tmp_path, text)).shapes().tolist() == [line, line]


def test_a_quoted_comma_is_taken_for_thousands_with_a_warning(tmp_path):
    demand = read_demand(saved(tmp_path, 'o,d,trips\n1,2,"1,800"\n2,1,5000\n'))
    assert demand.total == 6800 and "read as 1800" in demand.warnings[0]


@pytest.mark.parametrize("block", [opening.BLOCK, 70])
def test_a_fault_has_the_line_that_an_editor_shows(tmp_path, monkeypatch, block):
    monkeypatch.setattr(opening, "BLOCK", block)
    text = f'Title\r\n\r\n{HEADINGS}\r\n1,1,2,"two\r\nlines",1,1\r\n\r\n207,2,1,x,1,-1800\r\n'
    message = fault_of(read_network, saved(tmp_path, text))
    assert message.startswith("links.csv line 7 (link 207): capacity is -1800")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("10.5", "10,5"), "line 2 has 7 values under 6 headings"),
        (CLEAN.replace("Main", '"Main'), 'line 3: a quote (") opens here'),
        (CLEAN.replace("König", '"König').replace("St", 'St"'), 'line 2: a quote (") opens here'),
        (CLEAN.replace("name", "capacity"), "two columns are named 'capacity'"),
        (CLEAN.replace("1,1,1003", "1,1,5.41434E+09"), "A spreadsheet has rounded this id"),
        (CLEAN.replace("10.5", "10.5 min"), "free_flow_time is '10.5 min'"),
        ("from to time capacity toll\n1 2 3 4 5\n2 1 3 5\n2 3 3 4 5\n", "line 3 has 4 values"),
        (CLEAN + "\0\0\0", "line 4 is not text"),
        ("\n \n", "is empty"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx or CSV"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (zipped(CLEAN)[:-30], "cut short"),
        (b"PAR1\x15\x04", "cannot be read as Parquet"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, words):
    assert words in fault_of(read_network, saved(tmp_path, content))


def test_a_row_whose_values_may_have_shifted_is_pointed_out(tmp_path):
    path = saved(tmp_path, "from,to,time,capacity,toll\n1,2,3,900,\n2,3,3,1,800,\n3,1,3,900,\n")
    assert "line 3 has 6 values where most rows have 5" in read_network(path).warnings[0]


def test_the_users_other_columns_keep_their_values(tmp_path):
    text = "from,to,time,capacity,lanes,grade,postcode,road,note\n"
    text += "1,2,1,1,2,0.5,01067,12E3,NA\n2,1,1,1,,1,80331,7,\n"
    links = read_network(saved(tmp_path, text)).links
    assert links.iloc[0, -5:].tolist() == [2, 0.5, "01067", "12E3", "NA"]
    assert links.iloc[1, -5:].isna().tolist() == [True, False, False, False, True]


@pytest.mark.parametrize(
    "text",
    [
        "zone,5,900\n5,0,1300\n900,2.5,0\n",
        "Morning peak\n;900;5\n5;1.300;\n900;-;2,5\n",
        '"5","900"\n"5",0,1300\n"900",2.5,0\n',
        "O\\D,5,900,Total\n5,0,1300,1300\n900,2.5,0,2.5\nTotal,2.5,1300,1302.5\n",
        ",O,D,Ton\n0,5,900,1300\n1,900,5,2.5\n",
    ],
)
def test_matrices_as_they_are_saved(tmp_path, text):
    assert read_demand(saved(tmp_path, text)).trips.to_numpy().tolist() == [[5, 900, 1300], [900, 5, 2.5]]


@pytest.mark.parametrize("text", ["1,2,3\n2,1,4\n3,1,5\n", "0,1,2\n1,0,3\n2,3,0\n"])
def test_numbers_without_headings_are_not_taken_for_a_matrix(tmp_path, text):
    assert "origin" in fault_of(read_demand, saved(tmp_path, text))


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "study.dat")
    return folder / "study.dat"


def test_a_workbook_gives_each_table_from_the_sheet_that_holds_it(tmp_path):
    path = workbook(
        tmp_path,
        Notes=[["Made in March"]],
        Roads=[["Links"], [], [None, *HEADINGS.split(",")], *([None, *row] for row in EXPECTED)],
        Places=[["node", "x", "y"], [1, 0, 0], [2, 0, 1], [1003, 4.5, 0]],
        Morning=[[None, 1, 2], [1, None, 2.125], [2, "0,5", None]],
    )
    assert values(path) == EXPECTED and read_network(path, nodes=path).nodes["x"].max() == 4.5
    assert read_demand(path).volume.tolist() == [2.125, 0.5]
    assert "Did you mean 'Roads'?" in fault_of(read_network, path, sheet="Road")


def test_a_sheet_of_nodes_is_not_passed_over_in_silence(tmp_path):
    path = workbook(tmp_path, Links=[HEADINGS.split(","), *EXPECTED], Nodes=[["node", "centroid"], [1, 1]])
    assert "also holds 'Nodes'" in read_network(path).warnings[0]
    network = read_network(path, nodes=path)
    assert network.zones.tolist() == [1] and network.warnings == ()


def test_a_name_in_a_workbook_does_not_settle_the_decimal_mark(tmp_path):
    rows = [["from", "to", "time", "capacity", "road"], [1, 2, 1.5, "1,800", "2,5"], [2, 1, 2, 900, "A1"]]
    path = workbook(tmp_path, links=rows)
    assert "may mean 1800 or 1.8" in fault_of(read_network, path)
    assert read_network(path, decimal=".").links["capacity"].tolist() == [1800, 900]


def test_numbers_keep_their_values_beside_text_that_may_be_read_two_ways(tmp_path):
    rows = [["from", "to", "time", "capacity", "toll"], [1, 2, 1.234, "1.800", -0.05], [2, 1, 2, 0.125, 0]]
    network = read_network(workbook(tmp_path, links=rows))
    assert network.links.loc[0, ["free_flow_time", "toll"]].tolist() == [1.234, -0.05]
    assert network.links["capacity"].tolist() == [1.8, 0.125]
    (warning,) = network.warnings
    assert "capacity is 1.800, read as 1.8" in warning


def test_a_mistyped_sheet_does_not_give_the_only_matrix(tmp_path):
    path = workbook(tmp_path, cars=[[None, 1, 2], [1, 0, 3], [2, 4, 0]])
    assert "'trucks' cannot be chosen" in fault_of(read_demand, path, matrix="trucks")


def test_two_sheets_of_trips_need_a_choice(tmp_path):
    path = workbook(tmp_path, am=[["o", "d", "cars"], [1, 2, 3]], pm=[["o", "d", "cars"], [1, 2, -4]])
    assert "am, pm. Choose one with `matrix=" in fault_of(read_demand, path)
    assert read_demand(path, matrix="am").total == 3
    assert "sheet pm row 2: trips is -4" in fault_of(read_demand, path, matrix="pm")


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path, links=[["from", "to", "time", "capacity", "toll"], [1, 2, 3, 4, "=1+1"]])
    assert "toll is '=1+1'" in fault_of(read_network, path)


def test_parquet_keeps_types_shapes_and_labels(tmp_path):
    line = shapely.LineString([(0, 0), (3, 4)])
    links = gpd.GeoDataFrame(pd.read_csv(io.StringIO(CLEAN)), geometry=[line] * 2, crs=32631)
    links.rename_geometry("shape").set_index("link_id").to_parquet(tmp_path / "links")
    network = read_network(tmp_path / "links")
    assert values(tmp_path / "links") == EXPECTED
    assert network.crs == "EPSG:32631" and network.shapes()[0] == line
    pd.DataFrame([[0, 3], [4, 0]], index=range(1, 3), columns=["1", "2"]).to_parquet(tmp_path / "square")
    assert read_demand(tmp_path / "square").trips.to_numpy().tolist() == [[1, 2, 3], [2, 1, 4]]


@pytest.mark.parametrize("filler", [b"0", b"\xff\x81"])
def test_a_small_gzip_that_unpacks_past_the_limit_is_refused(tmp_path, filler):
    bomb = saved(tmp_path, gzip.compress(filler * 5_000_000) * 1000)
    assert "unpacks to more than 250 MB" in faults_of(read_demand, bomb)[0]
