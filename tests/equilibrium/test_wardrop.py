"""Random networks, judged by an independent search on an explicitly expanded graph."""

import numpy as np
import pytest

from tests.roads import check_wardrop, random_study, solve


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_used_routes_are_cheapest(seed, wide):
    network, classes = random_study(seed, wide=wide)
    result = solve(network, classes, gap=1e-10, unreachable="skip")
    assert result.converged
    check_wardrop(network, classes, result, 1.01e-10)


@pytest.mark.parametrize(("method", "gap"), [("truncated-newton", 1e-10), ("biconjugate-frank-wolfe", 1e-3)])
@pytest.mark.parametrize("seed", range(20, 29))
def test_with_classes_bans_and_turns_together(seed, method, gap):
    network, classes = random_study(seed, classes=3, turns=True)
    result = solve(network, classes, method=method, gap=gap, unreachable="skip")
    assert result.converged
    check_wardrop(network, classes, result, 1.01 * gap)


@pytest.mark.parametrize("seed", range(30))
def test_the_objective_never_rises_nor_passes_its_bound(seed):
    history = solve(*random_study(seed, classes=2, turns=seed % 2), unreachable="skip", gap=1e-11).convergence
    assert (np.diff(history.objective) <= 1e-13 * history.objective[0]).all()
    assert history.lower_bound.is_monotonic_increasing
    assert history.lower_bound.iloc[-1] <= history.objective.iloc[-1] * (1 + 1e-13)


@pytest.mark.parametrize("method", ["truncated-newton", "biconjugate-frank-wolfe"])
def test_threads_change_no_digit(method):
    options = {"method": method, "max_iterations": 8, "unreachable": "skip", "select_link": {"a": [3]}}
    one, many = (solve(*random_study(4, classes=3), threads=threads, **options).links for threads in (1, 5))
    assert one.equals(many)
