import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import trips, two_roads
from traffic_ca.assignment.request import Request
from traffic_ca.compiled import Threads
from traffic_ca.equilibrium.solve import Monitor
from traffic_ca.studies.equilibria import equilibrium
from traffic_ca.studies.estimation.count_model import CountModel


def test_the_derivative_by_trips_is_regularised_and_has_its_transpose():
    """Trucks keep to b. With 200 on a and 100 on b, 0.1 × 30 / 200 and 0.1 × 30 / 100 join the slopes."""
    classes = [
        tca.UserClass(trips((1, 2, 260)), name="car"),
        tca.UserClass(trips((1, 2, 20)), name="truck", pce=2, banned={"link_id": "a"}),
    ]
    counts = pd.DataFrame({"link_id": ["a", "b", "b"], "count": 1, "class": [None, None, "truck"]})
    request = Request.of(two_roads(), classes, {"counts": counts})
    with Threads(1) as threads:
        formulation = request.formulate(threads)
        x = equilibrium(formulation, 1e-6, Monitor(request.options), None)
        by_trips = CountModel(formulation, request.counts).by_trips(x)
        forth, back = by_trips @ np.eye(2), by_trips.T @ np.eye(3)
    to_a = 0.13 / (0.115 + 0.13)
    assert forth == pytest.approx(np.array([[to_a, to_a], [1 - to_a, 0.5 - to_a], [0, 0.5]]), abs=1e-4)
    assert pytest.approx(forth) == back.T
