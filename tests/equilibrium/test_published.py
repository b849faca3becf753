"""The public benchmarks. Philadelphia runs only with TRAFFIC_CA_LARGE set."""

import os

import numpy as np
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import benchmark, gap_by_scipy, solve

LARGE = pytest.mark.skipif(not os.environ.get("TRAFFIC_CA_LARGE"), reason="set TRAFFIC_CA_LARGE")


@pytest.mark.parametrize(
    ("folder", "stem", "weights", "objective"),
    [
        ("SiouxFalls", "SiouxFalls_{}.tntp", (0, 0), 4231335.28710744),
        ("Barcelona", "Barcelona_{}.tntp", (0, 0), 1265654.92203176),
        ("Winnipeg", "Winnipeg_{}.tntp", (0, 0), 827911.494629963),
        ("Chicago-Sketch", "ChicagoSketch_{}.tntp", (0.02, 0.04), 17313018.7387477),
        ("Anaheim", "Anaheim_{}.tntp", (0, 0), 1286032.171096),
        ("Eastern-Massachusetts", "EMA_{}.tntp", (0, 0), 26160.3459229),
        ("Berlin-Friedrichshain", "friedrichshain-center_{}.tntp", (0, 0), 618038.880728),
        ("Berlin-Center", "berlin-center_{}.tntp", (0, 0), 20817213.19861),
        ("Austin-sdb", "Austin_sdb_{}.txt", (0, 0), 12950559.35653),
        pytest.param("Philadelphia", "Philadelphia_{}.tntp", (0.055, 0), 273249724.55, marks=LARGE),
    ],
)
def test_equilibrium(data, folder, stem, weights, objective):
    network, demand = benchmark(data, folder, stem)
    result = solve(network, demand, gap=1e-10, toll_weight=weights[0], distance_weight=weights[1])
    assert result.converged
    assert result.objective == approx(objective, rel=1e-9)
    assert gap_by_scipy(network, demand, result, *weights) == approx(result.relative_gap, abs=1e-13)
    assert (result.convergence.objective.diff()[1:] <= 1e-14 * objective).all()


def test_first_best_tolls_make_the_system_optimum_an_equilibrium(data):
    network, demand = benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp")
    optimum = solve(network, demand, objective="system")
    assert optimum.summary["vehicle_time"] == approx(7194256.05, abs=0.01)
    assert optimum.summary["price_of_anarchy"] == approx(7480225.34 / 7194256.05, rel=1e-8)

    tolled = network.replace(links=network.links.assign(toll=optimum.links.first_best_toll))
    assert list(solve(tolled, demand, toll_weight=1).links.flow) == approx(list(optimum.links.flow), abs=1e-3)


@pytest.mark.parametrize(("name", "hours", "capacity"), [("Winnipeg", 7, 400), ("Terrassa", 5, 4000)])
def test_junction_costs(data, name, hours, capacity):
    network, demand = benchmark(data, f"{name}-Asymmetric", name + "-Asym_{}.tntp")
    result = solve(network, demand, junctions=tca.Junctions(hours, capacity), gap=1e-6)
    assert result.converged
    assert result.objective is None
    assert result.convergence[["objective", "lower_bound"]].isna().all(axis=None)

    links = result.links
    priority, ratio = links.link_type == 1, links.flow / (hours * links.capacity)
    x = links.flow / (hours * capacity) + (ratio * priority).groupby(links.to_node).transform("sum")
    bpr = links.free_flow_time * (1 + links.alpha * ratio**links.beta)
    time = bpr.where(priority, links.free_flow_time + np.logaddexp(0, 0.8 * (x - 1)) / 0.2)
    assert list(links.time) == approx(list(time), rel=1e-12)
    frozen = network.replace(links=network.links.assign(free_flow_time=time, alpha=0.0))
    assert gap_by_scipy(frozen, demand, result) <= 1e-6
