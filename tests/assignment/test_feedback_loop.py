"""Use from a demand model: matrices in memory go in, skims come out, and the caller's data stay its own."""

import gc
import re
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca

ROOT = Path(__file__).parents[2]


def two_roads():
    """From a to b in 10 + flow / 10 minutes, and back in 20 + flow / 5."""
    ends = {"from_node": ["a", "b"], "to_node": ["b", "a"], "name": ["High Street", None]}
    return pd.DataFrame(
        {**ends, "free_flow_time": [10.0, 20.0], "capacity": 100.0, "alpha": 1.0, "beta": 1.0}
    )


def test_the_loop_in_the_docs_settles_and_its_last_pass_is_quicker_than_a_cold_one(monkeypatch):
    monkeypatch.chdir(ROOT)
    section = Path("docs/other-tools.md").read_text(encoding="utf-8").partition("## In a demand model's")[2]
    names = {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    trips, result = names["trips"], names["result"]
    assert trips.sum(axis=1) == pytest.approx(400)
    assert np.abs(names["demand_model"](names["minutes"]) - trips).sum() < 0.01 * trips.sum()
    cold = tca.assign(names["network"], tca.Demand(trips, zones=names["zones"]))
    assert result.converged and result.summary["iterations"] < cold.summary["iterations"]


def test_a_pass_may_bring_new_pairs_and_does_not_keep_the_last_in_memory():
    network = tca.Network(two_roads())
    first = tca.assign(network, tca.Demand(np.array([[0, 50], [0, 0]]), zones=["b", "a"]), skims=True)
    trips = np.array([[0, 100], [30, 0]], np.float32)
    second = tca.assign(network, tca.Demand(trips, zones=["b", "a"]), skims=True, warm_start=first)
    assert second.skims["time"].loc[["a", "b"], ["a", "b"]].to_numpy().ravel() == pytest.approx(
        [0, 13, 40, 0]
    )
    first = weakref.ref(first)
    gc.collect()
    assert first() is None


@pytest.mark.parametrize("zones", [[0, 1], range(7, 9), np.array([20, 10]), ["007", "x"]])
def test_an_array_has_its_origins_down(zones):
    demand = tca.Demand(np.array([[0, 5], [0, 0]]), zones=zones)
    assert demand.trips.to_numpy().tolist() == [[zones[0], zones[1], 5]]


@pytest.mark.parametrize(
    ("trips", "zones", "message"),
    [
        (np.ones((2, 2)), None, "An array has no zone ids"),
        (np.ones((2, 2)), 2, "An array has no zone ids"),
        (np.ones((2, 2)), {1, 2}, "in the order of its rows"),
        (np.ones((2, 3)), [1, 2], r"shape \(2, 3\), but `zones` lists 2"),
        (np.ones((2, 2, 4)), [1, 2], r"shape \(2, 2, 4\)"),
        (np.ones((2, 2)), [1, 1], "two columns named 1"),
        (np.array([[0, np.nan], [1, 0]]), [1, 2], r"\(1 → 2\): trips is"),
        (pd.DataFrame(np.ones((2, 2))), [1, 2], "has its own zone ids"),
    ],
)
def test_an_array_that_does_not_fit_its_zones_is_refused(trips, zones, message):
    with pytest.raises(tca.InputError, match=message):
        tca.Demand(trips, zones=zones)


def test_no_table_shares_its_cells_with_another():
    """pandas 2 has no copy on write, so an assignment to a slice reaches the frame that it came from."""
    links, trips = two_roads(), np.array([[0, 30.0], [100, 0]])
    network, demand = tca.Network(links), tca.Demand(trips, zones=["a", "b"])
    wider = network.edit(where={"name": "High Street"}, set={"capacity": 300, "name": "Broadway"})
    result = tca.assign(network, demand)
    pd.testing.assert_frame_equal(links, two_roads())

    trips[:] = 0
    for table in links, wider.links, result.links:
        table.loc[:, ["free_flow_time", "capacity"]] = 1.0
        table.loc[:, "name"] = "Scribble"
    assert network.links["name"].fillna("none").tolist() == ["High Street", "none"]
    assert tca.assign(network, demand).links["time"].tolist() == pytest.approx([13, 40])


def test_a_run_records_text_as_every_pandas_can_open_it(tmp_path):
    result = tca.assign(tca.Network(two_roads()), tca.Demand(np.ones((2, 2)), zones=["a", "b"]))
    result.save(tmp_path / "run")
    types = set(re.findall(r'"dtype": "(.*?)"', (tmp_path / "run/contents.json").read_text()))
    assert "str" in types and not types & {"string", "object"}
    assert tca.read_result(tmp_path / "run").links["name"].isna().tolist() == [False, True]
