import json

import geopandas as gpd
import pandas as pd
import pytest

from tests.report.samples import BRAESS, solved


def test_braess_added_link_raises_everyones_time_from_83_to_92(cli, tmp_path):
    for name in ("braess", "braess_added"):
        files = [BRAESS / f"{name}_net.tntp", BRAESS / "braess_trips.tntp"]
        nodes = ["--nodes", BRAESS / "braess_node.tntp"]
        assert cli("assign", *files, *nodes, "--gap", 1e-12, "--out", tmp_path / name).status == 0
    out = tmp_path / "diff"
    status, printed, err = cli("diff", tmp_path / "braess", tmp_path / "braess_added", "--out", out)
    assert (status, err) == (0, "")

    summary = json.loads((out / "summary.json").read_text())
    assert (summary["mean_trip_time_a"], summary["mean_trip_time_b"]) == pytest.approx((83, 92))
    links = pd.read_csv(out / "links.csv").set_index(["from_node", "to_node"])
    for route in [(1, 3), (3, 2)], [(1, 4), (4, 2)]:
        assert (links.time_a[route].sum(), links.time_b[route].sum()) == pytest.approx((83, 92))
    assert links.time_b[[(1, 3), (3, 4), (4, 2)]].sum() == pytest.approx(92)
    assert list(gpd.read_file(out / "links.gpkg").flow_change) == pytest.approx([1, -1, -1, 1, 2])
    assert printed.splitlines()[1].split()[-4:] == ["83", "92", "+9", "+10.8%"]
    assert "83 → 92 minutes" in (out / "report.html").read_text("utf-8")


def test_a_loose_gap_is_printed(cli, tmp_path):
    solved().save(tmp_path / "tight")
    solved(method="frank-wolfe", max_iterations=0).save(tmp_path / "loose")
    status, _, err = cli("diff", tmp_path / "tight", tmp_path / "loose", "--out", tmp_path / "diff")
    assert status == 0
    assert "warning: The gap of loose, 5.0e-01, is too loose" in err


def test_bad_folders_are_refused_and_nothing_is_written(cli, tmp_path):
    run, out = tmp_path / "run", tmp_path / "out"
    solved().save(run)
    before = (run / "links.csv").read_bytes()
    for arguments, cause in [
        ((run, tmp_path / "nowhere", "--out", out), "does not exist"),
        ((run, tmp_path, "--out", out), "not the folder of a run"),
        ((run, run, "--out", out, "--background", run / "links.csv"), "not a GeoPackage"),
        ((run, run, "--out", run), "would overwrite"),
    ]:
        status, _, err = cli("diff", *arguments)
        assert (status, cause in err) == (2, True), err
    assert not out.exists()
    assert (run / "links.csv").read_bytes() == before
