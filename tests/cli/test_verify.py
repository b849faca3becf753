import json

import pytest


@pytest.fixture
def verify(cli, two_roads, tmp_path):
    def run(a, b, *options):
        (tmp_path / "flows.csv").write_text(f"link_id,flow\nb,{b}\na,{a}\n")
        return cli("verify", *two_roads, tmp_path / "flows.csv", *options)

    return run


def test_the_equilibrium_passes(verify):
    status, printed, _ = verify(200, 100)
    assert status == 0
    assert printed.startswith("The flows conserve the demand, and meet the gap of 1e-06.")
    assert "6,500" in printed


def test_a_loose_gap_fails_unless_it_is_allowed(verify):
    status, printed, _ = verify(300, 0, "--json")
    found = json.loads(printed)
    assert status == 3
    assert [found[key] for key in ("relative_gap", "objective", "conserves_demand", "meets_gap")] == [
        0.5,
        7500,
        True,
        False,
    ]
    assert verify(300, 0, "--gap", 0.5).status == 0


def test_lost_trips_fail_whatever_the_gap(verify):
    status, printed, _ = verify(150, 50, "--gap", 1)
    assert status == 3
    assert "do not conserve" in printed


@pytest.mark.parametrize("options", [["--objective", "system"], ["--distance-weight", 2.5]])
def test_the_model_options_apply(verify, options):
    assert (verify(175, 125).status, verify(175, 125, *options).status) == (3, 0)


def test_our_own_links_csv_has_the_gap_that_we_reported(cli, two_roads, tmp_path):
    cli("assign", *two_roads, "--out", tmp_path / "run", "--method", "msa", "--max-iterations", 1)
    reported = json.loads((tmp_path / "run" / "summary.json").read_bytes())["relative_gap"]
    found = json.loads(cli("verify", *two_roads, tmp_path / "run" / "links.csv", "--json").out)
    assert found["relative_gap"] == pytest.approx(reported, rel=1e-12)
    assert reported > 0.01


def test_the_decimal_mark_applies_to_the_flows_too(cli, two_roads, tmp_path):
    (tmp_path / "flows.csv").write_text("link_id;flow\na;200,000\nb;100,000\n")
    statuses = [cli("verify", *two_roads, tmp_path / "flows.csv", "--decimal", mark).status for mark in ",."]
    assert statuses == [0, 3]


def test_a_benchmark_supplies_its_own_demand(cli, data):
    flows = data / "tntp" / "SiouxFalls" / "SiouxFalls_flow.tntp"
    status, printed, _ = cli("verify", "SiouxFalls", flows, "--json", "--gap", 1e-12)
    assert status == 0
    assert json.loads(printed)["objective"] == pytest.approx(4231335.28710744, rel=1e-12)


@pytest.mark.parametrize(
    "arguments", [(-1, 301), ("many", 100), (200, 100, "--gap", -1), (200, 100, "extra.csv")]
)
def test_bad_input_is_refused(verify, arguments):
    status, printed, log = verify(*arguments)
    assert (status, printed) == (2, "")
    assert log.startswith("error: ")
