import numpy as np
import pandas as pd
import pytest

from tests.refusals import fault_of
from traffic_ca import Elastic

SQUARE = pd.DataFrame({"zone": [1, 2, 3], "1": [1, 21, 31], "2": [12, 1, 32], "3": [13, 23, 1]})
LISTED = pd.DataFrame({"origin": [1, 2], "destination": [2, 3], "slope": [12, 23]})


def slopes(table):
    """Those of the pairs 1 → 2 and 2 → 3."""
    elastic = Elastic("linear", intercept=500, slope=table)
    return elastic.per_pair("slope", pd.Index([1, 2, 3]), np.array([0, 1]), np.array([1, 2])).tolist()


@pytest.mark.parametrize(
    "table",
    [
        SQUARE,
        SQUARE.set_index("zone").iloc[::-1],
        SQUARE.set_index("zone").T.rename_axis("destination"),
        LISTED.assign(intercept=500),
        LISTED.set_index(["origin", "destination"]),
        LISTED.set_axis(["O", "D", "b"], axis="columns").iloc[:, ::-1],
    ],
)
def test_each_pair_finds_its_own_value(table):
    assert slopes(table) == [12, 23]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (LISTED.rename(columns={"slope": "intercept"}), "needs origin, destination and value"),
        (LISTED.iloc[:1], "slope for 2 → 3 is missing"),
        (SQUARE.assign(zone=[1, 2, 1]), "each zone once"),
        (True, "slope is True"),
    ],
)
def test_values_that_cannot_be_matched_are_refused(table, words):
    assert words in fault_of(slopes, table)
