"""Evans's combined model: the trips are the gravity model at the costs that they cause."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import traffic_ca as tca
from tests.refusals import fault_of, faults_of
from tests.report.samples import TOWN
from tests.roads import benchmark, gap_by_scipy, roads, solve

ENDS = pd.read_csv(TOWN / "trip_ends.csv")


@pytest.fixture(scope="module")
def town():
    return tca.read_network(TOWN / "links.csv", nodes=TOWN / "nodes.csv")


def trip_ends(*rows):
    return pd.DataFrame(rows, columns=["zone", "productions", "attractions"])


def square(demand):
    cells = np.zeros((len(demand.zones),) * 2)
    cells[demand.origin, demand.destination] = demand.volume
    return cells


def gravity_by_hand(cost, ends, beta, intrazonal=False):
    """Furness's iteration on a dense matrix."""
    cells = np.exp(-beta * cost.to_numpy()) * (1 if intrazonal else 1 - np.eye(len(cost)))
    for _ in range(3000):
        cells *= ends["attractions"].to_numpy() / cells.sum(axis=0)
        cells *= (ends["productions"].to_numpy() / cells.sum(axis=1))[:, None]
    return cells


CROSSING = roads((1, 3, 10, 0.05), (1, 4, 20, 0.01), (2, 3, 15, 0.02), (2, 4, 10, 0.1))
CROSSING_ENDS = trip_ends((1, 300, 0), (2, 200, 0), (3, 0, 260), (4, 0, 240))


def test_two_origins_and_two_destinations_by_arithmetic():
    def cells(q):
        return np.array([q, 300 - q, 260 - q, q - 60])

    def surplus(q):
        """The cross ratio of a gravity model is free of its balancing factors."""
        cost = np.array([10, 20, 15, 10]) + np.array([0.05, 0.01, 0.02, 0.1]) * cells(q)
        return (np.log(cells(q)) + 0.2 * cost) @ [1, -1, -1, 1]

    result = solve(CROSSING, tca.Gravity(CROSSING_ENDS, beta=0.2), gap=1e-11)
    expected = cells(brentq(surplus, 61, 259))
    assert result.converged
    assert result.demand.trips["trips"].tolist() == pytest.approx(expected, rel=1e-9)
    assert result.links["flow"].tolist() == pytest.approx(expected, rel=1e-9)
    history = result.convergence
    assert (
        history["objective"].diff().max() < 1e-9 and history["lower_bound"].max() <= result.objective + 1e-9
    )


@pytest.mark.parametrize(("beta", "scale"), [(0.1, 1), (1.0, 1), (0.2, 2.5)])
def test_the_matrix_is_the_gravity_model_at_the_final_costs(town, beta, scale):
    ends = ENDS * [1, scale, scale]
    result = solve(town, tca.Gravity(ENDS, beta=beta).scaled(scale), gap=1e-8, skims=True)
    assert result.converged
    np.testing.assert_allclose(square(result.demand), gravity_by_hand(result.skims["cost"], ends, beta), 1e-4)
    assert gap_by_scipy(town, result.demand, result) < 1e-8
    assert result.summary["assigned_demand"] == pytest.approx(ends["productions"].sum())


@pytest.mark.parametrize(
    ("options", "gap"),
    [
        ({"method": "frank-wolfe"}, 1e-3),
        ({"method": "msa"}, 1e-2),
        ({"method": "scaled-gradient-projection"}, 1e-7),
        ({"method": "gradient-projection"}, 1e-7),
        ({"method": "proximal-point"}, 1e-7),
        ({"phi": tca.ca.ScaledIdentity(1000)}, 1e-3),
        ({"step": "exact"}, 1e-9),
    ],
)
def test_other_methods_find_the_same_minimum(town, options, gap):
    gravity = tca.Gravity(ENDS, beta=0.2)
    best, other = solve(town, gravity, gap=1e-10), solve(town, gravity, gap=gap, **options)
    assert other.converged and other.convergence["lower_bound"].max() <= best.objective + 1e-6
    assert np.abs(other.demand.volume - best.demand.volume).sum() < 10 * gap * gravity.total
    assert tca.verify(town, other.demand, other)["conserves_demand"]


def test_sioux_falls(data):
    network, given = benchmark(data, "SiouxFalls", "SiouxFalls_{}.tntp")
    ends = trip_ends(*zip(given.zones, square(given).sum(axis=1), square(given).sum(axis=0), strict=True))
    result = solve(network, tca.Gravity(ends, beta=0.1), gap=1e-8, skims=True)
    np.testing.assert_allclose(square(result.demand), gravity_by_hand(result.skims["cost"], ends, 0.1), 1e-4)


@pytest.mark.parametrize("share", [True, 0, 0.8])
def test_trips_within_zones_cost_a_share_of_the_way_to_the_nearest(town, share):
    result = solve(town, tca.Gravity(ENDS, beta=0.3), gap=1e-9, skims=True, intrazonal=share)
    cost, cells = result.skims["cost"], square(result.demand)
    nearest = (cost + np.diag([np.inf] * len(cost))).min(axis=1)
    np.testing.assert_allclose(np.diag(cost), (0.5 if share is True else share) * nearest)
    np.testing.assert_allclose(cells, gravity_by_hand(cost, ENDS, 0.3, intrazonal=True), 1e-5)
    assert result.summary["intrazonal_demand"] == pytest.approx(np.trace(cells))


def test_classes_with_tolls_turn_rules_and_a_given_matrix(town):
    network = town.edit(where={"name": "Old Bridge"}, set={"toll": 1})
    network = network.edit(turn={"from_link": 220}, set={"penalty": 0.5, "capacity": 300})
    trucks, vans = tca.read_demand(TOWN / "trucks.csv"), ENDS * [1, 0.2, 0.2]
    classes = [
        tca.UserClass(tca.Gravity(ENDS, beta=0.2), "car", toll_weight=4),
        tca.UserClass(trucks, "truck", pce=2.5, toll_weight=1),
        tca.UserClass(tca.Gravity(vans, mean_cost=5.5), "van", pce=1.5, banned={"name": "Mill Bridge"}),
    ]
    result = solve(network, classes, gap=1e-9, skims=True)
    car, van = result.summary["distribution"]["classes"]
    for name, ends, beta in ("car", ENDS, 0.2), ("van", vans, van["beta"]):
        expected = gravity_by_hand(result.skims[f"cost_{name}"], ends, beta)
        np.testing.assert_allclose(square(result.demand[name]), expected, 1e-5)
    assert (car["beta"], van["mean_cost"]) == pytest.approx((0.2, 5.5))
    pd.testing.assert_frame_equal(result.demand["truck"].trips, trucks.trips, check_dtype=False)


@pytest.mark.parametrize("beta", [0.02, 0.3, 2])
def test_the_mean_cost_gives_back_its_beta(town, beta):
    forward = solve(town, tca.Gravity(ENDS, beta=beta), gap=1e-9, skims=True)
    mean = (square(forward.demand) * forward.skims["cost"]).sum().sum() / forward.demand.total
    back = solve(town, tca.Gravity(ENDS, mean_cost=mean), gap=1e-9)
    assert back.converged
    assert back.summary["distribution"]["classes"][0]["beta"] == pytest.approx(beta, rel=1e-5)


@pytest.mark.parametrize(("mean", "words"), [(50, "even if they ignore costs"), (0.5, "as short as")])
def test_a_mean_cost_out_of_reach(town, mean, words):
    assert words in fault_of(solve, town, tca.Gravity(ENDS, mean_cost=mean))


def test_warm_starts(town, tmp_path):
    gravity, closed = tca.Gravity(ENDS, beta=0.2), town.edit(where={"name": "Old Bridge"}, close=True)
    solve(town, gravity, gap=1e-10).save(tmp_path)
    assert solve(town, gravity, gap=1e-7, warm_start=tmp_path).summary["iterations"] == 0
    cold, warm = (solve(closed, gravity, gap=1e-9, warm_start=start) for start in (None, tmp_path))
    np.testing.assert_allclose(square(warm.demand), square(cold.demand), 1e-5)


@pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")
@pytest.mark.parametrize(("given", "warns"), [({"beta": 0.2}, False), ({"mean_cost": 5}, True)])
def test_a_diff_warns_if_calibration_has_hidden_the_change(town, given, warns):
    closed = town.edit(where={"name": "Old Bridge"}, close=True)
    runs = (solve(network, tca.Gravity(ENDS, **given), gap=1e-8) for network in (town, closed))
    assert any("first one's beta" in warning for warning in tca.diff(*runs).summary["warnings"]) == warns


def test_threads_change_nothing(town):
    one, two = (solve(town, tca.Gravity(ENDS, beta=0.2), gap=1e-6, threads=count) for count in (1, 2))
    assert one.demand.volume.tolist() == two.demand.volume.tolist()


def test_a_pair_with_no_route_gets_no_trips():
    result = solve(CROSSING.edit(where={"link_id": 3}, close=True), tca.Gravity(CROSSING_ENDS, beta=0.2))
    assert result.links["flow"].tolist() == pytest.approx([260, 40, 0, 200])
    assert any("no route: 2 → 3" in warning for warning in result.warnings)
    assert result.summary["unreachable_demand"] == 0


def test_trip_ends_that_cannot_be_met_name_their_zones():
    cut_off = CROSSING.edit(where={"to_node": 4}, close=True)
    assert "attractions of zone 4 cannot be met" in fault_of(
        solve, cut_off, tca.Gravity(CROSSING_ENDS, beta=1)
    )
    unknown = tca.Gravity(trip_ends((1, 5, 0), (9, 0, 5)), beta=1)
    assert "zone 9 has trips, but the network has no such zone" in fault_of(solve, CROSSING, unknown)
    lopsided = tca.Gravity(trip_ends((1, 90, 90), (2, 10, 10)), beta=1)
    message = faults_of(solve, roads((1, 2, 1, 0), (2, 1, 1, 0)), lopsided)[0]
    assert "Zone 1 has 90" in message and "intrazonal" in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"route_choice": tca.Logit(1)}, "logit route choice"),
        ({"elastic": tca.Elastic("power", elasticity=-1)}, "elastic demand"),
        ({"objective": "system"}, "the system optimum"),
        ({"sensitivities": True}, "not supported with a gravity model"),
        ({"method": "conjugate-frank-wolfe"}, "conjugate-frank-wolfe"),
    ],
)
def test_refused_combinations(options, words):
    assert words in fault_of(solve, CROSSING, tca.Gravity(CROSSING_ENDS, beta=1), **options)


def test_nothing_takes_a_gravity_model_for_a_matrix():
    gravity = tca.Gravity(CROSSING_ENDS, beta=1)
    assert "result.demand" in fault_of(lambda: gravity.trips)
    result = solve(CROSSING, gravity)
    assert "result.demand" in fault_of(tca.verify, CROSSING, gravity, result)
    assert tca.verify(CROSSING, result.demand, result)["conserves_demand"]
    assert "a gravity model" in fault_of(result.gradient, np.ones(4))


@pytest.mark.parametrize("beta", [0.1, 30, 100])
def test_a_steep_model_shares_trips_between_equally_dear_matrices(beta):
    """Going round the three zones costs the same either way, so each way gets half, whatever β is."""
    network = roads((1, 2, 10, 0.1), (2, 1, 10, 0.1), (2, 3, 1, 0.01), (3, 2, 1, 0.01))
    ends = pd.DataFrame({"zone": [1, 2, 3], "productions": 50, "attractions": 50})
    result = solve(network, tca.Gravity(ends, beta=beta), gap=1e-8)
    assert list(result.demand.trips.trips) == pytest.approx([25] * 6)
