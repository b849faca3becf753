"""One model gives one answer, whichever tool wrote it, however it is spelled, and by every way in."""

import bz2
import gzip
import re
import shlex

import pandas as pd
import pytest

import traffic_ca as tca
from tests.io import other_tools as samples
from tests.io.fuzzing import OTHER_TOOLS, crashes
from tests.refusals import fault_of
from tests.saving import saved
from traffic_ca.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")

NETWORKS = {"visum": samples.VISUM_NET, "emme": samples.EMME, "matsim": samples.MATSIM, "osm": samples.OSM}
MATRICES = {"dmd": samples.VISUM_DMD, "o": samples.VISUM_O, "v": samples.VISUM_V, "emme": samples.EMME_MATRIX}
SPELLINGS = {
    "as written": str.encode,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "decimal commas": lambda text: re.sub(r"\.(?=[0-9])", ",", text).encode(),
}


def options_for(tool):
    return samples.EMME_FIELDS if tool == "emme" else {}


def command(*arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    assert not ending.value.code


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("tool", ["visum", "emme", "matsim"])
def test_a_respelled_network_is_the_same(tmp_path, tool, spelling):
    text = NETWORKS[tool].rpartition("?>")[2]  # the version of XML is no decimal number
    respelled = saved(tmp_path, SPELLINGS[spelling](text), "respelled")
    clean = tca.read_network(saved(tmp_path, NETWORKS[tool], "clean"), **options_for(tool))
    network = tca.read_network(respelled, **options_for(tool))
    for table in ("links", "nodes", "turns"):
        pd.testing.assert_frame_equal(getattr(network, table), getattr(clean, table))


@pytest.mark.parametrize("spelling", [*SPELLINGS, "capitals", "small letters"])
@pytest.mark.parametrize("kind", MATRICES)
def test_a_matrix_has_its_trips_however_it_is_spelled(tmp_path, kind, spelling):
    respell = (SPELLINGS | {"capitals": str.upper, "small letters": str.lower})[spelling]
    demand = tca.read_demand(saved(tmp_path, respell(MATRICES[kind])))
    assert demand.trips.to_numpy().tolist() == [[1, 2, 100.5], [2, 1, 49.5]]
    assert not demand.warnings and list(demand.checksums) == ["links.csv"]


@pytest.mark.parametrize("tool", [*NETWORKS, "aequilibrae"])
def test_each_format_is_checked_solved_converted_and_run_from_a_scenario(tmp_path, capsys, monkeypatch, tool):
    monkeypatch.chdir(tmp_path)
    if tool == "aequilibrae":
        samples.aequilibrae_project(tmp_path / "model")
    else:
        saved(tmp_path, NETWORKS[tool], "model")
    saved(tmp_path, f"o,d,trips\n1,{2 if tool == 'visum' else 3},1\n", "od.csv")
    flags = ["--column", "speed=ul2", "--column", "capacity=ul3", "--capacity-per", "lane"] * (tool == "emme")
    keys = 'columns = { speed = "ul2", capacity = "ul3" }\ncapacity_per = "lane"\n' * (tool == "emme")
    saved(
        tmp_path, f'[network]\nlinks = "model"\n{keys}[[classes]]\nname = "a"\ndemand = "od.csv"\n', "s.toml"
    )

    command("check", "model", "od.csv", *flags)
    command("assign", "model", "od.csv", *flags, "--out", "direct")
    command("run", "s.toml", "--out", "scenario")
    capsys.readouterr()
    command("convert", "model", "od.csv", *flags, "--to", "csv", "--out", "new")
    command(*shlex.split(capsys.readouterr().out.rpartition("traffic-ca ")[2]))
    minutes = 6 if tool == "visum" else 4  # with two of connectors
    for run in ("direct", "scenario", "run"):
        links = pd.read_csv(next((tmp_path / run).rglob("links.csv")))
        assert (links["flow"] * links["time"]).sum() == pytest.approx(minutes, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a", b"\x40\0\0\0NET PGM=HWYNET (v.1)\0", "a Cube network. Export"),
        ("a", b"\x20\0\0\0MAT PGM=MATRIX\0", "a Cube matrix. Export"),
        ("a", b"\x03\0$BK\x10\0", "a binary Visum matrix. Save"),
        ("a.VER", b"\x01\x02\0\0\xff", "a Visum version file"),
        ("emmebank", bytes(512), "an Emme database"),
        ("a.dbd", b"\x01\x02", "a TransCAD geographic file"),
        ("a.bin", b"\x01\0\0\0\x02\0\0\0", "a TransCAD table"),
        ("a.mtx", b"\x01\x02\x03\0", "such as TransCAD's"),
        ("a.xml", b'<?xml version="1.0"?>\n<!-- <network> -->\n<net version="1.9"></net>', "a SUMO network"),
        ("a.xml", gzip.compress(b"<population/>"), "a MATSim population"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, words):
    for read in (tca.read_network, tca.read_demand):
        assert words in fault_of(read, saved(tmp_path, content, name))


def test_a_table_is_read_whatever_its_name_suggests(tmp_path):
    for name in ("od.mtx", "od.bin", "od.ver"):
        assert tca.read_demand(saved(tmp_path, "o,d,trips\n1,2,5\n", name, "utf-16")).total == 5


@pytest.mark.parametrize("root", ["network", "osm"])
def test_xml_entities_are_never_expanded(tmp_path, root):
    own = saved(tmp_path, "private", "own.txt")
    for entity in ('"ha"', f'SYSTEM "{own.as_uri()}"'):
        text = (
            f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY e {entity}>]><{root} version="0.6">&e;</{root}>'
        )
        assert "entit" in fault_of(tca.read_network, saved(tmp_path, text))


def test_xml_may_not_be_nested_without_end(tmp_path):
    assert "nested over 50 deep" in fault_of(tca.read_network, saved(tmp_path, "<network>" + "<a>" * 999))


@pytest.mark.parametrize("kind", ["matsim", "osm", "emme", "aequilibrae", "matrix"])
def test_a_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("traffic_ca.io.files.opening.ALWAYS_UNPACKED", 10_000)
    padding, read = b" " * 2_000_000, tca.read_demand if kind == "matrix" else tca.read_network
    if member := {"emme": "base.211", "aequilibrae": "project_database.sqlite"}.get(kind):
        path = samples.zipped(tmp_path / "model", {member: padding, "info.txt": ""})
    else:
        start = samples.emme_binary() if kind == "matrix" else NETWORKS[kind].encode()
        path = saved(tmp_path, (bz2 if kind == "osm" else gzip).compress(start + padding))
    assert "unpacks to more than" in fault_of(read, path)


@pytest.mark.filterwarnings("error")
def test_damaged_files_are_read_soundly_or_refused(tmp_path):
    assert not list(crashes(1, 120, tmp_path, OTHER_TOOLS))
