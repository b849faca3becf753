import signal
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.scenario.batch.comparison import loose_gaps
from traffic_ca.scenario.batch.planning import planned
from traffic_ca.scenario.batch.running import Watcher

EXAMPLES = Path(__file__).parents[3] / "scenarios"


def run(study, *files, **options):
    return tca.run_batch(files, study.out, **options).set_index("case")


def test_one_table_compares_each_case_with_its_base(study):
    table = run(study, study.closing("a"), study.today)
    assert table["vehicle_time"].to_dict() == pytest.approx({"closed": 300 * 50, "today": 300 * 30})
    assert table["vehicle_time_change"].tolist() == pytest.approx([6000, 0])
    assert table["vehicle_distance_change"].tolist() == pytest.approx([300 - 700, 0])
    saved = pd.read_csv(study.out / "comparison.csv", index_col="case", float_precision="round_trip")
    assert saved["vehicle_time"].equals(table["vehicle_time"])
    assert tca.read_result(study.out / "closed").links["flow"].tolist() == pytest.approx([0, 300])


def test_without_a_base_in_the_batch_the_first_case_is_the_baseline(study):
    table = run(study, study.closing("a", "no-a"), study.closing("b", "no-b"))
    assert table["vehicle_time_change"].tolist() == pytest.approx([0, 300 * (40 - 50)])


def test_the_faults_of_all_scenarios_are_found_before_any_is_solved(study):
    files = [
        study.today,
        study.change("solver.gpa = 1", "key"),
        study.closing("z", "edit"),
        study.change("network.nodes = 'absent.csv'", "file"),
        study.write("loop.toml", "base = 'loop.toml'"),
        study.change("outputs.select_link = { x = ['y'] }", "select"),
        study.change("sweep = [{ where = {}, set = 'capacity', values = [1, -7] }]", "sweep"),
    ]
    with pytest.raises(tca.InputError) as error:
        run(study, *files)
    for cause in "'gpa'", "'z'", "absent.csv", "form a loop", "'y'", "capacity is -7":
        assert cause in str(error.value)
    assert not study.out.exists()


def test_two_scenarios_cannot_share_a_folder(study):
    other = study.write("other/Today.toml", "base = '../today.toml'")
    with pytest.raises(tca.InputError, match="would both write"):
        run(study, study.today, other)


def test_a_failed_case_does_not_stop_the_others(study):
    table = run(study, study.closing(["a", "b"]), study.today)
    assert table["status"].tolist() == ["failed", "converged"]
    assert "300" in table.loc["closed", "error"]
    assert not (study.out / "closed").exists()


def test_a_rerun_solves_only_what_has_changed(study):
    study.write("other.csv", "origin,destination,trips\n1,2,100\n")
    files = [study.today, study.closing("a"), study.change("classes = [{ demand = 'other.csv' }]", "other")]

    def solved(**options):
        return run(study, *files, **options).query("not reused").index.tolist()

    first = run(study, *files)
    pd.testing.assert_frame_equal(run(study, *files), first.assign(reused=True))
    study.today.write_text("# A comment changes nothing.\n" + study.today.read_text())
    assert solved(threads=1) == []
    study.write("other.csv", "origin,destination,trips\n1,2,200\n")
    assert solved() == ["other"]
    study.closing("b")
    assert solved() == ["closed"]
    (study.out / "today" / "links.csv").unlink()
    assert solved() == ["today"]
    assert len(solved(force=True)) == len(solved(gap=1e-3)) == 3
    (study.folder / "links.csv").write_text(
        (study.folder / "links.csv").read_text().replace(",200,", ",201,")
    )
    assert len(solved(gap=1e-3)) == 3


def test_a_case_that_did_not_converge_is_solved_again(study):
    for _ in range(2):
        table = run(study, study.today, max_iterations=0)
        assert table[["status", "reused"]].to_numpy().tolist() == [["not converged", False]]


@pytest.mark.parametrize(("at_gap", "status"), [(1, "not converged"), (1e-12, "converged")])
def test_one_ctrl_c_ends_the_batch_with_what_it_has(study, at_gap, status):
    def interrupt(row):
        if row["relative_gap"] <= at_gap:
            signal.raise_signal(signal.SIGINT)

    class Impatient(Watcher):
        def solving(self, name):
            return nullcontext(interrupt if name == "second" else None)

    files = [study.change("", name) for name in ("first", "second", "third")]
    table = planned(files, study.out, {}, force=False).run(None, Impatient())
    assert table["status"].tolist() == ["converged", status, "not run"]
    assert run(study, *files)["reused"].tolist() == [True, False, False]


def test_sweeps_run_every_combination(study):
    file = study.change("""
        classes = [{ toll_weight = 1 }]
        [[sweep]]
        key = "model.demand_scale"
        values = [1, 2]
        [[sweep]]
        where = { link_id = "a" }
        set = "toll"
        values = [0, 5]
    """)
    table = run(study, file)
    assert table[["demand_scale", "toll"]].to_numpy().tolist() == [[1, 0], [1, 5], [2, 0], [2, 5]]
    assert table["toll_revenue"].tolist() == pytest.approx([0, 5 * 175, 0, 5 * 325])
    folder = study.out / "case" / "demand_scale=2+toll=5"
    assert tca.run_scenario(folder).links["flow"].tolist() == pytest.approx([325, 275])


@pytest.mark.parametrize(
    ("sweep", "names", "mean_times"),
    [
        ("key = 'classes.scale', values = [1, 2]", ["scale=1", "scale=2"], [30, 45]),
        ("key = 'classes.car.pce', values = [2]", ["car.pce=2"], [45]),
        ("key = 'classes.demand', values = ['2040/few.csv'], name = 'year'", ["year=2040-few.csv"], [15]),
        (
            "where = {}, scale = 'capacity', values = [0.5, 0.5]",
            ["capacity_factor=0.5", "capacity_factor=0.5~2"],
            [45, 45],
        ),
    ],
)
def test_each_form_of_sweep(study, sweep, names, mean_times):
    study.today.write_text(study.today.read_text().replace("[[classes]]", "[[classes]]\nname = 'car'"))
    study.write("2040/few.csv", "origin,destination,trips\n1,2,50\n")
    table = run(study, study.change(f"sweep = [{{ {sweep} }}]"))
    assert table.index.tolist() == [f"case/{name}" for name in names]
    assert (table["vehicle_time"] / table["assigned_demand"]).tolist() == pytest.approx(mean_times)


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe"])
def test_closures_are_ranked_by_the_trips_cut_off_and_then_by_time(study, method):
    with (study.folder / "links.csv").open("a") as links:
        links.write("lane,3,4,1,100,0,1,1,local,1\n")
    study.write("demand.csv", "origin,destination,trips\n1,2,300\n3,4,5\n")
    table = run(study, study.change("sweep = [{ close_each = {} }]"), method=method, gap=1e-9)
    assert table["closed"].tolist() == ["none", "lane", "a", "b"]
    assert table["rank"].tolist() == [pd.NA, 1, 2, 3]
    assert table["unreachable_demand"].tolist() == [0, 5, 0, 0]
    assert table["vehicle_time_change"].tolist() == pytest.approx([0, -5, 6000, 3000], abs=1e-3)


def test_closures_fail_with_their_open_case(study):
    study.write("demand.csv", "origin,destination,trips\n2,1,300\n")
    table = run(study, study.change("sweep = [{ close_each = {} }]"))
    assert table["status"].tolist() == ["failed"] * 3


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("{ key = 'solver.gap' }", "sweep 1 has key. Give key and values"),
        ("{ key = 'solver.gap', values = [] }", "at least 1 item"),
        ("{ key = 'demand_scale', values = [1] }", "Start with the table"),
        ("{ key = 'model.demand_scal', values = [1] }", "Did you mean 'demand_scale'"),
        ("{ key = 'classes.truck.pce', values = [1] }", "class 'truck'"),
        ("{ key = 'classes.demand', values = ['absent.csv'] }", "absent.csv"),
        ("{ where = {}, set = 'toll', values = [1] }", "sweep 1: no class weighs"),
        ("{ close_each = { link_type = 'bridge' } }", "No link has"),
        ("{ close_each = {}, by = 'lane' }", "Did you mean 'lanes'"),
        ("{ close_each = {} }, { close_each = {}, name = 'x' }", "only one sweep"),
        (
            "{ where = {}, set = 'alpha', values = [1] }, { where = {}, set = 'alpha', values = [2] }",
            "Set `name`",
        ),
    ],
)
def test_a_faulty_sweep_is_refused(study, sweep, cause):
    with pytest.raises(tca.InputError, match=cause):
        run(study, study.change(f"sweep = [{sweep}]"))


def test_the_example_study_shows_what_its_files_say(tmp_path):
    table = tca.run_batch(sorted(EXAMPLES.glob("*.toml")), tmp_path).set_index("case")
    assert set(table["status"]) == {"converged"}
    assert table.loc["braess-after", "vehicle_time_change"] == pytest.approx(6 * (92 - 83))
    assert table.loc["growth", "assigned_demand"] == pytest.approx(
        1.2 * table.loc["today", "assigned_demand"]
    )

    def on_the_bridge(case):
        return tca.read_result(tmp_path / case).links.query("name == 'Old Bridge'")["flow"].sum()

    assert 0 == on_the_bridge("bridge-closed") < on_the_bridge("toll") < on_the_bridge("today")
    warm_started = table.loc["critical-links/closed=Old-Bridge", "objective"]
    assert warm_started == pytest.approx(table.loc["bridge-closed", "objective"], rel=1e-7)
    assert sorted(table["rank"].dropna()) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "settings",
    [
        "solver = { method = 'biconjugate-frank-wolfe', gap = 1e-4 }",
        "model.route_choice = { model = 'logit', theta = 0.5 }",
        "model.elastic = { function = 'power', elasticity = -0.5 }",
    ],
)
def test_a_ranked_closure_equals_the_same_closure_on_its_own(study, settings):
    start = f"base = '{EXAMPLES / 'today.toml'}'\n{settings}\n"
    ranked = study.write("ranked.toml", start + "sweep = [{ close_each.name = 'Old Bridge', by = 'name' }]")
    alone = study.write("alone.toml", start + "edits = [{ where.name = 'Old Bridge', close = true }]")
    run(study, ranked, alone)
    first, second = (tca.read_result(study.out / case) for case in ("ranked/closed=Old-Bridge", "alone"))
    slack = sum((run.relative_gap + 1e-12) * run.summary["vehicle_time"] for run in (first, second))
    assert first.objective == pytest.approx(second.objective, abs=2 * slack)  # the gap bounds the excess
    assert first.warnings == second.warnings


def test_files_of_one_name_in_two_folders_are_both_watched(study):
    study.write("nodes/links.csv", "node_id,x,y\n1,0,0\n2,1,0\n")
    file = study.change("network.nodes = 'nodes/links.csv'")
    run(study, file)
    (study.folder / "links.csv").write_text((study.folder / "links.csv").read_text().replace(",20,", ",15,"))
    assert run(study, file).loc["case", "vehicle_time"] == pytest.approx(300 * 180 / 7)


def test_a_file_that_is_named_twice_runs_once(study):
    assert run(study, study.today, study.folder / ".." / study.folder.name / "today.toml").index == ["today"]


def test_an_option_cannot_fix_what_a_sweep_varies(study):
    file = study.change("sweep = [{ key = 'solver.gap', values = [0.1, 0.01] }]")
    with pytest.raises(tca.InputError, match="sweep 1 varies gap, which the options fix"):
        run(study, file, gap=1e-9)
    assert len(run(study, file, max_iterations=50)) == 2


def test_links_are_not_grouped_by_their_shape(study):
    sweep = "sweep = [{ close_each = {}, by = 'geometry' }]"
    with pytest.raises(tca.InputError, match="neither text nor numbers"):
        run(study, study.change(f"network.links = '{EXAMPLES.parent / 'networks/town/links.csv'}'\n{sweep}"))


def test_a_change_that_the_gaps_could_hide_is_a_warning(study):
    files = [study.today, study.change("model.demand_scale = 1.001", "more")]
    with pytest.warns(tca.InputWarning, match="too loose to trust the change in vehicle time of more"):
        run(study, *files, gap=0.6)
    assert loose_gaps(tca.run_batch(files, study.out)) == []


def test_a_case_cannot_read_what_the_same_batch_replaces(study):
    skimmed = study.change("outputs.skims = true", "skimmed")
    elastic = "function = 'power', elasticity = -1, reference_cost = 'runs/skimmed'"
    later = study.change(f"model.elastic = {{ {elastic} }}")
    run(study, skimmed)
    assert run(study, skimmed, later)["reused"].tolist() == [True, False]
    study.write("demand.csv", "origin,destination,trips\n1,2,400\n")
    with pytest.raises(tca.InputError, match="Run skimmed first"):
        run(study, skimmed, later)


def test_a_failed_case_says_that_its_folder_is_out_of_date(study):
    run(study, study.closing("a"))
    table = run(study, study.closing(["a", "b"]), study.today)
    assert table.loc["closed", "error"].endswith("Its folder still holds an earlier run.")


def test_an_empty_address_is_not_taken_for_this_machine(study):
    with pytest.raises(tca.InputError, match="address is empty"):
        run(study, study.today, scheduler="")


def test_with_elastic_demand_the_closure_that_loses_most_trips_ranks_first(study):
    """Of 700 − 20 × cost trips, 100 remain on b alone, at 30 minutes, and 166.7 on a alone, at 26.7."""
    elastic = "model.elastic = { function = 'linear', intercept = 700, slope = 20 }"
    table = run(study, study.change(f"{elastic}\nsweep = [{{ close_each = {{}} }}]")).dropna(subset="rank")
    assert table["closed"].tolist() == ["a", "b"]
    assert table["elastic_change"].tolist() == pytest.approx([100 - 300, 500 / 3 - 300])
    assert table["vehicle_time"].tolist() == pytest.approx([3000, 40_000 / 9])
