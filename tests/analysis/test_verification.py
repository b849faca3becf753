import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import benchmark, random_study, roads, solve, trips, two_roads


def test_the_gap_of_given_flows():
    found = tca.verify(two_roads(), trips((1, 2, 300)), [300, 0])
    assert (found["relative_gap"], found["objective"], found["conserves_demand"]) == (0.5, 7500, True)


@pytest.mark.parametrize(
    ("links", "pairs", "flows"),
    [
        ([(1, 2, 5, 0)], [(1, 2, 10)], [9]),
        ([(1, 2, 5, 0), (2, 1, 5, 0)], [(1, 2, 10), (2, 1, 10)], [0, 0]),
        ([(1, 2, 5, 0), (1, 2, 5, 0)], [(1, 2, 10)], [11, -1]),
        ([(1, 3, 9, 0), (2, 4, 9, 0), (1, 4, 1, 0), (2, 3, 1, 0)], [(1, 3, 5), (2, 4, 5)], [0, 0, 5, 5]),
    ],
    ids=["a trip short", "balanced but empty", "negative", "to the wrong zones"],
)
def test_flows_that_do_not_carry_the_demand(links, pairs, flows):
    assert not tca.verify(roads(*links), trips(*pairs), flows)["conserves_demand"]


def test_flow_through_a_blocked_zone_does_not_conserve():
    network, demand = roads((1, 3, 9, 0), (3, 2, 9, 0), (1, 2, 5, 0)), trips((1, 2, 10), (3, 2, 0))
    assert [
        tca.verify(network, demand, [10, 10, 0], block_zones=b)["conserves_demand"] for b in (False, True)
    ] == [True, False]


def test_classes_and_turn_penalties_need_a_run(tmp_path):
    network, classes = random_study(2, classes=2, turns=True)
    result = solve(network, classes, unreachable="skip", max_iterations=1)
    result.save(tmp_path / "run")
    found = tca.verify(network, classes, tmp_path / "run/links.csv", unreachable="skip")
    assert found["conserves_demand"]
    assert found["relative_gap"] == approx(result.relative_gap)
    with pytest.raises(tca.InputError, match="link flows alone"):
        tca.verify(network, classes[0], result.links.flow, unreachable="skip")


def test_published_flows_are_an_equilibrium(data):
    found = tca.verify(
        *benchmark(data, "Winnipeg", "Winnipeg_{}.tntp"), data / "tntp/Winnipeg/Winnipeg_flow.tntp"
    )
    assert found["conserves_demand"]
    assert abs(found["relative_gap"]) < 1e-13
    assert found["objective"] == approx(827911.494629963, rel=1e-12)
