import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import solve, trips, two_roads

TRIPS = trips((1, 2, 300))
LOGIT, JUNCTIONS = tca.Logit(0.1), tca.Junctions(1, 400)
LINEAR = tca.Elastic("linear", intercept=500, slope=10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "frank-wolf"}, "Did you mean 'frank-wolfe'"),
        ({"step": "relaxation"}, "strongly monotone"),
        ({"method": "frank-wolfe", "step": "relaxation"}, "strongly monotone"),
        ({"method": "msa", "step": "exact"}, "use frank-wolfe"),
        ({"parameters": {"gamma": 1}}, "no parameter 'gamma'"),
        ({"parameters": {"inner_steps": 0}}, "1 or more"),
        ({"parameters": {"armijo_beta": 1}}, "between 0 and 1"),
        ({"gap": float("nan")}, "gap is nan"),
        ({"max_iterations": -1}, "max_iterations"),
        ({"threads": 0}, "threads"),
        ({"toll_weight": -1}, "toll_weight"),
        ({"distance_weight": 1}, "no length"),
        ({"objective": "system", "route_choice": LOGIT}, "logit route choice and the system optimum"),
        ({"junctions": JUNCTIONS, "elastic": LINEAR}, "junction costs and elastic demand"),
        ({"junctions": JUNCTIONS, "method": "frank-wolfe"}, "not supported with junction costs"),
        ({"junctions": JUNCTIONS}, "link_type"),
        ({"route_choice": LOGIT, "method": "gradient-projection"}, "not supported with logit"),
        ({"select_link": {"bridge": ["z"]}}, "Select link 'bridge': No link has link_id = 'z'"),
        ({"turn_flows": [9]}, "no node 9"),
        ({"elastic": tca.Elastic("linear", intercept=pd.DataFrame([[1.0]]), slope=1)}, "1 → 2 is missing"),
    ],
)
def test_an_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(tca.InputError, match=cause):
        solve(two_roads(), TRIPS, **options)


@pytest.mark.parametrize(
    ("network", "demand", "cause"),
    [
        (two_roads(), trips((1, 7, 5)), "zone 7 has trips"),
        (two_roads({"toll_weight": 1}, toll=[-11, 0]), TRIPS, r"link a\): its toll makes its cost -1"),
        (two_roads(capacity=1e-300, beta=4), TRIPS, "overflows"),
        (two_roads(), [tca.UserClass(TRIPS), tca.UserClass(TRIPS)], "name of its own"),
        (two_roads(), tca.UserClass(TRIPS, banned={"link_id": ["a", "b"]}), "no route"),
        (two_roads(fee=["1", "free"]), tca.UserClass(TRIPS, toll_column="fee"), "fee is 'free'"),
        (TRIPS, two_roads(), "The network comes first"),
    ],
)
def test_a_problem_is_refused_with_its_cause(network, demand, cause):
    with pytest.raises(tca.InputError, match=cause):
        solve(network, demand)
