"""A user's own Φ and step rule on a network."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import benchmark, gap_by_scipy, random_study, solve, trips, two_roads
from traffic_ca import ca

TRIPS = trips((1, 2, 300))


@pytest.mark.parametrize("method", ["truncated-newton", "regularized-frank-wolfe"])
@pytest.mark.parametrize(
    ("phi", "moved"),
    [
        (ca.ScaledIdentity(2), 20),
        (ca.Diagonal([0.1, 0.3]), 50),
        (ca.Matrix(np.diag([0.1, 0.3])), 50),
        (lambda flow, iteration: ca.Diagonal([flow[0] / 300, iteration]), 20),
        (ca.Mapping(lambda y: [0, 0.2] * y**2), 10),
        (ca.Hessian(), 100),
        (ca.ScaledIdentity(), 100),
        (ca.Proximal(10), 50),
    ],
)
def test_the_first_step_solves_the_subproblem(phi, moved, method):
    """From 300 and 0, b saves 20. The z that moves has Φ_b(z) − Φ_b(0) + Φ_a(300) − Φ_a(300 − z) = 20."""
    result = solve(two_roads(), TRIPS, method=method, phi=phi, step=lambda *_: 1, max_iterations=1)
    assert list(result.links.flow) == approx([300 - moved, moved], abs=0.1)


@pytest.mark.parametrize(
    ("step", "length"),
    [
        (ca.Divergent(offset=4), 0.25),
        (ca.Exact(), 1 / 3),
        (lambda d, _: 7, 1),
        (lambda d, _: -1000 / d.slope(0), 1 / 6),
    ],
)
def test_a_step_rule_sets_the_step(step, length):
    result = solve(two_roads(), TRIPS, method="frank-wolfe", step=step, max_iterations=1)
    assert result.links.flow[1] == approx(300 * length)


def test_rule_r_takes_the_modulus_over_the_slope():
    result = solve(two_roads(), TRIPS, phi=ca.ScaledIdentity(20), step="relaxation", max_iterations=1)
    assert result.convergence.step[1] == approx(0.05 / 0.1)


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"objective": "system"},
        {"elastic": tca.Elastic("exponential", sensitivity=0.1)},
        {"route_choice": tca.Logit(0.3)},
    ],
)
def test_it_reaches_the_equilibrium_of_each_model(model):
    network, classes = random_study(1, classes=2, turns=True)
    options = {"unreachable": "skip", "gap": 1e-7, **model}
    own = solve(network, classes, phi=ca.Proximal(100), step=ca.Armijo(beta=0.3), **options)
    assert own.converged
    assert own.objective == approx(solve(network, classes, **options).objective, rel=1e-6)


def test_a_nonlinear_phi_on_a_public_network(data):
    network, demand = benchmark(data, "Anaheim", "Anaheim_{}.tntp")
    time, capacity = network.links[["free_flow_time", "capacity"]].to_numpy().T
    result = solve(network, demand, phi=ca.Mapping(lambda y: 0.2 * time * (y / capacity) ** 4), gap=1e-8)
    assert gap_by_scipy(network, demand, result) <= 1e-8


def test_a_saved_run_names_its_parts(tmp_path):
    def halve(direction, iteration):
        return 0.5

    solve(two_roads(), TRIPS, phi=ca.Diagonal([1, 1]), step=halve, gap=1e-3).save(tmp_path / "run")
    summary = tca.read_result(tmp_path / "run").summary
    assert (summary["step"], summary["options"]["phi"]) == ("own (halve)", "Diagonal")


def test_compare_races_it_beside_the_presets():
    own = [("mine", ca.Method(ca.ScaledIdentity(2), ca.Armijo())), ("theirs", ca.frank_wolfe())]
    with pytest.warns(tca.ConvergenceWarning):
        runs = tca.compare(two_roads(), TRIPS, [*own, "msa"], max_iterations=1)
    assert {name: run.links.flow[1] for name, run in runs.items()} == approx(
        {"mine": 20, "theirs": 100, "msa": 150}
    )


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([ca.newton()], r"\('mine', ca.Method"),
        ([("msa", ca.newton()), "msa"], "List each once"),
        ([("mine", ca.Method(ca.Jacobi(), ca.Exact(), ca.Inexact()))], "cannot have solve="),
    ],
)
def test_compare_refuses(methods, message):
    with pytest.raises(tca.InputError, match=message):
        tca.compare(two_roads(), TRIPS, methods)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phi": "newton"}, "phi is 'newton'. Use ca.Diagonal"),
        ({"phi": np.ones(2)}, "phi is an array"),
        ({"phi": ca.Armijo()}, "Use ca.Diagonal"),
        ({"phi": ca.Hessian}, r"Call it: Hessian\(\)"),
        ({"phi": lambda flow: flow}, "two arguments: the flows and the iteration"),
        ({"phi": lambda flow, _: flow}, "phi returned an array"),
        ({"phi": ca.Diagonal([1, 2, 3])}, "3 rows, but there are 2 link flows"),
        ({"phi": ca.Matrix([[2, 1], [1, 2]])}, "not diagonal"),
        ({"phi": ca.Mapping(lambda y: y + y.sum())}, "changes with other links' flows"),
        ({"phi": ca.Mapping(lambda y: -y)}, "not monotone"),
        ({"phi": ca.Mapping(np.log)}, "not finite at a flow of 0"),
        ({"phi": ca.Mapping(np.sum)}, "one number for each of the 2"),
        ({"phi": ca.Jacobi(), "method": "msa"}, "msa has a Φ of its own"),
        ({"phi": ca.Diagonal([0, 1]), "step": "relaxation"}, "only for a strongly monotone"),
        ({"step": ca.Relaxation()}, "needs a strongly monotone"),
        ({"step": 0.5}, "step is 0.5"),
        ({"step": ca.Armijo}, "is a class"),
        ({"step": lambda direction: 1}, "two arguments"),
        ({"step": lambda *_: None}, "returned None in iteration 0"),
        ({"step": lambda *_: np.nan}, "must return the step"),
        ({"step": ca.Armijo(), "parameters": {"armijo_beta": 0.3}}, "no parameter 'armijo_beta'"),
    ],
)
def test_bad_parts_are_refused(options, message):
    with pytest.raises(tca.InputError, match=message):
        solve(two_roads(), TRIPS, **options)


def test_a_gravity_model_takes_a_step_rule_and_a_phi():
    ends = pd.DataFrame({"zone": [1, 2], "productions": [300, 0], "attractions": [0, 300]})
    gravity = tca.Gravity(ends, beta=0.1)
    assert list(solve(two_roads(), gravity, step=ca.Armijo(), gap=1e-8).links.flow) == approx([200, 100])
    assert list(solve(two_roads(), gravity, phi=ca.Jacobi(), gap=1e-8).links.flow) == approx([200, 100])
