"""A run is replaced while a GIS has its GeoPackage open. A connection to SQLite stands for the GIS."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.systems import posix
from traffic_ca import InputError, InputWarning
from traffic_ca.io.files import databases
from traffic_ca.io.files.manifest import replacing

pytestmark = posix  # Windows refuses to replace an open file: see test_windows.py


def write(folder, flow, **options):
    with replacing(folder, **options) as staging, closing(sqlite3.connect(staging / "links.gpkg")) as new:
        new.execute("CREATE TABLE links (flow, name)")
        new.executemany("INSERT INTO links VALUES (?, 'road')", [(flow,)] * 2000)
        new.commit()


def seen(gis):
    return gis.execute("SELECT DISTINCT flow, name FROM links").fetchall()


def seen_afresh(file):
    with closing(sqlite3.connect(file)) as gis:
        assert gis.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return seen(gis)


@pytest.fixture(params=["swapped", "moved one by one"])
def folder(tmp_path, request):
    write(tmp_path / "run", 1)
    if request.param != "swapped":
        (tmp_path / "run" / "maps").mkdir()
    return tmp_path / "run"


@pytest.fixture(params=["WAL", "DELETE"])
def gis(folder, request):
    """A connection that has saved an edit."""
    with closing(sqlite3.connect(folder / "links.gpkg", isolation_level=None)) as connection:
        connection.execute(f"PRAGMA journal_mode = {request.param}")
        connection.execute("UPDATE links SET name = 'edited' WHERE rowid < 500")
        yield connection


def test_an_open_connection_sees_each_new_run(folder, gis, tmp_path):
    for flow in (2, 3):
        write(folder, flow)
        assert seen(gis) == seen_afresh(folder / "links.gpkg") == [(flow, "road")]
        assert seen_afresh(shutil.copy(folder / "links.gpkg", tmp_path / "sent.gpkg")) == [(flow, "road")]
    gis.close()
    assert seen_afresh(folder / "links.gpkg") == [(3, "road")]


def test_a_file_that_is_no_longer_open_loses_its_log(folder, gis):
    gis.close()
    write(folder, 2)
    with closing(sqlite3.connect(folder / "links.gpkg")) as again:
        assert again.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_an_edit_in_progress_never_reaches_the_new_run(folder, gis, monkeypatch):
    monkeypatch.setattr(databases, "_PATIENCE_SECONDS", 0)
    gis.execute("PRAGMA cache_size = 1")  # so that the edit spills to the disk
    gis.execute("BEGIN IMMEDIATE")
    gis.execute("UPDATE links SET name = hex(zeroblob(100))")
    with pytest.warns(InputWarning, match=r"links\.gpkg was replaced while another program was using it"):
        write(folder, 2)
    assert [file.name for file in folder.glob("links*")] == ["links.gpkg"]
    gis.close()
    assert seen_afresh(folder / "links.gpkg") == [(2, "road")]


def test_the_log_of_a_crashed_gis_goes_even_if_its_database_has_gone(folder):
    for ending in ("-wal", "-shm", "-journal"):
        (folder / f"links.gpkg{ending}").write_bytes(b"left over")
    (folder / "links.gpkg").unlink()
    write(folder, 2)
    assert [file.name for file in folder.glob("links*")] == ["links.gpkg"]


def test_a_backup_made_of_hard_links_keeps_the_old_run(folder, tmp_path):
    os.link(folder / "links.gpkg", tmp_path / "backup.gpkg")
    write(folder, 2)
    assert seen_afresh(tmp_path / "backup.gpkg") == [(1, "road")]


def test_a_converted_network_with_an_edit_in_its_log_is_the_users(tmp_path):
    with replacing(tmp_path, kind="convert", editable=True) as staging:
        (staging / "links.gpkg").write_bytes(b"as written")
    (tmp_path / "links.gpkg-wal").write_bytes(b"an edit")
    with pytest.raises(InputError, match="which you have edited"):
        write(tmp_path, 2, kind="convert", editable=True)
