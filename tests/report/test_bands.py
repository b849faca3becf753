import pandas as pd

import traffic_ca as tca
from tests.roads import solve, trips
from traffic_ca.report.bands import bands_of


def test_a_closed_road_stands_out_and_a_footway_does_not():
    links = pd.DataFrame({"a": 1, "b": 2, "time": 1, "capacity": 900, "allowed_uses": ["cb", "cb", "b"]})
    network = tca.Network(links).edit(where={"link_id": 2}, close=True)
    bands = bands_of(solve(network, trips((1, 2, 100))))
    assert [bands.shades[each].label for each in bands.shade] == ["Under 0.5", "Closed", "For other modes"]
