"""Skims, select link, and the split behind them."""

from collections import defaultdict
from itertools import permutations

import numpy as np
import openmatrix
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import benchmark, class_costs, least_costs, random_study, roads, solve, trips, two_roads
from traffic_ca.equilibrium.methods import METHODS

FORK = roads((1, 3, 1, 0), (2, 3, 1, 0), (3, 4, 10, 0.1), (3, 4, 20, 0.1), (4, 5, 10, 0.1), (4, 5, 10, 0.2))
"""Origins 1 and 2 face two choices in a row. 300 trips divide 2 : 1 at each."""
FORK_TRIPS = trips((1, 5, 120), (2, 5, 180))


def test_pairs_that_face_the_same_choice_split_alike():
    result = solve(
        FORK, FORK_TRIPS, select_link={"slow": [4], "both": tca.SelectLink([4, 6], "all"), "either": [4, 6]}
    )
    assert list(result.selected_trips["slow"].loc[[1, 2], 5]) == approx([40, 60])
    assert list(result.links.select_slow) == approx([40, 60, 0, 100, 200 / 3, 100 / 3])
    assert list(result.selected_trips["both"].loc[[1, 2], 5]) == approx([120 / 9, 180 / 9])
    assert list(result.selected_trips["either"].loc[[1, 2], 5]) == approx([120 * 5 / 9, 180 * 5 / 9])
    assert result.summary["disproportion"] < 1e-6
    assert list(result.routes(1, 5).flow) == approx([120 * 4 / 9, 120 * 2 / 9, 120 * 2 / 9, 120 / 9])
    assert result.routes(1, 5, most=1).links.tolist() == [[1, 3, 5]]


@pytest.mark.parametrize("method", ["truncated-newton", "frank-wolfe"])
def test_classes_split_alike_even_if_the_solver_kept_them_apart(method):
    classes = [tca.UserClass(trips((1, 2, 100)), "car"), tca.UserClass(trips((1, 2, 50)), "truck", pce=2)]
    links = solve(two_roads(free_flow_time=10, capacity=100), classes, method=method).links
    assert list(links.flow_car) == approx([50, 50])
    assert list(links.flow_truck) == approx([25, 25])


def test_classes_with_different_costs_are_not_mixed():
    rich, poor = (
        tca.UserClass(trips((1, 2, 150)), "rich", toll_weight=0),
        tca.UserClass(trips((1, 2, 150)), "poor", toll_weight=1),
    )
    links = solve(two_roads(toll=[5, 0]), [rich, poor]).links
    assert list(links.flow_rich) == approx([150, 0])
    assert list(links.flow_poor) == approx([25, 125])


def test_every_pair_splits_alike_at_every_choice(data):
    """Wherever two routes of a pair differ in one stretch, the ratio of their flows depends on that alone."""
    network, demand = benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp")
    result, ratios = solve(network, demand), defaultdict(list)
    for origin, destination, _ in demand.trips.itertuples(index=False):
        for a, b in permutations(result.routes(origin, destination).itertuples(), 2):
            only_a, only_b = set(a.links) - set(b.links), set(b.links) - set(a.links)
            ratios[frozenset(only_a), frozenset(only_b)].append(a.flow / b.flow)
    assert max(map(len, ratios.values())) > 10
    for found in ratios.values():
        assert found == approx([found[0]] * len(found), rel=1e-3)


@pytest.mark.parametrize("iterations", [0, 3, 30])
@pytest.mark.parametrize("method", [*METHODS, "logit", "elastic"])
def test_selected_trips_add_up_to_the_flow_at_any_stopping_point(method, iterations):
    network, classes = random_study(7, classes=2, turns=True)
    special = {
        "logit": {"route_choice": tca.Logit(0.5)},
        "elastic": {"elastic": tca.Elastic("linear", intercept=60, slope=2), "method": "frank-wolfe"},
    }
    sets = {str(link): [link] for link in range(1, 30, 2)}
    options = special.get(method, {"method": method})
    result = solve(
        network, classes, max_iterations=iterations, select_link=sets, unreachable="skip", **options
    )
    links = result.links.set_index("link_id")
    for name, (link,) in sets.items():
        assert result.selected_trips[name].to_numpy().sum() == approx(links.flow[link], abs=1e-8)
        assert links[f"select_{name}"][link] == approx(links.flow[link], abs=1e-8)
        assert (links[f"select_{name}"] <= links.flow + 1e-8).all()
    assert list(links.flow_class0 + classes[1].pce * links.flow_class1) == approx(list(links.flow), abs=1e-8)


def test_skims_are_means_over_routes_or_else_follow_the_cheapest():
    network = two_roads(toll=[5, 0], length=[3, 9])
    skims = solve(network, trips((1, 2, 300)), toll_weight=1, skims=True).skims
    means = [32.5, (175 * 27.5 + 125 * 32.5) / 300, (175 * 3 + 125 * 9) / 300, 175 * 5 / 300]
    assert [skim.loc[1, 2] for skim in skims.values()] == approx(means)
    assert all(skim.loc[2, 1] == np.inf and skim.loc[1, 1] == 0 for skim in skims.values())

    skims = solve(network, trips((1, 2, 0)), toll_weight=1, skims=True).skims
    assert {name: skim.loc[1, 2] for name, skim in skims.items()} == {
        "cost": 15,
        "time": 10,
        "distance": 3,
        "toll": 5,
    }


@pytest.mark.parametrize("seed", range(6))
def test_skims_agree_with_an_independent_search_and_with_the_totals(seed, tmp_path):
    network, classes = random_study(seed, classes=2, turns=True)
    result = solve(network, classes, skims=True, unreachable="skip", gap=1e-10)
    result.save(tmp_path / "run")
    for user_class, figures in zip(classes, result.summary["classes"], strict=True):
        zones, demand = list(user_class.demand.zones), user_class.demand
        least = least_costs(network, class_costs(network, user_class, result.links.flow), zones)
        with openmatrix.open_file(tmp_path / "run/skims.omx") as file:
            assert list(file.mapping("zone")) == zones
            cost, time, distance, toll = (
                np.array(file[f"{name}_{user_class.name}"]) for name in ("cost", "time", "distance", "toll")
            )
        np.testing.assert_allclose(cost, [[least[o][d] for d in zones] for o in zones], rtol=1e-12)

        routed = np.isfinite(cost)
        weighed = (
            time[routed]
            + user_class.distance_weight * distance[routed]
            + user_class.toll_weight * toll[routed]
        )
        np.testing.assert_allclose(weighed, cost[routed], atol=1e-5)
        for skim, total in (time, "vehicle_time"), (distance, "vehicle_distance"):
            assert np.where(routed, skim, 0)[demand.origin, demand.destination] @ demand.volume == approx(
                figures[total]
            )


def test_a_saved_run_gives_the_same_routes(tmp_path):
    for options in {}, {"method": "frank-wolfe", "gap": 1e-4}, {"route_choice": tca.Logit(0.2)}:
        result = solve(FORK, FORK_TRIPS, **options)
        result.save(tmp_path / "run")
        assert tca.read_result(tmp_path / "run").routes(2, 5).equals(result.routes(2, 5))
        assert result.routes(2, 5).flow.sum() == approx(180)
