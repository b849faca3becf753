import signal

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import traffic_ca as tca
from tests.roads import benchmark, check_wardrop, gap_by_scipy, random_study, roads, solve, trips, two_roads
from traffic_ca.equilibrium.methods import METHODS, STEP_RULES

PAIRINGS = [
    (name, step)
    for name, method in METHODS.items()
    for step in STEP_RULES
    if (step != "relaxation" or method.strongly_monotone) and (name != "msa" or step == "divergent")
]


@pytest.mark.parametrize(("method", "step"), PAIRINGS)
def test_every_method_with_every_valid_rule(method, step):
    network = two_roads(
        link_id=[*"abc"], free_flow_time=[10, 20, 25], capacity=[100, 200, 250], alpha=0.15, beta=4
    )
    result = solve(
        network,
        trips((1, 2, 650)),
        method=method,
        step=step,
        gap=2e-3 if step == "divergent" else 1e-6,
        max_iterations=3000,
    )
    assert result.converged
    assert list(result.links.flow) == approx([183.89, 248.52, 217.59], abs=2 if step == "divergent" else 0.01)
    history = result.convergence
    assert history.oracle_calls.is_monotonic_increasing
    assert history.step[1:].between(0, 1, inclusive="right").all()
    if step != "divergent":
        assert (history.objective.diff()[1:] <= 1e-9).all()


def test_gamma_sets_the_projection_step():
    """From 300 and 0, b saves 20, so γ = 2 moves 40."""
    result = solve(
        two_roads(),
        trips((1, 2, 300)),
        method="gradient-projection",
        parameters={"gamma": 2},
        max_iterations=1,
    )
    assert list(result.links.flow) == approx([260, 40])


def test_a_proximal_step_balances_the_saving_against_the_move():
    """20 − 0.2z = z / γ"""
    result = solve(
        two_roads(), trips((1, 2, 300)), method="proximal-point", parameters={"gamma": 5}, max_iterations=1
    )
    assert list(result.links.flow) == approx([250, 50])


def test_newton_solves_linear_times_in_one_step():
    assert solve(two_roads(), trips((1, 2, 300))).convergence.step.tolist()[1:] == [1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_default_parameters_on_public_networks(data, name, method):
    network, demand = benchmark(data, name, name + "_{}.tntp")
    gap = 1e-3 if method == "msa" else 1e-4 if "wolfe" in method else 1e-8
    result = solve(network, demand, method=method, gap=gap, max_iterations=2000)
    assert gap_by_scipy(network, demand, result) <= gap


def test_ctrl_c_returns_the_flows_so_far():
    def interrupt(row):
        if row["iteration"] == 2:
            signal.raise_signal(signal.SIGINT)

    result = solve(*random_study(3), method="msa", unreachable="skip", progress=interrupt)
    assert (result.summary["stop_reason"], result.summary["iterations"], result.converged) == (
        "interrupted",
        2,
        False,
    )
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("method", [name for name, preset in METHODS.items() if preset.on_routes])
def test_a_route_that_saves_little_is_found_after_an_exact_step(method):
    """Two roads share the trips at 30 minutes after one Newton step. The third then saves 0.03."""
    network = roads((1, 2, 10, 0.1), (1, 2, 20, 0.1), (1, 2, 29.97, 0.1))
    result = solve(network, trips((1, 2, 300)), method=method)
    assert result.converged
    assert list(result.links.flow) == approx([199.9, 99.9, 0.2], abs=1e-4)


@pytest.mark.filterwarnings("ignore::traffic_ca.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_stops_early_has_the_flows_of_its_routes_and_no_dust(seed):
    network, classes = random_study(seed, classes=1, turns=False)
    result = solve(network, classes, unreachable="skip", max_iterations=3)
    flow = result.links.flow
    assert not ((flow != 0) & (flow < 1e-9)).any()
    check_wardrop(network, classes, result, result.relative_gap + 1e-12)


@pytest.mark.parametrize("elasticity", [-0.3, -0.8])
def test_elastic_trips_on_an_open_road_are_found_in_one_step(elasticity):
    """The trips are 100 at a cost of 5, and the road takes 10 minutes however many use it."""
    elastic = tca.Elastic("power", elasticity=elasticity, reference_cost=5)
    result = solve(roads((1, 2, 10, 0)), trips((1, 2, 100)), elastic=elastic)
    assert result.summary["iterations"] == 1
    assert result.links.flow[0] == approx(100 * 2**elasticity)


@pytest.mark.parametrize("seed", [24, 25, 26])
def test_the_gap_is_true_where_times_rise_steeply_from_an_empty_link(seed):
    network, classes = random_study(seed)
    links = network.links.assign(alpha=1.0, beta=network.links.beta.mask(network.links.beta < 2, 0.1))
    network = network.replace(links=links)
    result = solve(network, classes, gap=1e-8, unreachable="skip")
    assert result.converged
    check_wardrop(network, classes, result, 1e-8)


@pytest.mark.parametrize("method", [name for name, preset in METHODS.items() if preset.on_routes])
@pytest.mark.parametrize("seed", range(3))
def test_a_run_converges_where_nobody_wants_to_travel(seed, method):
    network, classes = random_study(seed)
    network = network.replace(links=network.links.assign(free_flow_time=network.links.free_flow_time + 2))
    elastic = tca.Elastic("linear", intercept=1, slope=1)
    result = solve(network, classes, method=method, elastic=elastic, gap=1e-6, unreachable="skip")
    assert result.converged
    assert result.links.flow.max() == approx(0, abs=1e-9)


def test_hundreds_of_nearly_equal_roads_are_all_found():
    free, rise = np.random.default_rng(0).uniform([[10], [1]], [[11], [2]], (2, 250))
    network = roads(*((1, 2, *road) for road in zip(free, rise, strict=True)), (2, 3, 1, 1))
    result = solve(network, trips((1, 2, 50), (1, 3, 50)), gap=1e-6)
    time = brentq(lambda time: (np.maximum(time - free, 0) / rise).sum() - 100, 10, 20)
    assert list(result.links.flow[:-1]) == approx(np.maximum(time - free, 0) / rise, abs=1e-3)


def test_a_gap_below_rounding_is_reported_and_not_looped_on():
    result = solve(*random_study(3), unreachable="skip", gap=0, max_iterations=200)
    assert result.summary["stop_reason"] in ("converged", "no_descent")
    assert result.relative_gap < 1e-13


def test_compare_gives_each_method_its_own_parameters():
    methods = ["gradient-projection", "frank-wolfe:armijo"]
    results = tca.compare(two_roads(), trips((1, 2, 300)), methods, parameters={"gamma": 2}, max_iterations=1)
    assert [result.links.flow[1] for result in results.values()] == approx([40, 150])
