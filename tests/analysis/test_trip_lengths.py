import pandas as pd
import pytest

import traffic_ca as tca

# A road of two links, 1 km and 2 km long, that take 10 and 20 minutes.
LINKS = pd.DataFrame(
    {"link_id": [1, 2], "from_node": [1, 2], "to_node": [2, 3], "length": [1, 2], "free_flow_time": [10, 20]}
).assign(capacity=1e9)
TRIPS = pd.DataFrame({"origin": 1, "destination": [1, 2, 3], "trips": [50, 300, 100]})
COUNTS = pd.DataFrame({"link_id": [1], "count": [400]})


@pytest.mark.parametrize(
    ("options", "measure", "unit"), [({}, "distance", 1), ({"method": "frank-wolfe"}, "cost", 10)]
)
def test_each_assigned_vehicle_is_in_the_band_of_its_length(options, measure, unit):
    trucks = tca.UserClass(tca.Demand(TRIPS), name="truck", pce=2)
    lengths = tca.assign(tca.Network(LINKS, block_zones=False), [trucks], counts=COUNTS, **options).summary[
        "trip_lengths"
    ]
    [found] = lengths["classes"]
    assert lengths["measure"] == measure
    assert (found["mean"], found["standard_deviation"]) == pytest.approx((1.5 * unit, 0.75**0.5 * unit))
    bands = {
        round(k * lengths["band_width"] / unit, 6): trips for k, trips in enumerate(found["trips"]) if trips
    }
    assert bands == {1: 300, 3: 100}


def test_a_plain_run_has_none():
    assert "trip_lengths" not in tca.assign(tca.Network(LINKS, block_zones=False), tca.Demand(TRIPS)).summary
