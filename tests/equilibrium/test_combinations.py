"""The parts of a model together, against SciPy's minima and roots."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize

import traffic_ca as tca
from tests.roads import solve, trips, two_roads

HOURS = 2
LINKS = pd.DataFrame({
    "from_node": [1, 1, 3, 3, 4, 1],
    "to_node": [3, 4, 4, 2, 2, 2],
    "free_flow_time": [4.0, 7, 2, 9, 6, 16],
    "capacity": [90.0, 60, 50, 70, 80, 40],
    "preload": [30.0, 0, 10, 0, 50, 0],
    "toll": [0.0, 1, 0, 2, 0, 0],
})  # fmt: skip
TURNS = pd.DataFrame({"from_link": [1, 3], "to_link": [4, 5], "penalty": [1.5, 0.5]})
CLASSES = [
    tca.UserClass(trips((1, 2, 200)), "car", toll_weight=1),
    tca.UserClass(trips((1, 2, 60)), "truck", pce=2.5, toll_weight=0.4, banned={"link_id": 3}),
]
REFERENCE = {"car": 20.0, "truck": 26.0}

# The cars' four routes and the trucks' three, as rows of the links.
ROUTES = [[0, 3], [1, 4], [5], [0, 2, 4], [0, 3], [1, 4], [5]]
USES = np.array([np.isin(range(6), route) for route in ROUTES], float)
OF_CLASS = np.repeat(np.eye(2), [4, 3], axis=1)
FIXED = np.array([1.5, 0, 0, 0.5, 1.5, 0, 0]) + USES @ LINKS.toll.to_numpy() * ([1, 0.4] @ OF_CLASS)
DEMAND = np.array([200, 60 * 2.5])

DELAYS = {
    "bpr": (tca.Delay(alpha=0.5, beta=3), lambda x, t, c: t * (1 + 0.5 * x**3)),
    "conical": (
        tca.Delay("conical", alpha=4),
        lambda x, t, c: t * (2 + np.hypot(4 * (1 - x), 7 / 6) - 4 * (1 - x) - 7 / 6),
    ),
    "akcelik": (
        tca.Delay("akcelik", alpha=0.8),
        lambda x, t, c: t + 15 * HOURS * (x - 1 + np.sqrt((x - 1) ** 2 + 8 * 0.8 * x / c)),
    ),
    "table": (
        tca.Delay("table", points=[[0, 1], [0.5, 1.1], [9, 12]]),
        lambda x, t, c: t * np.interp(x, [0, 0.5, 9], [1, 1.1, 12]),
    ),
    "own": (tca.Delay(lambda v, c, t: t + 3 * (v / c) ** 2), lambda x, t, c: t + 3 * x**2),
}
LOGIT = tca.Logit(0.3)
POWER = tca.Elastic("power", elasticity=-0.6, reference_cost=REFERENCE)
MODELS = {
    "user": {},
    "system": {"objective": "system"},
    "elastic": {"elastic": POWER},
    "elastic system": {"elastic": POWER, "objective": "system"},
    "logit": {"route_choice": LOGIT},
    "elastic logit": {"route_choice": LOGIT, "elastic": POWER},
}


def best_route_flows(delay, model):
    free, capacity, preload = LINKS[["free_flow_time", "capacity", "preload"]].to_numpy().T
    capacity = capacity * HOURS

    # Beckmann's objective has each link's mean time up to its flow, and the system's its time at that flow.
    shares = np.ones((1, 1)) if "system" in model else np.arange(0.5, 400)[:, None] / 400

    def objective(routes):
        flow, travel = routes @ USES, OF_CLASS @ routes
        time = delay((shares * flow + preload) / capacity, free, capacity).mean(axis=0)
        total = FIXED @ routes + flow @ time
        if "logit" in model:
            total += routes @ np.log(routes / (travel @ OF_CLASS)) / LOGIT.theta
        if "elastic" in model:
            power = 1 + 1 / POWER.elasticity
            total -= (DEMAND * [*REFERENCE.values()]) @ (travel / DEMAND) ** power / power
        return total

    carried = [] if "elastic" in model else {"type": "eq", "fun": lambda routes: OF_CLASS @ routes - DEMAND}
    limits = {"bounds": [(1e-9, 500)] * 7, "constraints": carried, "options": {"ftol": 1e-10}}
    return minimize(objective, np.full(7, 50.0), method="SLSQP", jac="3-point", **limits).x


@pytest.mark.parametrize(
    ("delay", "model"), [(d, m) for d in DELAYS for m in MODELS if not (d == "table" and "system" in m)]
)
def test_classes_tolls_bans_turns_preload_and_a_period_together(delay, model):
    network = tca.Network(LINKS, turns=TURNS, delay=DELAYS[delay][0], period_hours=HOURS)
    routes = best_route_flows(DELAYS[delay][1], model)
    for method in "truncated-newton", "biconjugate-frank-wolfe":
        result = solve(network, CLASSES, method=method, gap=1e-7, **MODELS[model])
        assert list(result.links.flow) == approx(list(routes @ USES), abs=0.05)
        assigned = [each["assigned_demand"] for each in result.summary["classes"]]
        assert assigned == approx(list(OF_CLASS @ routes / [1, 2.5]), abs=0.05)


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe", "regularized-frank-wolfe"])
@pytest.mark.parametrize("theta", [0.5, 20])
def test_logit_recovers_from_a_first_loading_whose_shares_round_to_zero(method, theta):
    def excess(a):
        difference = 10 * (1 + 0.15 * (a / 100) ** 4) - 20 * (1 + 0.15 * ((1500 - a) / 200) ** 4)
        return np.log(a / (1500 - a)) / theta + difference

    network, logit = two_roads(alpha=0.15, beta=4), tca.Logit(theta)
    result = solve(
        network, trips((1, 2, 1500)), method=method, route_choice=logit, gap=1e-6, max_iterations=50
    )
    assert result.links.flow[0] == approx(brentq(excess, 1, 1499))


@pytest.mark.parametrize(
    ("method", "logit"), [("regularized-frank-wolfe", None), ("truncated-newton", tca.Logit(0.5))]
)
def test_power_demand_is_not_refused_for_the_costs_of_a_subproblem(method, logit):
    elastic = tca.Elastic("power", elasticity=-2, reference_cost=20)
    network = two_roads(alpha=0.15, beta=4)
    links = solve(
        network, trips((1, 2, 300)), method=method, route_choice=logit, elastic=elastic, gap=1e-7
    ).links
    cost = -2 * np.log(np.exp(-0.5 * links.time).sum()) if logit else links.time.min()
    assert links.flow.sum() == approx(300 * (cost / 20) ** -2)
