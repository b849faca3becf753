import re
import shlex
from pathlib import Path

import pytest

import traffic_ca as tca
from traffic_ca.scenario.examples import write_study

PAGE = (Path(__file__).parents[2] / "docs" / "estimation.md").read_text(encoding="utf-8")


@pytest.fixture
def counts(tmp_path):
    (tmp_path / "counts.csv").write_text("link_id,count,held_out\na,250,\nb,150,1\n")
    return tmp_path / "counts.csv"


def test_it_writes_a_run_of_the_adjusted_matrix(cli, two_roads, counts, tmp_path):
    run = tmp_path / "run"
    status, out, err = cli("estimate", *two_roads, "--counts", counts, "--prior-weight", 1e-6, "--out", run)
    assert (status, "trial   1" in err, "held-out counts" in out) == (0, True, True)
    assert tca.read_demand(run / "demand.omx").total == pytest.approx(400, rel=1e-3)
    assert list(tca.read_result(run).counts["modelled_before"]) == pytest.approx([200, 100], rel=1e-4)
    assert cli("report", run).status == 0
    page = (run / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("1 held out", "slope 1.333", "0.98–1.02, above 0.95"))


def test_a_limit_saves_the_best_so_far_with_its_own_status(cli, two_roads, counts, tmp_path):
    outcome = cli("estimate", *two_roads, "--counts", counts, "--max-equilibria", 2, "-o", tmp_path / "run")
    assert (outcome.status, "stopped early (max_equilibria)" in outcome.err) == (3, True)
    assert tca.read_result(tmp_path / "run").demand.total > 300


def test_counts_are_needed(cli, two_roads, tmp_path):
    status, _, err = cli("estimate", *two_roads, "--out", tmp_path / "run")
    assert (status, "--counts FILE" in err, (tmp_path / "run").exists()) == (2, True, False)


def test_flags_override_a_scenario_but_do_not_read_its_network(cli, two_roads, counts, tmp_path):
    file = tmp_path / "base.toml"
    file.write_text(
        '[network]\nlinks = "input/links.csv"\n[[classes]]\ndemand = "input/demand.csv"\n'
        "[estimation]\nprior_weight = 5\ncell_slope = 0.5\n"
    )
    common = "estimate", file, "--counts", counts, "--out", tmp_path / "run"
    assert cli(*common, "--prior-weight", 2).status == 0
    options = tca.read_result(tmp_path / "run").summary["estimation"]["options"]
    assert (options["prior_weight"], options["cell_slope"]) == (2, 0.5)
    status, _, err = cli(*common, "--period-hours", 2)
    assert (status, "Leave out --period-hours" in err) == (2, True)


@pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")
def test_the_page_s_examples_run_and_the_matrix_serves_a_later_scenario(cli, tmp_path, monkeypatch):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    for line in re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].splitlines():
        assert cli(*shlex.split(line)[1:]).status == 0
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["fitted"]["after"]["percent_rmse"] < names["fitted"]["before"]["percent_rmse"] / 2

    estimated = tca.read_result("runs/estimated")
    assert set(estimated.summary["estimation"]) <= set(re.findall(r"`(\w+)`", PAGE))
    later = 'base = "scenarios/today.toml"\n[[classes]]\ndemand = "runs/estimated/demand.omx"\n'
    Path("later.toml").write_text(later)
    flows = tca.run_scenario("later.toml").links.flow
    assert list(flows) == pytest.approx(list(estimated.links.flow), abs=0.1)
