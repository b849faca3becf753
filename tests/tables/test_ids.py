import numpy as np
import pandas as pd
import pytest

from traffic_ca.tables import ids


@pytest.mark.parametrize(
    "seven", [7, 7.0, "7", "7.0", " 7 ", "７", np.int32(7), np.float32(7), "7.000000e+00"]
)
def test_spellings_of_one_number_match(seven):
    for known in ([5, 7], [5.0, 7.0], ["N-5", "7"], pd.Series([5, 7])):
        assert ids.positions([seven], known).tolist() == [1]


def test_ids_that_only_look_alike_stay_apart():
    known = ["7", "007", "1.1", "1.10", "12E3", "12000", "a", "A", 2**53, 2**53 + 1]
    assert ids.positions(known, known).tolist() == list(range(len(known)))


def test_a_spreadsheet_may_drop_leading_zeros_unless_that_is_ambiguous():
    assert ids.positions([7, 12], ["012", "007"]).tolist() == [1, 0]
    assert ids.positions([7], ["07", "007"]).tolist() == [-1]
    assert ids.positions(["7", "007"], ["007"]).tolist() == [-1, 0]


def test_an_empty_id_matches_nothing():
    assert ids.positions([None, np.nan, "", 3], pd.Series([None, 3], dtype="Int64")).tolist() == [
        -1,
        -1,
        -1,
        1,
    ]


def test_composed_and_decomposed_accents_match():
    assert ids.positions(["Zu\u0308rich"], ["Zürich"]).tolist() == [0]


def test_joining_never_rounds_a_long_id():
    assert ids.joined(pd.Series([2**53 + 1]), pd.Series([1.5])).tolist() == [2**53 + 1, 1.5]
    assert ids.joined(pd.Series([2**63 + 5]), pd.Series([1])).tolist() == [2**63 + 5, 1]
