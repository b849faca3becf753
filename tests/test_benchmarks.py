"""The scripts of benchmarks/ still run, and their referee can be trusted. Nothing here is timed."""

import json
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip("resource", reason="the benchmarks measure memory as POSIX does")

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    """Import a script as its neighbours do."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    return import_module


@pytest.fixture
def town(script):
    return script("harness").Case.read("town")


@pytest.fixture
def two_roads(script):
    """30 trips choose between the times 10 + x and 20 + x, which are equal at flows of 20 and 10."""
    time, ones = np.array([10.0, 20.0]), np.ones(2)
    ends, trips = (np.array([0, 0]), np.array([1, 1])), np.array([[0, 30.0], [0, 0]])
    return script("referee").Problem(2, 0, *ends, time, time, ones, ones, 0 * ones, trips)


@pytest.mark.parametrize("path", sorted(BENCHMARKS.glob("*.py")), ids=lambda path: path.stem)
def test_each_script_loads_and_says_what_it_does(script, path):
    assert script(path.stem).__doc__


@pytest.mark.parametrize(
    ("flow", "gap", "objective", "faults"),
    [
        ([20, 10], 0, 400 + 250, []),
        ([30, 0], 1 - 20 / 40, 750, ["misses the gap"]),
        ([15, 5], 1 - 30 / 20, 262.5 + 112.5, ["does not conserve demand"]),
    ],
)
def test_the_referee_on_two_roads(script, two_roads, flow, gap, objective, faults):
    referee = script("referee")
    verdict = referee.judge(two_roads, np.array(flow, float))
    assert (verdict["relative_gap"], verdict["objective"]) == pytest.approx((gap, objective))
    assert referee.faults(two_roads, verdict, 1e-6) == faults


def test_the_referee_finds_the_same_costs_in_batches(script, town, monkeypatch):
    referee = script("referee")
    at_once = referee.skim(town.problem, town.problem.free_time)
    monkeypatch.setattr(referee, "MOST_LABELS", 1000)
    assert (referee.skim(town.problem, town.problem.free_time) == at_once).all()


@pytest.mark.parametrize(("kind", "size"), [("region", [0.002]), ("grid", [10, 20])])
def test_a_generated_problem_solves_and_the_referee_agrees(script, kind, size):
    harness = script("harness")
    case = harness.Case.generated(kind, *getattr(script("generated"), kind)(*size))
    result = case.assign(gap=1e-6)
    run = harness.Judged.of_result(case.problem, 1e-6, result)
    assert not run.faults
    assert run.relative_gap == pytest.approx(result.summary["relative_gap"], abs=1e-12)


def test_classes_keep_the_car_equivalents_and_no_ban_cuts_a_pair_off(script, town):
    features = script("features")
    classes, rules = features.with_classes(town), features.turn_rules(town.problem, 1)
    assert sum(each.pce * each.demand.total for each in classes.demand) == pytest.approx(town.demand.total)
    assert rules["banned"].any()
    assert features.with_turns(classes, rules).assign(gap=1e-4, unreachable="error").converged


def test_a_race_without_peers_writes_its_table_and_plot(script, tmp_path):
    script("race").main(["--networks", "town", "--peers", "--repeats", "1", "--out", str(tmp_path)])
    table = (tmp_path / "race.md").read_text(encoding="utf-8")
    (entries,) = json.loads((tmp_path / "race.json").read_text(encoding="utf-8"))["networks"].values()
    assert table.count("| Example town | traffic-ca |") == 3
    assert [entry["gap"] for entry in entries] == [1e-4, 1e-6, 1e-10]
    assert not any(entry["run"]["faults"] for entry in entries)
    assert ElementTree.parse(tmp_path / "race.svg").getroot().tag.endswith("svg")


def test_two_versions_take_turns_and_the_ratio_is_new_over_old(script):
    against, order = script("against_release"), []

    def measure(side):
        order.append(side)
        return {"old": 4.0, "new": 3.0}[side]

    old, new = against.in_turns(["old", "new"], 2, measure)
    assert order == ["old", "new", "new", "old"]
    assert against.row("Solve", old[1], new[1])["Ratio"] == "0.75"


def test_a_peer_out_of_time_gives_a_bound_and_wrong_flows_no_ratio(script, two_roads):
    race, judged = script("race"), script("harness").Judged
    right, wrong = (
        judged.of(two_roads, 1e-4, np.array(flow), 2, 1, np.empty(0)) for flow in ([20, 10], [30, 0])
    )
    rivals = [race.Entry("slow", 1e-4, over=60), race.Entry("broken", 1e-4, failure="failed")]
    assert race.lead(right, rivals, 20) == "over 30.0 (target ≥ 20)"
    assert race.lead(right, rivals, 50) == "over 30.0"
    assert race.lead(wrong, rivals, 20) == ""
    assert "misses the gap" in wrong.verdict
