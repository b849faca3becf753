from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import check_wardrop, random_study, roads, solve, trips, two_roads

SKIP = {"unreachable": "skip", "gap": 1e-11}


def test_an_equilibrium_needs_no_iteration(tmp_path):
    network, classes = random_study(1, classes=2, turns=True)
    solve(network, classes, **SKIP | {"gap": 1e-12}).save(tmp_path / "run")
    for method in "truncated-newton", "frank-wolfe":
        assert (
            solve(network, classes, warm_start=tmp_path / "run", method=method, **SKIP).summary["iterations"]
            == 0
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_answer_equals_a_cold_start_after_any_change(seed):
    """The earlier run had other turns, bans, classes and trips, and fewer links in another order."""
    network, classes = random_study(seed, classes=1 + seed % 2, turns=seed % 4 < 2)
    other, others = random_study(seed, classes=2, turns=seed % 3 == 0)
    if other.turns is None:
        other = tca.Network(other.links.sample(frac=0.9, random_state=seed))
        others = others[0].demand.scaled(0.5)
    earlier = solve(
        other, others, method=["truncated-newton", "frank-wolfe"][seed % 2], max_iterations=5, **SKIP
    )

    warm = solve(network, classes, warm_start=earlier, **SKIP)

    assert warm.objective == approx(solve(network, classes, **SKIP).objective, rel=1e-10)
    check_wardrop(network, classes, warm, 1e-10)


def test_the_routes_of_a_closed_link_are_left():
    earlier = solve(two_roads(), trips((1, 2, 300)))
    first = solve(two_roads(closed=[True, False]), trips((1, 2, 400)), warm_start=earlier, max_iterations=0)
    assert list(first.links.flow) == approx([0, 400])


def test_routes_are_rebuilt_without_a_zone_and_a_link_that_are_gone():
    """Zone 3 and its two links go. The 300 trips from 1 to 2 keep their split of 2 : 1."""
    kept = (1, 2, 10, 0.1), (1, 2, 20, 0.1)
    earlier = solve(roads((1, 3, 1, 0), (3, 2, 99, 0), *kept), trips((1, 2, 300), (1, 3, 7), (3, 2, 9)))
    first = solve(roads(*kept), trips((1, 2, 300)), warm_start=earlier, max_iterations=0)
    assert list(first.links.flow) == approx([200, 100])


def test_a_result_in_memory_starts_the_same_as_its_folder_and_is_left_unchanged(tmp_path):
    network, classes = random_study(3, classes=2, turns=True)
    earlier = solve(network, classes, **SKIP)
    earlier.save(tmp_path / "run")
    closed = network.edit(where={"link_id": earlier.links.link_id[earlier.links.flow.idxmax()]}, close=True)

    starts = [earlier, earlier, tmp_path / "run"]
    flows = [list(solve(closed, classes, warm_start=s, max_iterations=1, **SKIP).links.flow) for s in starts]

    assert flows[0] == flows[1] == flows[2]


def test_a_result_that_has_lost_rows_is_refused():
    earlier = solve(two_roads(), trips((1, 2, 300)))
    with pytest.raises(tca.InputError, match="another run"):
        solve(two_roads(), trips((1, 2, 300)), warm_start=replace(earlier, links=earlier.links[1:]))


def test_logit_starts_from_the_earlier_times():
    options = {"route_choice": tca.Logit(0.1), "gap": 1e-9}
    earlier = solve(two_roads(), trips((1, 2, 300)), **options | {"gap": 1e-12})
    assert solve(two_roads(), trips((1, 2, 300)), warm_start=earlier, **options).summary["iterations"] == 0


@pytest.mark.parametrize("name", ["0.tree", "0.first_route", "0.destination", "head", "sizes"])
def test_damaged_routes_are_refused(tmp_path, name):
    solve(two_roads(), trips((1, 2, 300))).save(tmp_path / "run")
    arrays = dict(np.load(tmp_path / "run/routes.npz"))
    np.savez(tmp_path / "run/routes.npz", **arrays | {name: arrays[name] * 9 + 100})
    with pytest.raises(tca.InputError, match="damaged"):
        solve(two_roads(), trips((1, 2, 300)), warm_start=tmp_path / "run")


@pytest.mark.parametrize("then, now", [(None, True), (True, None), (None, None)])
def test_routes_survive_other_turns_and_a_new_link(then, now):
    network, classes = random_study(2, classes=2)
    earlier = solve(network, classes, turn_flows=then, **SKIP | {"gap": 1e-12})
    ends = network.links.iloc[0][["from_node", "to_node"]].to_dict()
    useless = network.edit(add={"link_id": 999, "free_flow_time": 1e6, "capacity": 1, **ends})

    again = solve(useless, classes, warm_start=earlier, turn_flows=now, **SKIP)

    assert again.summary["iterations"] == 0
    assert list(again.links.flow) == approx([*earlier.links.flow, 0])


def test_an_origin_that_has_lost_its_route_finds_both_detours_before_the_first_iteration():
    """Origin 1 has a road of its own. Without it, its 300 trips divide 2 : 1, beside seven others' trips."""
    others = [(k, 9, 1, 0) for k in range(2, 9)]
    network = roads((1, 9, 1, 0), (1, 9, 10, 0.1), (1, 9, 20, 0.1), *others)
    demand = trips((1, 9, 300), *((k, 9, 5) for k in range(2, 9)))
    closed = network.edit(where={"link_id": 1}, close=True)

    first = solve(closed, demand, warm_start=solve(network, demand), max_iterations=0)

    assert list(first.links.flow) == approx([0, 200, 100, *[5] * 7])


@pytest.mark.parametrize("seed", range(6))
def test_closing_the_busiest_link_gives_the_cold_answer(seed):
    network, classes = random_study(seed, classes=2, turns=seed % 2 == 0)
    earlier = solve(network, classes, **SKIP)
    closed = network.edit(where={"link_id": earlier.links.link_id[earlier.links.flow.idxmax()]}, close=True)

    warm = solve(closed, classes, warm_start=earlier, **SKIP)

    cold = solve(closed, classes, **SKIP)
    assert warm.objective == approx(cold.objective, rel=1e-10)
    assert list(warm.links.time) == approx(list(cold.links.time), rel=1e-5, nan_ok=True)


def test_a_start_from_another_network_is_a_warning():
    other = solve(roads((1, 3, 1, 0.1), (3, 2, 1, 0.1)), trips((1, 2, 300)))
    result = solve(two_roads(), trips((1, 2, 300)), warm_start=other)
    assert list(result.links.flow) == approx([200, 100])
    assert any("few links in common" in warning for warning in result.summary["warnings"])
