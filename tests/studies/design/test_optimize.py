"""What `optimize` refuses, what it saves, and how it stops."""

import shutil
import signal
import tomllib

import pandas as pd
import pytest

import traffic_ca as tca
from traffic_ca.cli import main
from traffic_ca.scenario.toml_writing import as_toml
from traffic_ca.studies.design import api
from traffic_ca.studies.design.objective import Objective

TOLL = "[[design]]\nwhere.link_id = 'a'\nchange = 'toll'\nmax = 10\n"
WIDEN = "[[design]]\nchange = 'capacity'\nmax = 100\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"case.toml has no \[\[design\]\] table"),
        ("[design]\nmax = 1", r"line 2: write \[\[design\]\]"),
        ("[[design]]\nchange = 'toll'", "line 2: design needs the key 'max'"),
        (WIDEN.replace("100", "inf"), "line 4: design.max is Infinity"),
        (WIDEN.replace("100", "-5"), "line 4: max is -5, which is below the min of 0"),
        (WIDEN.replace("capacity", "lanes"), "line 3: There is no change 'lanes'"),
        (WIDEN + "min = -100", "line 5: .* could get a capacity of 0"),
        (WIDEN + "cost = -1", "line 5: cost is -1"),
        (WIDEN + "cost = 'lenght'", "line 5: .* Did you mean 'length'"),
        (WIDEN + "cost = 'link_type'", "line 5: .* has a link_type of 'local'.* 1 more"),
        (WIDEN + "cost_power = 0", "line 5: cost_power is 0"),
        (WIDEN + "cost = 1\ncost_power = 400", "line 4: the investment at this bound is too large"),
        (WIDEN + "by = 'road'", "line 5: The links have no column 'road'"),
        (WIDEN + "where.link_id = 'c'", "line 5: No link has link_id = 'c'"),
        (WIDEN + WIDEN, r"line 5: an earlier \[\[design\]\] changes the capacity"),
        (TOLL + "min = -6", "line 6: .* a credit that outweighs its time"),
        (TOLL + "[[classes]]\ntoll_weight = 0", "line 4: no class weighs 'toll'"),
        (TOLL + "[[edits]]\nwhere.link_id = 'a'\nclose = true", "line 3: .* all closed"),
        (TOLL + "[model]\nobjective = 'system'", "line 4: .* not supported with the system optimum"),
        (TOLL + "[model]\nroute_choice = { model = 'logit', theta = 1 }", "not supported with logit"),
        (TOLL + "[optimize]\nstarts = 0", "case.toml: starts is 0"),
        (TOLL + "[[sweep]]\nclose_each = {}", "has a sweep"),
    ],
)
def test_bad_input_is_refused_before_any_solve(study, text, message):
    with pytest.raises(tca.InputError, match=message):
        api.DesignStudy.of(study.change(text), {})


def test_a_fault_in_a_base_s_design_names_the_base(study):
    study.change(WIDEN + "cost = -1")
    with pytest.raises(tca.InputError, match=r"case\.toml line 5"):
        tca.optimize(study.write("child.toml", "base = 'case.toml'"))


def test_run_leaves_the_design_aside_and_says_so(study):
    result = tca.run_scenario(study.change(TOLL))
    assert result.summary["vehicle_time"] == pytest.approx(9000)
    assert any("[[design]] aside" in warning for warning in result.warnings)


def test_the_saved_scenario_repeats_the_run_from_anywhere(study, capsys):
    """The road is two-way, its id needs escapes, and each direction gets an amount of its own."""
    name = '=a"\\ <b>é'
    links = pd.read_csv(study.folder / "links.csv").assign(link_id=[name, "007"], directed=False)
    links.to_csv(study.folder / "links.csv", index=False)
    study.write("demand.csv", "origin,destination,trips\n1,2,300\n2,1,200\n")
    file = study.change(
        "[[edits]]\nwhere = {}\nscale.capacity = 0.5\n" + WIDEN + "cost = 0.2\ncost_power = 2"
    )
    with pytest.raises(SystemExit) as ending:
        main(["optimize", str(file), "--out", str(study.out), "--starts", "2"])
    printed = capsys.readouterr()
    assert ending.value.code == 0 and "start 2 of 2" in printed.err and "may exist" in printed.out

    (study.folder / "far").mkdir()
    moved = shutil.move(study.out, study.folder / "far")
    saved, again = tca.read_result(moved), tca.run_scenario(f"{moved}/design.toml")
    assert saved.design["added"].nunique() == 4 and set(saved.design["link_id"]) == {name, "007"}
    assert saved.design["after"].tolist() == again.links["capacity"].tolist()
    assert saved.links["flow"].tolist() == again.links["flow"].tolist()
    assert saved.summary["scenario"]["fingerprint"] == again.summary["scenario"]["fingerprint"]
    saved.save(study.out)
    assert (study.out / "design.toml").is_file()
    saved.report(study.out / "report.html")
    page = (study.out / "report.html").read_text(encoding="utf-8")
    assert "What each start reached" in page and "<b>é" not in page


def test_any_text_comes_back_from_toml():
    text = "".join(map(chr, range(200))) + '😀"""\n[x]'
    content = {"a": 1, "t": {text: [text, 1e-11, True], "in": {"a.b": {}}}, "rows": [{"k": 2.0}, {}]}
    assert tomllib.loads(as_toml(content)) == content


def test_ctrl_c_keeps_the_best_so_far(study):
    seen = []

    def progress(row):
        seen.append(row["objective"])
        if row["start"] == "2" and not row["stop_reason"]:
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(tca.ConvergenceWarning, match="cut short"):
        result = tca.optimize(study.change(TOLL), progress=progress)
    found = result.summary["design"]
    assert [each["stop_reason"] for each in found["starts"]] == ["converged", "interrupted"]
    assert result.converged and found["objective"] == pytest.approx(min(seen))


def test_with_no_time_the_least_change_is_saved(study):
    with pytest.raises(SystemExit) as ending:
        main(["optimize", str(study.change(TOLL + "min = 1")), "-o", str(study.out), "--max-seconds", "0"])
    result = tca.read_result(study.out)
    assert (ending.value.code, result.summary["design"]["stop_reason"]) == (3, "max_seconds")
    assert result.converged and result.summary["vehicle_time"] == pytest.approx(8920)
    result.report(study.out / "report.html")
    assert "win 64.0% of the gap" in (study.out / "report.html").read_text(encoding="utf-8")


def test_elastic_demand_responds_to_the_design_from_today_s_costs(study):
    elastic = "[model]\nelastic = { function = 'power', elasticity = -0.5 }\n"
    result = tca.optimize(study.change(elastic + TOLL), starts=2)
    found = result.summary["design"]
    assert result.summary["elastic_change"] < -10 and found["share_of_gap_won"] is None
    assert found["objective"] == pytest.approx(found["starts"][-1]["objective"])
    assert any("trips are given up" in warning for warning in result.warnings)


def test_a_cluster_gives_the_same_design(study):
    distributed = pytest.importorskip("distributed")
    file = study.change(WIDEN + "cost = 0.2\ncost_power = 2\n[optimize]\nstarts = 3\nseed = 5")
    local, rows = tca.optimize(file), []
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **on_loopback) as cluster:
        shared = tca.optimize(file, scheduler=cluster.scheduler_address, progress=rows.append)
    assert shared.summary["design"] == local.summary["design"]
    assert {row["start"] for row in rows if not row["stop_reason"]} == {"refinement"}


def test_a_start_that_fails_does_not_end_the_search(study, monkeypatch):
    gradient = Objective.gradient

    def failing_at_the_bound(self, trial):
        if trial.design[0] == 10:
            raise ArithmeticError
        return gradient(self, trial)

    monkeypatch.setattr(Objective, "gradient", failing_at_the_bound)
    result = tca.optimize(study.change(TOLL), starts=3)
    found = result.summary["design"]
    assert [each["stop_reason"] for each in found["starts"][-2:]] == ["failed", "converged"]
    assert found["objective"] == pytest.approx(8875) and any("no further" in w for w in result.warnings)


def test_a_saved_design_that_is_the_input_is_not_replaced(study, capsys):
    tca.optimize(study.change(TOLL), starts=1).save(study.out)
    file = study.write("again.toml", "base = 'runs/design.toml'\n" + WIDEN)
    with pytest.raises(SystemExit) as ending:
        main(["optimize", str(file), "--out", str(study.out)])
    assert ending.value.code == 2 and "is an input" in capsys.readouterr().err
