import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from traffic_ca.analysis.count_matching import match_counts
from traffic_ca.analysis.counts import compare_counts
from traffic_ca.analysis.options import all_criteria
from traffic_ca.errors import InputError

# Link 7 is two-way, and links 8 and 9 are parallel.
LINKS = pd.DataFrame(
    {
        "link_id": [7, 7, 8, 9],
        "direction": [1, -1, 1, 1],
        "from_node": ["a", "b", "b", "b"],
        "to_node": ["b", "a", "c", "c"],
        "flow": [125.0, 300.0, 600.0, 0.0],
        "link_type": ["main", "main", "side", "side"],
    }
)


def compared(links=LINKS, period_hours=1.0, **columns):
    counts = match_counts(links, pd.DataFrame(columns))
    return compare_counts(links, counts, vehicles=links.flow, period_hours=period_hours)


def test_statistics_follow_their_formulas():
    rows, fit = compared(link_id=[7, 7, 8, 9], direction=[1, -1, 1, 1], count=[75, 300, 200, 0])
    assert list(rows.difference) == [50, 0, 400, 0]
    assert list(rows.geh) == [5, 0, 20, 0]  # √(2·50²/200) and √(2·400²/800)
    assert fit["all"]["share_geh_under_5"] == 0.5
    assert fit["all"]["percent_rmse"] == pytest.approx(100 * np.sqrt((50**2 + 400**2) / 4) / (575 / 4))
    assert fit["all"]["r_squared"] == pytest.approx(linregress(rows["count"], LINKS.flow).rvalue ** 2)
    assert {name: group["counted"] for name, group in fit["groups"].items()} == {"main": 375, "side": 200}


def test_geh_is_of_hourly_flows():
    rows, _ = compared(link_id=[8], count=[200], period_hours=4)
    assert rows.geh[0] == 10  # 150 against 50 an hour


@pytest.mark.parametrize(
    ("columns", "modelled"),
    [
        ({"link_id": [7, 8]}, [425, 600]),
        ({"Link ID": ["7.0", " 8"]}, [425, 600]),
        ({"link_id": [7, 7], "direction": [-1, None]}, [300, 425]),
        ({"link_id": [7, 7], "DIR": ["BA", "AB"]}, [300, 125]),
        ({"A_NODE": ["b", "b"], "B_NODE": ["a", "c"], "id": [8, 9]}, [300, 600]),
        ({"link_id": [7, 9], "from_node": ["a", "b"], "to_node": ["b", "c"]}, [125, 0]),
    ],
)
def test_a_count_covers_the_links_that_its_key_names(columns, modelled):
    rows, _ = compared(**columns, count=[1, 2])
    assert list(rows.modelled) == modelled


def test_a_counter_sees_vehicles_and_preload():
    counts = match_counts(LINKS, pd.DataFrame({"link_id": [8], "count": [500]}))
    rows, _ = compare_counts(LINKS.assign(preload=20.0), counts, vehicles=LINKS.flow / 2, period_hours=1)
    assert rows.modelled[0] == 320


def test_own_groups_and_columns_are_kept():
    rows, fit = compared(link_id=[7, 8, 9], count=[1, 2, 3], group=["all", None, 2], site=["x", "y", "z"])
    assert list(rows.site) == ["x", "y", "z"]
    assert set(fit["groups"]) == {"all", "2"}
    assert fit["all"]["counts"] == 3


def test_undefined_statistics_are_null():
    _, fit = compared(LINKS.drop(columns="link_type"), link_id=[9], count=[0])
    assert (fit["all"]["r_squared"], fit["all"]["percent_rmse"], fit["groups"]) == (None, None, {})
    assert json.loads(json.dumps(fit, allow_nan=False)) == fit


def test_all_faults_are_told_at_once():
    counts = {
        "link_id": [7, 99, 8, 8, 7, None],
        "direction": [1, 1, -1, "north", 1, 1],
        "count": [-5, 1, 1, "many", None, 1],
    }
    with pytest.raises(InputError) as error:
        match_counts(LINKS, pd.DataFrame(counts))
    assert len(error.value.faults) == 7
    for fault in [
        "row 1: count is -5",
        "row 2: the network has no link with link_id 99",
        "row 3: the network has no link with link_id 8",
        "row 4: direction is 'north'",
        "row 4: count is 'many'",
        "row 5: count is empty",
        "row 6: link_id is empty",
    ]:
        assert fault in str(error.value)


@pytest.mark.parametrize("columns", [["link_id"], ["from_node", "count"], ["id", "count"]])
def test_missing_columns_are_named(columns):
    with pytest.raises(InputError, match="Counts need `count`, and either `link_id`"):
        match_counts(LINKS, pd.DataFrame(dict.fromkeys(columns, (7,))))


def test_the_links_of_a_station_add_up_to_its_one_count():
    table = {"link_id": [8, 7, 7, 9], "direction": [1, 1, -1, 1], "count": [None, 900, 5, 6]}
    rows, fit = compared(**table, station=["x", "x", None, None], screenline=[None, "river", "river", None])
    assert (list(rows["count"]), list(rows.modelled)) == ([900, 5, 6], [725, 300, 0])
    assert list(rows.screenline[:2]) == list(rows.group[:2]) == ["river", "river"]
    assert fit["all"]["counts"] == 3


@pytest.mark.parametrize(
    ("count", "modelled", "warning"),
    [([900, 900], [1025], "taken as the total"), ([400, 500], [425, 600], "a count of its own")],
)
def test_a_station_with_a_count_on_each_row_says_how_it_is_read(count, modelled, warning):
    table = {"link_id": [7, 8], "count": count, "Station": [1, 1]}
    assert list(compared(**table)[0].modelled) == modelled
    assert warning in match_counts(LINKS, pd.DataFrame(table)).warnings[0]


def test_a_count_of_a_class_sees_that_class_and_no_preload():
    table = pd.DataFrame({"link_id": 8, "count": [1, 2, 3], "class": ["Truck", None, "car"], "station": 1})
    counts, vehicles = match_counts(LINKS, table, ["car", "truck"]), [LINKS.flow, LINKS.flow / 10]
    rows, _ = compare_counts(LINKS.assign(preload=20.0), counts, vehicles=vehicles, period_hours=1)
    assert list(rows.modelled) == [60, 680, 600]
    with pytest.raises(InputError, match=r"row 1: class is 'Truck'\. Use 'car', 'van', or leave it empty"):
        match_counts(LINKS, table, ["car", "van"])


def test_weights_and_held_out_rows_are_read():
    table = pd.DataFrame({"link_id": [7, 8], "count": 1, "weight": [None, 3], "Held out": ["yes", None]})
    counts = match_counts(LINKS, table)
    assert (list(counts.weight), list(counts.held_out), counts.warnings) == ([1, 3], [True, False], ())


@pytest.mark.parametrize("column", ["class", "weight", "held_out"])
def test_a_column_that_means_something_else_is_passed_over_with_a_warning(column):
    table = {"link_id": [8], "count": [1], column: ["arterial"]}
    assert list(compared(**table)[0].modelled) == [600]
    assert f"{column} is 'arterial'" in match_counts(LINKS, pd.DataFrame(table)).warnings[0]


def judged(count, modelled, period_hours=1.0, **criteria):
    """One count on each of some links."""
    links = pd.DataFrame({"link_id": range(len(count))})
    counts = match_counts(links, links.assign(count=count), criteria=all_criteria(given=criteria))
    return compare_counts(links, counts, vehicles=np.array(modelled), period_hours=period_hours)


@pytest.mark.parametrize("hours", [1, 10])
def test_the_flow_criterion_has_three_bands_of_hourly_counts(hours):
    count = np.array([100, 100, 699, 700, 700, 2700, 2700, 2701, 2701])
    miss = np.array([100, 101, -101, -105, 106, 405, 406, -400, 401])
    rows, fit = judged(hours * count, hours * (count + miss), hours)
    assert list(rows.passes_flow) == [True, False, False, True, False, True, False, True, False]
    assert list(rows.passes_geh) == [False, False, True, True, True, False, False, False, False]
    shares = [fit["all"][f"share_passing{test}"] for test in ("_flow", "_geh", "")]
    assert (shares, fit["passes"]) == ([4 / 9, 3 / 9, 6 / 9], False)


@pytest.mark.parametrize(("passing", "passes"), [(17, False), (18, True)])
def test_more_than_85_percent_must_pass(passing, passes):
    assert judged([500] * 20, [500] * passing + [0] * (20 - passing))[1]["passes"] is passes


def test_the_criteria_can_be_changed_and_geh_under_5_keeps_its_meaning():
    _, fit = judged(
        [1000, 1000], [1100, 1010], max_geh=3, flow_tolerance=0.05, pass_rate=0.4
    )  # GEH 3.09, 0.32
    assert (fit["all"]["share_geh_under_5"], fit["all"]["share_passing"], fit["passes"]) == (1, 0.5, True)
    assert fit["criteria"]["max_geh"] == 3


def test_daily_counts_are_judged_only_once_their_hours_are_known():
    rows, fit = judged([20_000], [22_000])
    assert ("passes" in rows, fit["passes"], fit["all"]["share_passing"]) == (False, None, None)
    assert fit["all"]["percent_rmse"] == 10
    rows, fit = judged([20_000], [22_000], count_hours=10)
    assert (rows.geh[0], fit["passes"]) == (pytest.approx(200 / 2100**0.5), True)


@pytest.mark.parametrize(
    ("criteria", "fault"),
    [
        ({"pass_rate": 85}, "pass_rate is 85. Use a share"),
        ({"max_gehs": 4}, "no criterion 'max_gehs'. Did you mean"),
        ({"low_flow": 3000}, "above high_flow"),
        ({"volume_groups": [500, 100]}, "each larger than the last"),
        ({"volume_groups": ["many"]}, "each larger than the last"),
        (5, "Use a dict"),
    ],
)
def test_faulty_criteria_are_refused(criteria, fault):
    with pytest.raises(InputError, match=fault):
        all_criteria(given=criteria)


def test_rmse_by_volume_group():
    _, fit = judged([100, 300, 1000, 9000], [130, 260, 1100, 9000], volume_groups=[1000, 2000, 5000])
    found = [(each["from"], each["below"], each["percent_rmse"]) for each in fit["volume_groups"]]
    assert found == [(0, 1000, pytest.approx(100 * 1250**0.5 / 200)), (1000, 2000, 10), (5000, None, 0)]


@pytest.mark.parametrize("column", ["link_type", "facility_type"])
def test_rmse_by_class_of_road_whatever_the_groups(column):
    _, fit = compared(
        LINKS.rename(columns={"link_type": column}), link_id=[7, 8], count=[500, 400], group="one"
    )
    assert {name: each["percent_rmse"] for name, each in fit["link_types"].items()} == {
        "main": 15,
        "side": 50,
    }


def test_a_screenline_sums_its_counts():
    lines = ["river", "river", "rail", None]
    _, fit = compared(
        link_id=[7, 7, 8, 9], direction=[1, -1, 1, 1], count=[300, 125, 500, 9], screenline=lines
    )
    found = {
        name: (s["counted"], s["percent_difference"], s["passes"]) for name, s in fit["screenlines"].items()
    }
    assert found == {"river": (425, 0, True), "rail": (500, 20, False)}


def test_a_screenline_counts_no_vehicle_twice():
    table = pd.DataFrame({"link_id": [8, 8, 7, 7], "count": [650, 50, 400, 40], "screenline": "river"})
    counts = match_counts(LINKS, table.assign(**{"class": [None, "truck", "car", "truck"]}), ["car", "truck"])
    _, fit = compare_counts(LINKS, counts, vehicles=[LINKS.flow, LINKS.flow / 10], period_hours=1)
    river = fit["screenlines"]["river"]
    assert (river["counted"], river["modelled"]) == (650 + 400 + 40, 660 + 425 + 42.5)
    assert (river["classes"]["truck"]["counted"], fit["classes"]["truck"]["modelled"]) == (90, 102.5)
