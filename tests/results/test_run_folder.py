import json
import shutil
import tracemalloc
import zipfile
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from shapely import LineString, MultiLineString

from traffic_ca import InputError
from traffic_ca.analysis.run import FORMAT_VERSION, Run
from traffic_ca.results.run_folder import check_run_folder, read_run, write_run
from traffic_ca.tables.text import TEXT

SUMMARY = {
    "format_version": 1,
    "converged": True,
    "relative_gap": 1 / 3,
    "objective": None,
    "warnings": ["Zoné 7"],
}
CONVERGENCE = pd.DataFrame({"iteration": [0, 1], "relative_gap": [0.5, 1e-300], "step": [np.nan, 1.0]})
LINKS = pd.DataFrame({"link_id": ["007", "=1+1", "NA"], "flow": [0.1 + 0.2, 5e-324, 2.0]})


def small_run(links=LINKS, **fields):
    return Run(links, CONVERGENCE, SUMMARY, **fields)


def round_trip(run, folder):
    write_run(run, folder)
    return read_run(folder)


def matrix(zones):
    values = np.array([[0, 1 / 3, np.inf], [2, 0, 4], [5, 6, 0]])
    return pd.DataFrame(values, pd.Index(zones, name="origin"), pd.Index(zones, name="destination"))


@pytest.fixture(scope="module")
def whole():
    shapes = [
        LineString([(0.1, 0.2), (1 / 3, 1)]),
        None,
        MultiLineString([[(0, 0), (1, 1)], [(2, 2), (3, 3)]]),
    ]
    return small_run(
        geopandas.GeoDataFrame(LINKS.assign(fid=[9, 9, 1]), geometry=shapes, crs="EPSG:32631"),
        skims={"time": matrix([900, 5, 17]), "cost_car/van": 2 * matrix([900, 5, 17])},
        selected_trips={"Pont Neuf": matrix([900, 5, 17])},
        turns=pd.DataFrame({"from_link": ["007"], "to_link": ["NA"], "flow": [1.5]}),
        counts=pd.DataFrame({"link_id": ["007"], "count": [3.0], "group": ["01"]}),
        _routes={"links": np.arange(5, dtype=np.int32), "file": np.array(1), "classes": np.array(["é", "b"])},
    )


@pytest.fixture
def folder(whole, tmp_path):
    write_run(whole, tmp_path / "run")
    return tmp_path / "run"


def test_every_part_of_a_run_comes_back(whole, folder):
    back = read_run(folder)
    assert back.summary == whole.summary == json.loads((folder / "summary.json").read_bytes())
    for table in ("links", "convergence", "turns", "counts"):
        assert_frame_equal(getattr(back, table), getattr(whole, table), check_exact=True)
    assert back.links.crs == "EPSG:32631"
    for part in ("skims", "selected_trips"):
        assert list(getattr(back, part)) == list(getattr(whole, part))
        for name, frame in getattr(whole, part).items():
            assert_frame_equal(getattr(back, part)[name], frame, check_exact=True)
    assert back._routes.keys() == whole._routes.keys()
    for name, array in whole._routes.items():
        np.testing.assert_array_equal(back._routes[name], array, strict=True)


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(["007", "7.0", "1e3"]),
        pd.Series(["", None, " padded "]),
        pd.Series(["'=quoted", "-5", "@home"]),
        pd.Series(['a,"b"', "two\r\nlines", "True"]),
        pd.Series([None, None, None], dtype=TEXT),
        pd.Series([2**63 - 1, -5, 5414342274]),
        pd.Series([2**64 - 1, 0, 1], dtype="uint64"),
        pd.Series([2**53 + 1, None, 1], dtype="Int64"),
        pd.Series([5414342274.0, np.nan, -np.inf]),
        pd.Series([0.1, 1e-30, 3], dtype="float32"),
        pd.Series([7, "7", 7.5], dtype=object),
        pd.Series([["a", "b"], 2**70, None], dtype=object),
        pd.Series([True, False, True]),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series(["b", "01", "b"], dtype="category"),
        pd.to_datetime(pd.Series(["2024-01-02 03:04:05", None, "1999-12-31 00:00:00"])),
    ],
    ids=lambda column: f"{column.dtype}-{column[0]}",
)
@pytest.mark.parametrize("name", ["link_id", "=a, b", 2030])
def test_a_column_comes_back_with_its_name_and_type(column, name, tmp_path):
    links = pd.DataFrame({name: column, "flow": LINKS["flow"]})
    assert_frame_equal(round_trip(small_run(links), tmp_path).links, links, check_exact=True)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.text() | st.text("='+-@\t\r\n\" ,0\0\ufeff") | st.none(), max_size=4))
def test_any_text_comes_back(tmp_path_factory, texts):
    links = pd.DataFrame({"name": pd.Series(texts, dtype=TEXT), "flow": 1.0})
    assert_frame_equal(round_trip(small_run(links), tmp_path_factory.mktemp("run")).links, links)


@pytest.mark.parametrize(
    "zones", [["007", "N-12", "Zoné"], [5414342274, 2, 1], [1.5, 2.0, 3.0], [7, "x", "8"]]
)
def test_zone_ids_come_back_as_given(zones, tmp_path):
    back = round_trip(small_run(skims={"cost": matrix(zones)}), tmp_path)
    assert_frame_equal(back.skims["cost"], matrix(zones))


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert_frame_equal(round_trip(small_run(), "~/run").links, LINKS)
    assert (tmp_path / "home" / "run" / "links.csv").exists()


def test_the_summary_is_strict_json(tmp_path):
    write_run(replace(small_run(), summary=SUMMARY | {"bound": -np.inf, "calls": np.int64(3)}), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_bytes(), parse_constant=pytest.fail)
    assert (summary["bound"], summary["calls"]) == (None, 3)


def test_a_smaller_rerun_leaves_nothing_stale_and_reads_no_file_of_the_users(folder):
    write_run(small_run(), folder)
    assert {file.name for file in folder.glob("[!.]*")} == {
        "links.csv",
        "convergence.csv",
        "summary.json",
        "contents.json",
    }
    (folder / "turns.csv").write_text("from_link,to_link,banned\n1,2,yes\n")
    assert read_run(folder).turns is None
    check_run_folder(folder)
    with pytest.raises(InputError, match=r"overwrite turns\.csv"):
        check_run_folder(folder, ["turns.csv"])


def test_routes_are_stored_plainly_and_without_a_copy(tmp_path):
    routes = {"links": np.zeros(20_000_000, dtype=np.int32)}
    tracemalloc.start()
    write_run(small_run(_routes=routes), tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < routes["links"].nbytes / 3
    with zipfile.ZipFile(tmp_path / "routes.npz") as archive:
        assert [entry.compress_type for entry in archive.infolist()] == [zipfile.ZIP_STORED]


def test_pickles_are_neither_written_nor_read(folder):
    pickled = {"links": np.array([{}], dtype=object)}
    with pytest.raises(OSError, match=r"routes\.npz .*pickle"):
        write_run(small_run(_routes=pickled), folder)
    assert not (folder / "rescued" / "routes.npz").exists()
    np.savez(folder / "routes.npz", **pickled)
    with pytest.raises(InputError, match=r"routes\.npz is damaged"):
        read_run(folder)


def test_a_run_opens_without_its_routes(folder):
    assert read_run(folder, routes=False)._routes is None
    (folder / "routes.npz").unlink()
    assert read_run(folder)._routes is None


def test_a_copy_with_other_line_endings_opens(whole, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    (copy / "links.csv").write_bytes((copy / "links.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert_frame_equal(read_run(copy).links, whole.links)


def test_a_newer_format_asks_for_an_upgrade(folder):
    (folder / "summary.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match=rf"format version {FORMAT_VERSION + 1}.*Upgrade"):
        read_run(folder)


@pytest.mark.parametrize(
    "name",
    ["summary.json", "contents.json", "links.csv", "links.gpkg", "turns.csv", "skims.omx", "routes.npz"],
)
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda _: b"", lambda _: b"[1]", lambda _: b"{}"]
)
def test_a_damaged_file_is_named(folder, name, damage):
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(InputError, match=name):
        read_run(folder)


@pytest.mark.parametrize("name", ["summary.json", "contents.json", "links.csv", "links.gpkg", "skims.omx"])
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(InputError, match=name):
        read_run(folder)


def test_sorted_rows_are_not_paired_with_the_wrong_shapes(folder):
    header, *rows = (folder / "links.csv").read_text().splitlines(keepends=True)
    (folder / "links.csv").write_text(header + "".join(reversed(rows)))
    with pytest.raises(InputError, match="has been changed"):
        read_run(folder)


def test_what_is_not_a_run_is_explained(folder):
    for path, reason in [
        (folder / "links.csv", "is a file"),
        (folder / "x", "does not exist"),
        (folder.parent, "folders in it: run"),
    ]:
        with pytest.raises(InputError, match=reason):
            read_run(path)
