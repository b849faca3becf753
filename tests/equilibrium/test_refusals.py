import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import roads, solve, trips, two_roads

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
        ({"elastic": tca.Elastic("power", elasticity=-1, reference_cost={"car": 9})}, "no class name"),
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


@pytest.mark.parametrize("reference", [None, 20])
@pytest.mark.parametrize("elasticity", [-0.5, -1, -2])
def test_the_power_function_is_refused_at_a_negative_logsum(elasticity, reference):
    """Two roads take ln 2 / θ = 69 minutes off the logsum."""
    elastic = tca.Elastic("power", elasticity=elasticity, reference_cost=reference)
    with pytest.raises(tca.InputError, match=r"logsum.*Use the exponential"):
        solve(two_roads(), TRIPS, route_choice=tca.Logit(0.01), elastic=elastic)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference_cost": {"car": 20}}, "no number or table for class 'truck'"),
        ({"reference_cost": {"car": 20, "truck": -1}}, "reference_cost is -1"),
        ({"reference_cost": 20, "reference_network": two_roads()}, "Leave it out"),
    ],
)
def test_a_reference_that_cannot_serve_is_refused(options, cause):
    classes = [tca.UserClass(TRIPS, name) for name in ("car", "truck")]
    with pytest.raises(tca.InputError, match=cause):
        solve(two_roads(), classes, elastic=tca.Elastic("power", elasticity=-1, **options))


@pytest.mark.parametrize("reference", [{"reference_cost": 3}, {}])
def test_expanded_turns_do_not_hide_a_trip_that_costs_nothing(reference):
    """There the search gives each link a trace of cost."""
    network, elastic = (
        roads((1, 3, 0, 0), (3, 2, 0, 0), (1, 2, 20, 0.1)),
        tca.Elastic("power", elasticity=-1, **reference),
    )
    with pytest.raises(tca.InputError, match="1 → 2 costs nothing"):
        solve(network, trips((1, 2, 300)), elastic=elastic, turn_flows=True)


def test_the_power_function_is_refused_for_a_trip_that_costs_nothing():
    elastic = tca.Elastic("power", elasticity=-1, reference_cost=3)
    with pytest.raises(tca.InputError, match="1 → 2 costs nothing"):
        solve(two_roads(free_flow_time=[0, 20]), TRIPS, elastic=elastic)
