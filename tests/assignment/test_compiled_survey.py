"""The compiled searches of the checks before a solve."""

import numpy as np
import pandas as pd

import traffic_ca as tca
from traffic_ca.assignment.doubts import CompiledSurvey


def test_routes_avoid_closed_links_and_pass_through_no_zone():
    """1 and 2 are zones. From 1 to 4, the way through 2 takes 2 minutes, that through 3 takes 7."""
    ends = {"from_node": [1, 2, 1, 3, 1], "to_node": [2, 4, 3, 4, 4], "closed": [0, 0, 0, 0, 1]}
    links = pd.DataFrame(ends | {"free_flow_time": [1, 1, 3, 4, 1], "capacity": 100})
    nodes = pd.DataFrame({"node_id": [1, 2, 3, 4], "is_centroid": [1, 1, 0, 0]})
    survey = CompiledSurvey(tca.Network(links, nodes), ())
    time = survey.column("free_flow_time")
    assert survey.least_times([0, 1], time).tolist() == [[0, 1, 3, 7], [np.inf, 0, np.inf, 1]]
    assert survey.least_times([3], time, backward=True).tolist() == [[7, 1, 4, 0]]
