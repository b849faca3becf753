"""Each option of `assign` reaches the answer that arithmetic gives."""

import json

import geopandas
import pandas as pd
import pytest

import traffic_ca as tca

HEADER = "link_id,from_node,to_node,free_flow_time,capacity,alpha\n"
DETOUR = HEADER + "1,1,3,10,1,0\n2,1,4,5,1,0\n3,4,3,6,1,0\n4,3,2,1,1,0\n5,3,5,1,1,0\n6,5,3,1,1,0\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def assign(cli, two_roads, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *options: cli("assign", *two_roads, "--out", out, *options)


def column(out, name="flow", file="links.csv"):
    return pytest.approx(list(pd.read_csv(out / file)[name]), abs=1e-2)


def summary(out):
    return json.loads((out / "summary.json").read_bytes())


def test_a_run_writes_the_equilibrium_and_says_so(assign, out):
    status, printed, log = assign()
    assert status == 0
    assert list(pd.read_csv(out / "links.csv"))[:7] == [
        "link_id",
        "from_node",
        "to_node",
        "flow",
        "time",
        "cost",
        "volume_capacity",
    ]
    assert (column(out), column(out, "time")) == ([200, 100], [30, 30])
    assert (
        (out / "convergence.csv")
        .read_text()
        .startswith("iteration,seconds,relative_gap,objective,lower_bound,step,oracle_calls\n0,")
    )
    assert summary(out)["objective"] == pytest.approx(6500)
    for words in ("Converged", "300 assigned", "9,000 minutes", "6,500", str(out)):
        assert words in printed
    assert "iteration    0   gap 5.00e-01" in log
    assert not {"\r", "\x1b"} & set(printed + log)


def test_quiet_drops_the_progress(assign):
    assert assign("--quiet").err == ""


@pytest.mark.parametrize(
    ("limit", "reason"), [("--max-iterations=0", "max_iterations"), ("--max-seconds=1e-9", "max_seconds")]
)
def test_a_limit_saves_the_flows_so_far_marked_as_not_converged(assign, out, limit, reason):
    status, printed, _ = assign("--method", "frank-wolfe", limit)
    assert status == 3
    assert (column(out), column(out, "time")) == ([300, 0], [40, 20])
    assert [summary(out)[key] for key in ("converged", "stop_reason", "relative_gap")] == [False, reason, 0.5]
    assert f"Not converged: stopped at {limit.partition('=')[0]}" in printed


@pytest.mark.parametrize(
    ("options", "flows"),
    [
        (["--objective", "system"], [175, 125]),
        (["--distance-weight", 2.5], [175, 125]),
        (["--column", "toll=length", "--toll-weight", 2.5], [175, 125]),
        (["--period-hours", 2], [250, 50]),
        (["--gap", 0.6], [300, 0]),
        (["--threads", 1], [200, 100]),
    ],
)
def test_an_option_changes_the_problem(assign, out, options, flows):
    assert assign(*options).status == 0
    assert column(out) == flows


@pytest.mark.parametrize(
    ("options", "step"),
    [
        (["--step", "exact"], 1 / 3),
        (["--step", "divergent"], 1 / 2),
        (["--step", "armijo", "--armijo-alpha", 0.5, "--armijo-beta", 0.3], 0.3),
        (["--step", "armijo", "--armijo-alpha", 0.6, "--armijo-beta", 0.3], 0.09),
    ],
)
def test_the_step_rule_and_its_parameters_are_used(assign, out, options, step):
    """Along the first direction, the objective changes by 9000ℓ² − 6000ℓ."""
    assign("--method", "frank-wolfe", "--max-iterations", 1, *options)
    assert column(out) == [300 * (1 - step), 300 * step]


def test_a_warm_start_from_the_folder_that_is_being_replaced(assign, out):
    assign()
    assert assign("--warm-start", out).status == 0
    assert (summary(out)["iterations"], column(out)) == (0, [200, 100])


def test_skims_select_link_and_counts(assign, out, tmp_path):
    (tmp_path / "counts.csv").write_text("link_id;count\na;150,5\nb;100\n")
    assert assign("--skims", "--select-link", "a", "--counts", "counts.csv").status == 0
    result = tca.read_result(out)
    assert result.skims["cost"].loc[1, 2] == pytest.approx(30)
    assert result.selected_trips["links"].loc[1, 2] == pytest.approx(200)
    assert column(out, "select_links") == [200, 0]
    assert column(out, "difference", "counts.csv") == [49.5, 0]


@pytest.mark.parametrize(("mode", "flows"), [("any", [200, 100]), ("all", [0, 0])])
def test_a_set_of_selected_links(assign, out, mode, flows):
    assign("--select-link", "a, b", "--select-mode", mode)
    assert column(out, "select_links") == flows


@pytest.mark.parametrize(
    ("u_turns", "flows"),
    [
        ("allow", [300, 0, 0, 300, 300, 300]),
        ("ban", [0, 300, 300, 300, 0, 0]),
        ("5", [0, 300, 300, 300, 0, 0]),
    ],
)
def test_turns_and_u_turns(assign, two_roads, out, tmp_path, u_turns, flows):
    """With 1→3→2 banned, a U-turn at node 5 costs 13 in all, and the way round by node 4 costs 14."""
    two_roads[0].write_text(DETOUR.replace("3,4,3,6", "3,4,3,8"))
    (tmp_path / "bans.csv").write_text("from_node,via_node,to_node,banned\n1,3,2,yes\n")
    assert assign("--turns", "bans.csv", "--u-turns", u_turns).status == 0
    assert column(out) == flows


@pytest.mark.parametrize("nodes", ["3", "all"])
def test_turning_flows(assign, two_roads, out, nodes):
    two_roads[0].write_text(DETOUR)
    assign("--turn-flows", nodes)
    turns = pd.read_csv(out / "turns.csv").query("flow > 0")
    assert turns[["from_link", "to_link", "flow"]].to_numpy().tolist() == [[1, 4, 300]]


@pytest.mark.parametrize(
    ("flag", "flows"), [("--block-zones", [0, 0, 300, 300]), ("--no-block-zones", [300, 300, 0, 0])]
)
def test_blocked_zones(assign, two_roads, out, flag, flows):
    two_roads[0].write_text(HEADER + "1,1,3,1,1,0\n2,3,2,1,1,0\n3,1,4,5,1,0\n4,4,2,5,1,0\n")
    two_roads[1].write_text("origin,destination,trips\n1,2,300\n3,3,1\n")
    assign(flag)
    assert column(out) == flows


def test_every_trip_is_accounted_for(assign, two_roads, out):
    two_roads[1].write_text("origin,destination,trips\n1,2,300\n2,1,40\n1,1,7.5\n")
    refusal = assign()
    assert (refusal.status, out.exists()) == (2, False)
    assert "--unreachable skip" in refusal.err
    assert "300 assigned, 7.5 within a zone, 40 with no route" in assign("--unreachable", "skip").out
    assert summary(out)["total_demand"] == 347.5


def test_nodes_and_a_crs_give_a_layer(assign, out, tmp_path):
    (tmp_path / "nodes.csv").write_text("node_id,x,y\n1,500000,0\n2,503000,0\n")
    assign("--nodes", "nodes.csv", "--crs", "EPSG:32631")
    layer = geopandas.read_file(out / "links.gpkg")
    assert (layer.crs, list(layer.length), list(layer["flow"].round())) == (
        "EPSG:32631",
        [3000, 3000],
        [200, 100],
    )


def test_a_warning_is_printed_once_and_saved(assign, two_roads, out):
    two_roads[1].write_text("origin,destination,trips\n1,2,100\n1,2,200\n")
    log = assign().err
    [warning] = summary(out)["warnings"]
    assert log.count(warning) == log.count("warning: ") == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--method", "frank-wolf"], "Did you mean 'frank-wolfe'"),
        (["--method", "frank-wolfe", "--step", "relaxation"], "strongly monotone"),
        (["--step", "armiho"], "Did you mean 'armijo'"),
        (["--step", "armijo", "--armijo-alpha", 2], "between 0 and 1"),
        (["--gap", -1], "gap"),
        (["--gap", "nan"], "gap"),
        (["--gap", "tight"], "Invalid value"),
        (["--max-iterations", -1], "iterations"),
        (["--max-seconds", -1], "seconds"),
        (["--threads", -2], "threads"),
        (["--toll-weight", "inf"], "toll"),
        (["--objective", "social"], "social"),
        (["--select-link", "a,zz"], "zz"),
        (["--select-link", ","], "--select-link is empty"),
        (["--select-mode", "all"], "--select-link"),
        (["--turn-flows", "99"], "99"),
        (["--u-turns", "never"], "never"),
        (["--column", "capacity"], "NAME=VALUE"),
        (["--column", "capacity=CAP_PM"], "CAP_PM"),
        (["--nodes", "absent.csv"], "absent.csv"),
        (["--counts", "absent.csv"], "absent.csv"),
        (["--warm-start", "input"], "not the folder of a run"),
        (["--time-unit", "fortnights"], "fortnights"),
        (["--encoding", "klingon"], "klingon"),
        (["--no-such-option"], "no-such-option"),
    ],
)
def test_a_bad_option_is_refused_with_nothing_written(assign, tmp_path, options, words):
    status, printed, log = assign(*options)
    assert (status, printed) == (2, "")
    assert words in log
    assert [path.name for path in tmp_path.iterdir()] == ["input"]


def test_the_faults_of_both_files_come_at_once_and_leave_the_earlier_run(assign, two_roads, out):
    assign()
    two_roads[0].write_text(two_roads[0].read_text().replace("20,200", "20,-200"))
    two_roads[1].write_text("origin,destination,trips\n1,2,[bold]many[/red]\n")
    status, _, log = assign()
    assert status == 2
    for words in ("links.csv line 3", "-200", "demand.csv line 2", "[bold]many[/red]"):
        assert words in log
    assert column(out) == [200, 100]


def test_a_rerun_drops_stale_outputs_and_keeps_the_users_files(cli, assign, out):
    assign("--skims")
    assert cli("report", out).status == 0
    (out / "notes.txt").write_text("mine")
    assign("--objective", "system")
    assert column(out) == [175, 125]
    assert {"skims.omx", "report.html", "notes.txt"} & {file.name for file in out.iterdir()} == {"notes.txt"}


@pytest.mark.parametrize(
    ("place", "words"), [(".", "would overwrite links.csv"), ("links.csv/out", "is a file")]
)
def test_a_bad_out_is_found_before_solving(cli, two_roads, place, words):
    before = two_roads[0].read_text()
    status, _, log = cli("assign", *two_roads, "--out", two_roads[0].parent / place)
    assert status == 2
    assert words in log
    assert "iteration" not in log
    assert two_roads[0].read_text() == before


def test_an_input_inside_the_run_folder_is_safe(assign, out):
    assign()
    (out / "counts.csv").write_text("link_id,count\na,1\n")
    status, _, log = assign("--counts", out / "counts.csv")
    assert (status, "iteration" in log) == (2, False)
    assert (out / "counts.csv").read_text() == "link_id,count\na,1\n"
