"""A run saved by any release opens. In each, 300 trips take two roads, 200 and 100, and then a third."""

from pathlib import Path

import numpy as np
import pytest

import traffic_ca as tca
from traffic_ca.analysis.run import FORMAT_VERSION

HOME = Path(__file__).parent


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request):
    return HOME / f"run-format-{request.param}" / "run"


def test_its_tables_and_matrices_open(folder):
    run = tca.read_result(folder)
    assert (run.converged, run.objective) == (True, pytest.approx(6800))
    assert list(run.links["flow"]) == pytest.approx([200, 100, 300])
    assert list(run.links["from_node"]) == ["007", "007", "N-2"]
    assert list(run.links["name"].dropna()) == ["=High Street", "Côte Road"]
    assert (run.links.crs, list(run.links.geometry.length)) == ("EPSG:32631", [1000] * 3)
    assert run.skims["cost"].loc["007", "9"] == pytest.approx(31)
    assert run.skims["cost"].loc["9", "007"] == np.inf
    assert run.selected_trips["links"].loc["007", "9"] == pytest.approx(200)
    assert list(run.turns["flow"]) == pytest.approx([200, 100])
    assert list(run.counts["difference"]) == pytest.approx([10, -20])


def test_its_routes_can_be_listed_and_started_from(folder):
    routes = tca.read_result(folder).routes("007", 9)
    assert list(map(list, routes["links"])) == [["a", "c"], ["b", "c"]]
    assert list(routes["flow"]) == pytest.approx([200, 100])
    inputs = folder.with_name("input")
    network, demand = tca.read_network(inputs / "links.csv"), tca.read_demand(inputs / "demand.csv")
    again = tca.assign(network, demand, warm_start=folder, max_iterations=0)
    assert list(again.links["flow"]) == pytest.approx([200, 100, 300])


def test_it_can_be_reported_and_compared(folder, tmp_path):
    tca.read_result(folder).report(tmp_path / "report.html")
    assert "High Street" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list(tca.diff(folder, folder).links["flow_change"]) == [0, 0, 0]
