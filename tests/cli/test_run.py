import json

import pytest

from tests.scenario import studies


@pytest.fixture
def study(tmp_path):
    return studies.two_roads(tmp_path)


def test_results_go_to_the_file_s_stem(cli, study):
    status, out, _ = cli("run", study.today, "--out", study.out)
    assert (status, out.startswith("Converged")) == (0, True)
    assert json.loads((study.out / "today" / "summary.json").read_text())["objective"] == pytest.approx(6500)
    assert "Unchanged" in cli("run", study.today, "--out", study.out).err
    assert "Unchanged" not in cli("run", study.today, "--out", study.out, "--force").err


def test_flags_override_the_file_and_stopping_short_exits_3(cli, study):
    flags = ["--method", "frank-wolfe", "--max-iterations", "0"]
    assert cli("run", study.today, "--out", study.out, *flags).status == 3
    summary = json.loads((study.out / "today" / "summary.json").read_text())
    assert (summary["converged"], summary["relative_gap"]) == (False, pytest.approx(0.5))


def test_a_lone_case_that_cuts_trips_off_exits_2_and_writes_nothing(cli, study):
    status, _, err = cli("run", study.closing(["a", "b"]), "--out", study.out)
    assert (status, "1 → 2" in err, "300" in err, study.out.exists()) == (2, True, True, False)


def test_a_failed_case_in_a_batch_exits_1_after_the_others(cli, study):
    files = [study.closing(["a", "b"], "both"), study.today, study.closing("a")]
    status, out, err = cli("run", *files, "--out", study.out)
    assert (status, "error: both:" in err) == (1, True)
    rows = [line.split()[:4] for line in out.splitlines()[1:4]]
    assert rows == [
        ["both", "failed"],
        ["today", "converged", "9,000.00", "0"],
        ["closed", "converged", "15,000.00", "+6,000.00"],
    ]


def test_an_unwritable_folder_is_found_before_solving(cli, study):
    status, _, err = cli("run", study.today, "--out", study.today / "runs")
    assert (status, "iteration" in err) == (2, False)


def test_a_run_s_folder_repeats_it(cli, study):
    cli("run", study.closing("a"), "--out", study.out)
    assert cli("run", study.out / "closed", "--out", study.folder / "again").status == 0
    first, again = (folder / "closed" / "links.csv" for folder in (study.out, study.folder / "again"))
    assert first.read_bytes() == again.read_bytes()


@pytest.mark.parametrize("command", ["assign", "compare", "run"])
def test_doubts_are_printed_once_and_before_the_solve(cli, study, command):
    with (study.folder / "links.csv").open("a") as links:
        links.write("spur,2,3,1,100,1,1,1,local,1\n")
    files = [study.folder / "links.csv", study.folder / "demand.csv"]
    arguments = {
        "assign": files,
        "compare": [*files, "--methods", "frank-wolfe,truncated-newton"],
        "run": [study.today, study.closing("a")],
    }
    log = cli(command, *arguments[command], "--out", study.out).err
    assert log.count("dead end") == 1
    assert log.index("dead end") < log.index("iteration")


def test_the_closing_lines_account_for_elastic_demand_and_counts(cli, study):
    study.write("counts.csv", "link_id,count\na,167\nb,200\n")
    elastic = "model.elastic = { function = 'linear', intercept = 500, slope = 10 }"
    printed = cli("run", study.change(f"{elastic}\noutputs.counts = 'counts.csv'"), "--out", study.out).out
    assert "233.33 assigned, 66.67 lost through elastic demand" in printed
    assert "50% of 2 have a GEH under 5" in printed
