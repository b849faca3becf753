import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import traffic_ca as tca
from tests.roads import solve, trips, two_roads


def compiled(flow, capacity, free_flow_time):
    return free_flow_time * math.exp(flow / capacity)


def uncompiled(flow, capacity, free_flow_time):
    return free_flow_time * float(1 + Fraction(flow / capacity) ** 2)


DELAYS = [
    (tca.Delay("bpr", alpha=0.5, beta=2.5), lambda t, x, c: t * (1 + 0.5 * x**2.5)),
    (
        tca.Delay("conical", alpha=4),
        lambda t, x, c: t * (2 + math.hypot(4 * (1 - x), 7 / 6) - 4 * (1 - x) - 7 / 6),
    ),
    (
        tca.Delay("akcelik", alpha=0.8),
        lambda t, x, c: t + 15 * (x - 1 + math.sqrt((x - 1) ** 2 + 8 * 0.8 * x / c)),
    ),
    (
        tca.Delay("table", points=[[0, 1], [0.5, 1.1], [1, 2]]),
        lambda t, x, c: t * max(1 + 0.2 * x, 0.2 + 1.8 * x),
    ),
    (tca.Delay(compiled), lambda t, x, c: t * math.exp(x)),
    (tca.Delay(uncompiled), lambda t, x, c: t * (1 + x * x)),
]


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe"])
@pytest.mark.parametrize(("delay", "time"), DELAYS)
def test_the_equilibrium_and_its_objective(delay, time, method):
    a, b = (lambda v: time(10, v / 100, 100)), (lambda v: time(20, v / 200, 200))
    on_a = brentq(lambda v: a(v) - b(300 - v), 0, 300, xtol=1e-12)
    result = solve(two_roads({"delay": delay}), trips((1, 2, 300)), method=method, gap=1e-10)
    assert result.links.flow[0] == approx(on_a)
    assert result.objective == approx(
        quad(a, 0, on_a, points=[50])[0] + quad(b, 0, 300 - on_a, points=[100])[0]
    )


@pytest.mark.parametrize(("delay", "time"), [each for each in DELAYS if each[0].function != "table"])
def test_the_system_optimum_has_the_least_total_time(delay, time):
    result = solve(two_roads({"delay": delay}), trips((1, 2, 300)), objective="system", gap=1e-8)
    totals = [
        v * time(10, v / 100, 100) + (300 - v) * time(20, 1.5 - v / 200, 200)
        for v in np.linspace(0, 300, 30001)
    ]
    assert result.converged
    assert result.summary["vehicle_time"] == approx(min(totals), rel=1e-7)


@pytest.mark.parametrize(("flow", "factor"), [(0, 1), (100, 2), (200, 9)])
def test_conical_times(flow, factor):
    network = two_roads({"delay": tca.Delay("conical", alpha=4)}, closed=[False, True])
    assert solve(network, trips((1, 2, flow))).links.time[0] == approx(10 * factor)


@pytest.mark.parametrize(
    ("delay", "time"),
    [(tca.Delay("table", points=[[0, 1.5], [1, 3]]), 15), (tca.Delay(lambda v, c, t: t + 2 + v / c), 12)],
)
def test_a_link_of_infinite_capacity_has_its_functions_time_at_no_load(delay, time):
    network = two_roads({"delay": delay}, capacity=[np.inf, 200])
    assert solve(network, trips((1, 2, 300))).links.time[0] == approx(time)


def test_a_function_that_rises_whatever_the_capacity_needs_a_finite_one():
    network = two_roads({"delay": tca.Delay(lambda v, c, t: t + v)}, capacity=[np.inf, 200])
    with pytest.raises(tca.InputError, match="needs a finite capacity"):
        solve(network, trips((1, 2, 300)))


def test_each_link_type_may_have_its_own():
    delay = [tca.Delay("conical", alpha=4), tca.Delay(where={"link_type": "street"}, alpha=0)]
    links = solve(two_roads({"delay": delay}, link_type=["road", "street"]), trips((1, 2, 300))).links
    assert list(links.flow) == approx([100, 200])


@pytest.mark.parametrize(
    ("delay", "cause"),
    [
        (lambda: tca.Delay("table", points=[[0, 1], [1, 2], [2, 1.5]]), "falls as flow rises, after v/c 1"),
        (lambda: tca.Delay("table", points=[[1, 1]]), "two or more"),
        (lambda: tca.Delay(lambda v, c, t: t * (2 - v / c) ** 2), "falls as flow rises"),
        (lambda: tca.Delay(lambda v, c, t: t / (1 - v / c)), "no finite time"),
        (lambda: tca.Delay(lambda v: v), "failed"),
        (lambda: tca.Delay("conical"), "alpha above 1"),
        (lambda: tca.Delay("conical", beta=2), "takes no beta"),
        (lambda: [tca.Delay(where={"from_node": 1}, alpha=1), tca.Delay(beta=2)], "general function first"),
        (lambda: tca.Delay("conic"), "Did you mean 'conical'"),
    ],
)
def test_an_unusable_function_is_refused(delay, cause):
    with pytest.raises(tca.InputError, match=cause):
        solve(two_roads({"delay": delay()}), trips((1, 2, 300)))
