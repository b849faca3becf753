"""A solve is never lost to an output: the trouble is found first, or the rest is saved."""

import errno
import json
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import traffic_ca as tca
from tests.scenario import studies
from tests.systems import linux, posix
from traffic_ca.analysis.skims import Skims
from traffic_ca.assignment import run as running
from traffic_ca.io.files import atomic, system
from traffic_ca.results import folder_format

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def flows(folder):
    return pytest.approx(list(tca.read_result(folder).links["flow"]))


@pytest.fixture
def study(tmp_path):
    return studies.two_roads(tmp_path)


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(running, "solve", lambda *_: pytest.fail("it was solved"))


def commands(study, *outputs):
    """The same run by `assign` and by `run`, into one folder."""
    scenario = study.change("[outputs]\n" + "".join(f"{name} = true\n" for name in outputs))
    inputs, flags = [study.folder / "links.csv", study.folder / "demand.csv"], [f"--{n}" for n in outputs]
    return [
        ["assign", *inputs, *flags, "-o", study.out / "case"],
        ["run", scenario, "--force", "-o", study.out],
    ]


def widen(study, columns):
    links = pd.read_csv(study.folder / "links.csv").assign(geometry="LINESTRING (0 0, 1 1)")
    more = pd.DataFrame(0, links.index, [f"c{k}" for k in range(columns + 1 - 4 - len(links.columns))])
    links.join(more).to_csv(study.folder / "links.csv", index=False)


def test_skims_beyond_any_memory_are_refused_first(unsolved):
    zones = pd.RangeIndex(100_000)
    roads = pd.DataFrame({"from_node": zones, "to_node": (zones + 1) % 100_000, "free_flow_time": 1})
    demand = tca.Demand(pd.DataFrame({"origin": zones, "destination": roads["to_node"], "trips": 1}))
    classes = [tca.UserClass(demand, name=f"class {k}") for k in range(10)]
    with pytest.raises(
        tca.InputError, match=r"skims\.omx would take 3,200\.0 GB for 100,000 zones.*`skims=`"
    ):
        tca.assign(tca.Network(roads.assign(capacity=1)), classes, skims=True)


def test_more_columns_than_a_geopackage_holds_are_refused_first(cli, study, unsolved):
    widen(study, 1999)
    for command in commands(study):
        status, _, log = cli(*command)
        assert status == 2
        assert "links.gpkg would have 1,999 columns, and a GeoPackage holds 1,998" in log


def test_python_solves_a_table_that_is_too_wide_and_saves_the_rest(study):
    widen(study, 1999)
    with pytest.raises(
        tca.InputError, match=r"links\.gpkg would have 1,999 columns.* The rest of the run is in"
    ):
        tca.run_scenario(study.today).save(study.out)
    assert list(pd.read_csv(study.out / "links.csv")["flow"]) == pytest.approx([200, 100])


def test_a_locked_table_is_refused_first(cli, study, monkeypatch):
    cli(*commands(study)[0])
    monkeypatch.setattr(system, "is_held", lambda file: file.name == "links.csv")
    monkeypatch.setattr(running, "solve", lambda *_: pytest.fail("it was solved"))
    for command in commands(study):
        status, _, log = cli(*command)
        assert (status, "Cannot replace links.csv" in log) == (2, True)


@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.EIO, "Bad disk"), RuntimeError("a library's")]
)
@pytest.mark.parametrize("which", [0, 1])
def test_the_rest_is_saved_and_a_rerun_completes_it(cli, study, monkeypatch, error, which):
    command, folder = (
        [word for word in commands(study, "skims")[which] if word != "--force"],
        study.out / "case",
    )
    with monkeypatch.context() as broken:
        broken.setattr(folder_format, "write_matrices", failing(error))
        status, _, log = cli(*command)
    assert status == 1
    assert "Could not write skims.omx" in log
    assert f"The rest of the run is in {folder}. To get what is missing" in log
    assert flows(folder) == [200, 100]
    assert list(tca.read_result(folder).summary["missing_outputs"]) == ["skims.omx"]
    assert cli(*command).status == 0
    assert tca.read_result(folder).skims["time"].loc[1, 2] == pytest.approx(30)


def test_memory_that_runs_out_in_the_skims_leaves_the_flows(cli, study, monkeypatch):
    monkeypatch.setattr(Skims, "blank", failing(MemoryError()))
    for command in commands(study, "skims"):
        status, _, log = cli(*command)
        assert (status, "skims.omx" in log, "memory" in log) == (1, True, True)
        assert flows(study.out / "case") == [200, 100]


def test_a_table_that_is_locked_during_the_solve_leaves_both_runs(study, monkeypatch):
    tca.run_scenario(study.closing("a")).save(study.out)
    result = tca.run_scenario(study.today)
    monkeypatch.setattr(system, "is_held", lambda file: file == study.out / "links.csv")
    with pytest.raises(
        tca.InputError, match=r"Cannot replace links\.csv .* The new run is whole, in .*rescued"
    ):
        result.save(study.out)
    assert (flows(study.out), flows(study.out / "rescued")) == ([0, 300], [200, 100])


def test_a_run_whose_drive_has_gone_is_kept_with_the_temporary_files(study, monkeypatch, tmp_path):
    result, try_writing = tca.run_scenario(study.today), atomic._scratch
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(
        atomic, "_scratch", lambda f: study.out / "gone" if f.is_relative_to(study.out) else try_writing(f)
    )
    with pytest.raises(tca.InputError, match="The new run is whole") as refusal:
        result.save(study.out)
    [place] = (tmp_path / "temporary").iterdir()
    assert str(place) in str(refusal.value)
    assert flows(place) == [200, 100]


def test_a_full_disk_ends_a_batch(cli, study, monkeypatch):
    monkeypatch.setattr(folder_format, "_write_arrays", failing(OSError(errno.ENOSPC, "No space left")))
    status, _, log = cli("run", study.today, study.closing("a"), "-o", study.out)
    assert (status, "routes.npz (No space left)" in log) == (1, True)
    assert flows(study.out / "today") == [200, 100]
    assert not (study.out / "closed").exists()


def test_a_key_that_the_summary_lacks_is_named_or_not_needed(cli, study, tmp_path):
    run, file = study.out / "today", study.out / "today" / "summary.json"
    cli("run", study.today, "-o", study.out)
    whole = json.loads(file.read_bytes())
    for key in ["classes", "vehicle_time", "time_unit", "ids_are_rows", "stop_reason", "method"]:
        file.write_text(json.dumps({name: value for name, value in whole.items() if name != key}))
        for command in ["report", run], ["diff", run, run, "-o", tmp_path / "diff"]:
            status, _, log = cli(*command)
            assert status == 0 or (status == 2 and f"summary.json is damaged: it lacks {key!r}" in log)
        assert cli("run", study.today, "-o", study.out).status == 0
    assert type(tca.read_result(run).summary["options"]) is dict


@pytest.mark.parametrize(
    "name",
    [
        "!Projects [2030] {a} #1 50% & $HOME; 'Zoné' 道",
        "~old",
        "plan.zip",
        pytest.param('a:b?c*"d"\\e\nf. ', marks=posix),
        pytest.param("Z\udcfcrich", marks=linux),
    ],
)
def test_any_folder_name_works(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path(name).mkdir()
    study = studies.two_roads(Path(name))
    widen(study, 14)
    for command in [*commands(study, "skims"), ["report", study.out / "case"]]:
        assert cli(*command).status == 0
    result = tca.read_result(study.out / "case")
    assert (result.skims["time"].loc[1, 2], result.links.geometry[0].wkt) == (
        pytest.approx(30),
        "LINESTRING (0 0, 1 1)",
    )
    assert [path.name for path in tmp_path.iterdir()] == [name]
