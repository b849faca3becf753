"""Matrix estimation on cases whose answers follow from arithmetic."""

import signal
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import random_study, roads, solve, trips, two_roads
from traffic_ca.report.estimation_content import estimation_tables

ROOT = Path(__file__).parents[3]
CLOSE_FIT = {"prior_weight": 1e-6}
PRIOR = trips((1, 2, 300))


def estimate(network, demand, counts, **options):
    """The warnings are in the result."""
    with warnings.catch_warnings(action="ignore", category=tca.InputWarning):
        return tca.estimate(network, demand, pd.DataFrame(counts), **options)


def between(*counts):
    return pd.DataFrame(counts, columns=["from_node", "to_node", "count"])


@pytest.fixture(scope="module")
def town():
    """The network, a disturbed matrix, and the true flows of all roads, of which a fifth are fitted."""
    with pytest.MonkeyPatch.context() as patch:
        pytest.importorskip("resource", reason="the benchmarks measure memory as POSIX does")
        patch.syspath_prepend(ROOT / "benchmarks")
        script = import_module("estimation")
    case, random = script.Case.read("town"), np.random.default_rng(0)
    flow = case.assign().links["flow"]
    return case.network, script.disturbed(case.demand, random), script.counts_of(case.network, flow, random)


def test_the_fit_allows_for_rerouting():
    """Road a takes 50 + trips / 2, so 250 needs 400 trips. At the prior's shares it would need 375."""
    result = estimate(two_roads(), PRIOR, {"link_id": ["a"], "count": [250]}, **CLOSE_FIT)
    assert result.demand.total == pytest.approx(400, rel=1e-3)
    assert list(result.links.flow) == pytest.approx([250, 150], rel=1e-3)
    fit = result.summary["estimation"]["fitted"]
    assert (fit["before"]["percent_rmse"], fit["after"]["percent_rmse"]) == pytest.approx((20, 0), abs=0.05)


def test_the_result_minimises_the_stated_objective():
    """The four factors of one cell share its change equally, and one count has the least error, 0.4."""
    total = np.linspace(300, 400, 10001)
    objective = (50 + total / 2 - 250) ** 2 / 225 / 0.4**2 + 10 * 4 * (np.log(total / 300) / 4 / 0.2) ** 2
    result = estimate(two_roads(), PRIOR, {"link_id": ["a"], "count": [250]}, prior_weight=10, gap=1e-10)
    assert result.demand.total == pytest.approx(total[objective.argmin()], rel=2e-3)


def test_counts_that_agree_with_the_prior_leave_it_alone():
    result = estimate(two_roads(), PRIOR, {"link_id": ["a", "b"], "count": [200, 100]})
    assert result.demand.total == pytest.approx(300, rel=1e-5)
    [change] = result.summary["estimation"]["changes"]
    assert all(change[part]["passes"] for part in ("cells", "origins", "destinations", "trip_lengths"))


def test_held_out_counts_are_judged_but_not_fitted():
    counts = {"link_id": ["a", "b"], "count": [250, 1000], "held_out": [0, 1]}
    result = estimate(two_roads(), PRIOR, counts, **CLOSE_FIT)
    held_out = result.summary["estimation"]["held_out"]
    assert [held_out[side]["modelled"] for side in ("before", "after")] == pytest.approx([100, 150], rel=1e-3)
    assert list(result.counts["use"]) == ["fitted", "held out"]


def test_contradictory_counts_are_named_and_weighed():
    """The least of 3(v − 400)²/350 + (v − 800)²/550 is at v = 470."""
    counts = between((1, 2, 400), (2, 3, 800)).assign(weight=[3, 1])
    result = estimate(roads((1, 2, 1, 0.01), (2, 3, 1, 0.01)), trips((1, 3, 300)), counts, **CLOSE_FIT)
    assert result.demand.total == pytest.approx(470, rel=5e-3)
    assert list(result.counts["doubt"]) == ["contradicted"] * 2
    assert "row 1 (link 1 → 2, count 400), counts table row 2 (link 2 → 3, count 800)" in result.warnings[-1]


@pytest.mark.parametrize(
    ("counts", "names"),
    [
        ({"link_id": [1, 2], "count": [400, 800]}, ["1", "2"]),
        (between((1, 2, 400), (2, 3, 800)), ["1 → 2", "2 → 3"]),
    ],
)
def test_the_report_names_doubtful_counts_as_they_were_given(counts, names):
    result = estimate(roads((1, 2, 1, 0.01), (2, 3, 1, 0.01)), trips((1, 3, 300)), counts, **CLOSE_FIT)
    assert sorted(estimation_tables(result)[-1].cells["Link"]) == names


def test_daily_counts_are_compared_and_weighed_as_hourly_ones():
    """4,000 and 4,400 have a GEH of 6.2, and over ten hours of 2.0. Their sizes are 3,500 and 3,700."""
    total = np.linspace(3000, 4400, 14001)
    misfit = ((total - 4000) ** 2 / 3500 + (total - 4400) ** 2 / 3700) / 10 / 0.4**2
    network, counts = roads((1, 2, 1, 0.01), (2, 3, 1, 0.01)), between((1, 2, 4000), (2, 3, 4400))
    result = estimate(network, trips((1, 3, 3000)), counts, criteria={"count_hours": 10}, prior_weight=10)
    objective = misfit + 10 * 4 * (np.log(total / 3000) / 4 / 0.2) ** 2
    assert result.counts["doubt"].isna().all() and result.summary["estimation"]["count_error"] == 0.4
    assert result.demand.total == pytest.approx(total[objective.argmin()], rel=1e-3)


def test_a_gravity_prior_may_have_sensitivities():
    """One road takes 1 + 0.01v, so each of its 400 trips takes 5 times its free-flow time."""
    ends = pd.DataFrame({"zone": [1, 2], "productions": [300, 0], "attractions": [0, 300]})
    network, prior = roads((1, 2, 1, 0.01)), tca.Gravity(ends, beta=0.1)
    result = estimate(network, prior, between((1, 2, 400)), sensitivities=True, **CLOSE_FIT)
    assert result.links["d_vehicle_time_d_free_flow_time"][0] == pytest.approx(400 * 5, rel=5e-3)


@pytest.mark.parametrize(("leaving", "is_named"), [(520, False), (900, True)])
def test_counts_around_a_junction_must_balance(leaving, is_named):
    network = roads((1, 3, 1, 0.01), (2, 3, 1, 0.01), (3, 4, 1, 0.01))
    counts = between((1, 3, 200), (2, 3, 300), (3, 4, leaving))
    result = estimate(network, trips((1, 4, 200), (2, 4, 300)), counts)
    assert ("500 vehicles enter the roads at node 3 and 900 leave" in " ".join(result.warnings)) == is_named
    assert list(result.counts["doubt"].notna()) == [is_named] * 3


def test_counts_on_closed_and_unused_links_are_named():
    network = roads((1, 2, 1, 0.01), (2, 1, 1, 0.01), (2, 3, 1, 0.01))
    network = network.edit(where={"from_node": 2, "to_node": 3}, close=True)
    result = estimate(network, PRIOR, between((1, 2, 400), (2, 1, 50), (2, 3, 70)), **CLOSE_FIT)
    assert list(result.counts["doubt"].fillna("")) == ["", "no trips", "closed"]
    assert list(result.counts["use"]) == ["fitted", "fitted", "left out"]
    assert result.demand.total == pytest.approx(400, rel=1e-2)
    for words in "are left out: counts table row 3", "cannot be fitted to them: counts table row 2":
        assert words in " ".join(result.warnings)


def test_a_station_and_a_preload_are_allowed_for():
    counts = {"link_id": ["a", "b"], "count": [500, None], "station": "river"}
    result = estimate(two_roads(preload=[40, 0]), PRIOR, counts, **CLOSE_FIT)
    assert result.demand.total == pytest.approx(460, rel=1e-3)


def test_each_class_is_fitted_to_its_own_counts():
    classes = [tca.UserClass(PRIOR, name="car"), tca.UserClass(trips((1, 2, 20)), name="truck", pce=2.5)]
    counts = {"from_node": 1, "to_node": 2, "count": [400, 50], "class": [None, "truck"]}
    result = estimate(two_roads(), classes, counts, **CLOSE_FIT)
    totals = {name: demand.total for name, demand in result.demand.items()}
    assert totals == pytest.approx({"car": 350, "truck": 50}, rel=1e-3)


def test_trip_ends_change_with_their_cells_and_unassigned_trips_stay():
    """Only 1 → 2 is counted. Of its four factors, 1 → 3 shares two, and 4 → 3 one."""
    network = roads((1, 2, 1, 0.01), (1, 3, 3, 0.01), (4, 3, 1, 0.01))
    prior = trips((1, 1, 7), (1, 2, 100), (1, 3, 100), (4, 3, 100))
    result = estimate(network, prior, between((1, 2, 150)), prior_weight=1e-3)
    found = result.demand.trips.set_index(["origin", "destination"])["trips"].to_dict()
    expected = {(1, 1): 7, (1, 2): 150, (1, 3): 100 * 1.5**0.5, (4, 3): 100 * 1.5**0.25}
    assert found == pytest.approx(expected, rel=2e-3)
    lengths = result.summary["estimation"]["changes"][0]["trip_lengths"]
    mean = np.average([1, 3, 1], weights=list(expected.values())[1:])
    assert (lengths["before"]["mean"], lengths["after"]["mean"]) == pytest.approx((5 / 3, mean), rel=2e-3)


def test_a_trial_on_the_town_improves_the_uncounted_roads(town):
    network, prior, counts = town
    result = estimate(network, prior, counts)
    found = result.summary["estimation"]
    for use, most in ("fitted", 0.2), ("held_out", 0.6):
        assert found[use]["after"]["percent_rmse"] < most * found[use]["before"]["percent_rmse"]
    assert list(solve(network, result.demand).links.flow) == pytest.approx(list(result.links.flow), abs=1)
    both = prior.trips.merge(result.demand.trips, on=["origin", "destination"], how="outer")
    assert (both.trips_y > 0).all() and (both.trips_x > 0).all()
    both = both[both.origin != both.destination]
    cells = found["changes"][0]["cells"]
    assert [cells["slope"], cells["intercept"]] == pytest.approx(np.polyfit(both.trips_x, both.trips_y, 1))
    assert cells["r_squared"] == pytest.approx(both.trips_x.corr(both.trips_y) ** 2)


def test_a_heavier_prior_or_noisier_counts_change_less(town):
    network, prior, counts = town
    noisy = counts.assign(count=counts["count"] * np.random.default_rng(1).lognormal(0, 0.4, len(counts)))
    usual, heavy, doubted = (
        estimate(network, prior, table, prior_weight=weight).summary["estimation"]
        for table, weight in ((counts, 1), (counts, 30), (noisy, 1))
    )
    assert heavy["fitted"]["after"]["percent_rmse"] > usual["fitted"]["after"]["percent_rmse"]
    assert heavy["changes"][0]["cells"]["r_squared"] > usual["changes"][0]["cells"]["r_squared"]
    assert doubted["count_error"] > 5 * usual["count_error"]


def test_ctrl_c_keeps_the_best_matrix(town):
    def interrupt(row):
        if row["iteration"] == 2:
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(tca.ConvergenceWarning, match=r"stopped early \(interrupted\)"):
        result = estimate(*town, progress=interrupt)
    found = result.summary["estimation"]
    best = min(found["history"], key=lambda row: row["objective"])
    assert (len(found["history"]), result.converged) == (3, True)
    assert found["fitted"]["after"]["percent_rmse"] == pytest.approx(best["percent_rmse"], rel=1e-2)
    assert best["iteration"] > 0


@pytest.mark.parametrize(("limit", "value"), [("max_seconds", 0), ("max_equilibria", 1)])
def test_a_limit_that_allows_no_step_keeps_the_prior(town, limit, value):
    with pytest.warns(tca.ConvergenceWarning):
        result = estimate(*town, **{limit: value})
    assert result.summary["estimation"]["stop_reason"] == limit
    assert result.demand.total == pytest.approx(town[1].total)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"count": [-1]}, {}, "row 1: count is -1"),
        ({"weight": [-1]}, {}, "row 1: weight is -1"),
        ({"held_out": ["perhaps"]}, {}, "row 1: held_out is 'perhaps'"),
        ({"class": ["truck"]}, {}, "row 1: class is 'truck'"),
        ({"held_out": [1]}, {}, "No count is left to fit"),
        ({}, {"prior_weight": 0}, "prior_weight is 0"),
        ({}, {"route_choice": tca.Logit(1)}, "not supported with logit route choice"),
        ({}, {"elastic": tca.Elastic("power", elasticity=-0.5)}, "not supported with elastic demand"),
    ],
)
def test_bad_input_is_refused_before_any_solve(columns, options, message, monkeypatch):
    monkeypatch.setattr("traffic_ca.equilibrium.solve.descend", None)
    with pytest.raises(tca.InputError, match=message):
        estimate(two_roads(), PRIOR, {"link_id": ["a"], "count": [250], **columns}, **options)


def test_a_worse_fit_to_the_held_out_counts_is_warned_of():
    counts = {"link_id": ["a", "b"], "count": [250, 80], "held_out": [0, 1]}
    result = estimate(two_roads(), PRIOR, counts, **CLOSE_FIT)
    assert "their %RMSE rose from 25.0 to 87.5" in result.warnings[-1]


@pytest.mark.parametrize(
    ("options", "total"),
    [({"method": "frank-wolfe"}, 400), ({"objective": "system"}, 450), ({"sensitivities": True}, 400)],
)
def test_the_options_of_assign_apply(options, total):
    """At the system optimum, road a takes 25 + trips / 2."""
    result = estimate(two_roads(), PRIOR, {"link_id": ["a"], "count": [250]}, **CLOSE_FIT, **options)
    assert result.demand.total == pytest.approx(total, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_classes_and_turn_rules_on_random_networks(seed):
    network, classes = random_study(seed, classes=2, turns=True)[:2]
    true = solve(network, classes, unreachable="skip", counts=network.links[["link_id"]].assign(count=1))
    prior = [replace(each, demand=each.demand.scaled(0.7)) for each in classes]
    counts = true.counts[["link_id"]].assign(count=true.counts["modelled"])
    fit = estimate(network, prior, counts, unreachable="skip", prior_weight=0.01).summary["estimation"][
        "fitted"
    ]
    assert fit["after"]["percent_rmse"] < fit["before"]["percent_rmse"] / 5
