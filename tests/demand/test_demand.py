import pickle

import numpy as np
import pandas as pd
import pytest

from tests.refusals import fault_of, faults_of
from traffic_ca import Demand


def listed(*rows, names=("origin", "destination", "trips")):
    return pd.DataFrame(list(rows), columns=list(names))


def rows(demand):
    return list(demand.trips.itertuples(index=False, name=None))


def test_pairs_are_sorted_and_zones_without_trips_are_kept():
    demand = pickle.loads(pickle.dumps(Demand(listed((900, 5, 2), (5, 5, 1), (5, 17, 0)))))
    assert demand.zones.tolist() == [5, 17, 900] and rows(demand) == [(5, 5, 1), (900, 5, 2)]
    assert demand.total == 3 and demand.place(1) == "demand table row 3" and demand.warnings == ()


def test_a_pair_listed_twice_is_summed_with_a_warning():
    demand = Demand(listed((7, "B", 1), ("B", 7, 5), ("7.0", "B", 2)))
    assert rows(demand) == [("7", "B", 3), ("B", "7", 5)]
    assert "lists the pair 7 → B twice" in demand.warnings[0]


def test_no_trips_at_all():
    assert Demand(listed()).total == 0
    assert rows(Demand(listed((1, 2, 3))).scaled(0)) == []


def test_scaling_leaves_the_original():
    demand = Demand(listed((1, 2, 300)))
    assert (demand.scaled(1.5).total, demand.total) == (450, 300)
    assert "scale is -1" in fault_of(demand.scaled, -1)
    assert "infinity" in fault_of(demand.scaled, 1e308)


@pytest.mark.parametrize(
    "names", [("o_zone_id", "d_zone_id", "volume"), ("O", "D", "Ton"), ("From", "To", "Flow")]
)
def test_usual_names_are_recognised(names):
    assert rows(Demand(listed((1, 2, 3), names=names).iloc[:, ::-1])) == [(1, 2, 3)]


def test_several_columns_of_trips_need_a_choice():
    trips = listed((1, 2, 3, 4), names=("origin", "destination", "cars", "trucks"))
    assert "'cars', 'trucks'. Choose one with `matrix=" in fault_of(Demand, trips)
    assert Demand(trips, columns={"trips": "trucks"}).total == 4


def test_every_bad_number_of_trips_is_listed():
    faults = faults_of(
        Demand, listed((1, 2, -1), (1, 3, np.nan), (1, 4, np.inf), (1, 5, "many"), (None, 6, 1))
    )
    assert sorted(fault.split(". ")[0] for fault in faults) == [
        "demand table row 1: trips is -1",
        "demand table row 2: trips is empty",
        "demand table row 3: trips is inf",
        "demand table row 4: trips is 'many'",
        "demand table row 5: origin is empty",
    ]


def test_each_missing_id_is_listed():
    faults = faults_of(Demand, listed(("A", None, 1), ("B", " ", 1), ("C", None, 1), ("C", "A", 1)))
    assert [fault.split(":")[0] for fault in faults] == [f"demand table row {row}" for row in (1, 2, 3)]


@pytest.mark.parametrize("zones", [(900, 5), ("A", "B"), ("O", "D"), ("007", "N-12")])
def test_a_square_is_matched_by_its_labels_not_their_order(zones):
    first, second = zones
    square = pd.DataFrame([[3, 0], [0, 4]], index=[first, second], columns=[second, first])
    assert rows(Demand(square)) == [(first, second, 3), (second, first, 4)]


def test_an_index_that_only_counts_rows_is_not_taken_for_the_origins():
    square = pd.DataFrame({"zone": [1, 2, 3], "1": [0, 21, 0], "2": [12, 0, 0], "3": [0, 0, 33]})
    assert rows(Demand(square)) == [(1, 2, 12), (2, 1, 21), (3, 3, 33)]
    assert "no column for origin" in fault_of(Demand, square.drop(columns="zone"))
    assert rows(Demand(pd.DataFrame([[0, 5], [0, 0]]))) == [(0, 1, 5)]


def test_a_square_with_destinations_down_its_side():
    square = (
        listed((1, 2, 3), (2, 1, 4)).pivot(index="destination", columns="origin", values="trips").fillna(0)
    )
    assert rows(Demand(square)) == [(1, 2, 3), (2, 1, 4)]
    assert "its rows are read as origins" in Demand(square.reset_index()).warnings[0]


def test_a_skim_is_not_taken_for_trips_in_silence():
    assert (
        "'distance' is read as trips" in Demand(listed((1, 2, 3), names=("o", "d", "distance"))).warnings[0]
    )


def test_a_square_has_no_column_of_trips_to_choose():
    square = pd.DataFrame(1, [1, 2], [1, 2])
    assert "'trucks' cannot be chosen" in fault_of(Demand, square, columns={"trips": "trucks"})


def test_a_pivot_table_with_margins():
    trips = listed((1, 2, 3), (2, 1, 4), (2, 3, 5))
    pivot = trips.pivot_table("trips", "origin", "destination", "sum", fill_value=0, margins=True)
    assert rows(Demand(pivot)) == [(1, 2, 3), (2, 1, 4), (2, 3, 5)]


def test_faulty_squares():
    assert "(1 → 2): trips is nan" in fault_of(Demand, pd.DataFrame([[0, np.nan], [1, 0]], [1, 2], [1, 2]))
    assert "earlier row has this label" in fault_of(Demand, pd.DataFrame(1, [1, 2, 1], [1, 2]))
