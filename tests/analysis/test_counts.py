import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from traffic_ca.analysis.counts import compare_counts, match_counts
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
