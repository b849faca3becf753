import pandas as pd
import pytest


@pytest.fixture
def compare(cli, two_roads, tmp_path):
    return lambda *options: cli("compare", *two_roads, "--out", tmp_path / "race", *options)


def test_a_race_prints_a_table_and_writes_the_histories_and_their_plot(compare, tmp_path):
    names = ["truncated-newton", "frank-wolfe", "frank-wolfe:armijo"]
    status, printed, log = compare("--methods", ",".join(names))
    assert status == 0
    assert [line.split()[:2] for line in printed.splitlines()[1:4]] == [[name, "converged"] for name in names]
    assert "frank-wolfe:armijo: iteration" in log
    histories = pd.read_csv(tmp_path / "race" / "convergence.csv").groupby("method", sort=False)
    assert list(histories.groups) == names
    assert list(histories["objective"].first()) == [7500] * 3
    standings = pd.read_csv(tmp_path / "race" / "methods.csv")
    assert list(standings["objective"]) == pytest.approx([6500] * 3)
    assert list(standings["oracle_calls"]) == list(histories["oracle_calls"].last())
    assert (tmp_path / "race" / "convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_method_that_stops_short_is_marked(compare, tmp_path):
    assert compare("--methods", "msa", "--methods", "frank-wolfe", "--max-iterations", 1).status == 3
    assert list(pd.read_csv(tmp_path / "race" / "methods.csv")["converged"]) == [False, True]


@pytest.mark.parametrize("methods", ["msa,frank-wolf", "msa,frank-wolfe:relaxation", "msa,msa:fast", ""])
def test_a_bad_method_is_found_before_any_is_run(compare, tmp_path, methods):
    status, _, log = compare("--methods", methods)
    assert status == 2
    assert "iteration " not in log
    assert not (tmp_path / "race").exists()


def test_a_race_does_not_replace_a_run(cli, compare, two_roads, tmp_path):
    cli("assign", *two_roads, "--out", tmp_path / "race")
    status, _, log = compare("--methods", "msa")
    assert status == 2
    assert "would overwrite convergence.csv" in log
