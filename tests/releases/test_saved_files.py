"""What a release saved opens whole, and its scenario files still give its flows."""

import json
import shutil
from pathlib import Path

import openmatrix
import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.cli import main

HOME = Path(__file__).parent
RELEASES = sorted(record.parent for record in HOME.glob("*/surface.json"))

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


def saved(kind):
    folders = [file.parent for release in RELEASES for file in (release / kind).rglob("contents.json")]
    return [pytest.param(folder, id=folder.relative_to(HOME).as_posix()) for folder in sorted(folders)]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


SCENARIO_RUNS = [run for run in saved("runs") if "scenario" in summary_of(run.values[0])]


def assert_holds_the_numbers(table, file):
    written = pd.read_csv(file)
    assert set(written) <= set(table)
    for name in written.select_dtypes("number"):
        assert list(table[name].astype(float)) == pytest.approx(list(written[name]), nan_ok=True), name


@pytest.mark.parametrize("folder", saved("runs"))
def test_a_run_opens_whole(folder):
    run = tca.read_result(folder)
    for key, value in summary_of(folder).items():
        assert key == "format_version" or run.summary[key] == value
    for file in folder.glob("*.csv"):
        assert_holds_the_numbers(getattr(run, file.stem), file)
    for file in folder.glob("*.omx"):
        matrices = run.skims if file.stem == "skims" else run.selected_trips
        with openmatrix.open_file(file) as written:
            assert {name: written[name][:].tolist() for name in written.list_matrices()} == {
                name: frame.to_numpy().tolist() for name, frame in matrices.items()
            }
    assert ("geometry" in run.links) == (folder / "links.gpkg").exists()


@pytest.mark.parametrize("folder", saved("runs"))
def test_the_routes_of_a_run_carry_its_trips(folder):
    run = tca.read_result(folder)
    routes = run.routes(1, 4)
    assert routes["flow"].sum() > 400
    assert {(nodes[0], nodes[-1]) for nodes in routes["nodes"]} == {(1, 4)}


@pytest.mark.parametrize("folder", SCENARIO_RUNS)
def test_a_run_is_repeated_from_its_folder_and_starts_at_its_own_equilibrium(folder):
    before = pd.read_csv(folder / "links.csv")["flow"]
    start = tca.run_scenario(folder, warm_start=folder, max_iterations=5)
    assert list(start.links["flow"]) == pytest.approx(list(before), abs=0.05)
    assert tca.run_scenario(folder, warm_start=folder, gap=1e-6).summary["iterations"] == 0


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_scenario_files_give_the_same_cases_and_flows(release, tmp_path):
    table = tca.run_batch(sorted((release / "study").glob("*.toml")), tmp_path)
    before = pd.read_csv(release / "runs" / "comparison.csv")
    assert list(table["case"]) == list(before["case"])
    assert set(before) <= set(table)
    for case in before["case"]:
        flows = [
            list(pd.read_csv(runs / case / "links.csv")["flow"]) for runs in (tmp_path, release / "runs")
        ]
        assert flows[0] == pytest.approx(flows[1], abs=0.05), case


@pytest.mark.parametrize("folder", saved("diffs"))
def test_a_diff_opens_whole(folder):
    changes = tca.read_diff(folder)
    assert_holds_the_numbers(changes.links, folder / "links.csv")
    assert_holds_the_numbers(changes.convergence, folder / "convergence.csv")
    for key, value in summary_of(folder).items():
        assert key == "format_version" or changes.summary[key] == value


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_old_folders_can_be_reported_compared_and_replaced(release, tmp_path):
    copy = shutil.copytree(release, tmp_path / "release")
    runs, study = copy / "runs", copy / "study"
    for arguments in (
        ["report", runs / "classes"],
        ["report", copy / "diffs" / "edits"],
        ["diff", runs / "logit", runs / "elastic", "--out", copy / "diffs" / "classes"],
        ["assign", study / "links.csv", study / "trucks.csv", "--out", runs / "assigned"],
    ):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        assert stopped.value.code == 0
    assert tca.read_result(runs / "assigned").summary["total_demand"] == 100
