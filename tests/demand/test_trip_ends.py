import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of
from tests.roads import trips

ENDS = {"zone": [1, 2], "productions": [30, 10], "attractions": [15, 25]}


def gravity(**columns):
    return tca.Gravity(pd.DataFrame(ENDS | columns), beta=0.1)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"productions": [30, -1]}, "row 2 (zone 2): productions is -1"),
        ({"attractions": [None, 25]}, "row 1 (zone 1): attractions is empty"),
        ({"attractions": [np.inf, 25]}, "(zone 1): attractions is inf"),
        ({"zone": [1, 1]}, "row 2: zone is 1. It has a row above too"),
        ({"attractions": [0, 0]}, "no attractions in any zone"),
    ],
)
def test_faulty_trip_ends(columns, words):
    assert words in fault_of(gravity, **columns)


@pytest.mark.parametrize("given", [{}, {"beta": 0.1, "mean_cost": 5}, {"beta": 0}, {"beta": -0.1}])
def test_a_gravity_model_needs_one_positive_parameter(given):
    assert "beta" in fault_of(tca.Gravity, pd.DataFrame(ENDS), **given)


def test_uneven_totals_are_scaled_with_a_warning_beyond_one_percent():
    assert gravity(attractions=[15, 25.3]).warnings == ()
    uneven = gravity(attractions=[30, 50])
    assert uneven.total == pytest.approx(40) and "scaled by 0.5" in uneven.warnings[0]


def test_usual_headings_a_total_row_and_an_index_are_read():
    table = pd.DataFrame({"P": [30, 10, 40], "Attr": [15, 25, 40]}, pd.Index(["1", "2", "Total"], name="TAZ"))
    assert tca.Gravity(table, beta=1).total == pytest.approx(40)


def test_furness_meets_the_trip_ends_and_keeps_the_cross_ratio():
    factored = tca.furness(trips((1, 1, 4), (1, 2, 1), (2, 1, 2), (2, 2, 3)), pd.DataFrame(ENDS))
    cells = factored.volume.reshape(2, 2)
    assert [*cells.sum(axis=1), *cells.sum(axis=0)] == pytest.approx([30, 10, 15, 25])
    assert cells[0, 0] * cells[1, 1] / (cells[0, 1] * cells[1, 0]) == pytest.approx(6)


def test_furness_names_the_zones_that_it_cannot_serve():
    assert "zone 3 has trips" in fault_of(tca.furness, trips((1, 2, 1), (2, 3, 1)), pd.DataFrame(ENDS))
    assert "attractions of zone 1 cannot" in fault_of(
        tca.furness, trips((1, 2, 1), (2, 2, 1)), pd.DataFrame(ENDS)
    )
    # Zones 5 and 6 could each be served by zone 1, but not both.
    seed = trips((1, 5, 1), (1, 6, 1), (1, 7, 1), (2, 7, 1), (3, 7, 1))
    ends = {"zone": [1, 2, 3, 5, 6, 7], "productions": [10, 6, 6, 0, 0, 0], "attractions": [0, 0, 0, 7, 7, 8]}
    assert "zones 5, 6 exceed" in fault_of(tca.furness, seed, pd.DataFrame(ends))
