"""Outputs that rest on route flows do not depend on row order, ids, the method, the start or each other."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traffic_ca as tca
from tests.roads import benchmark, random_study, roads, solve, trips, two_roads

MIRROR = 100_000
"""Another numbering: id n becomes MIRROR − n."""


def town(seed):
    """A grid with parallel links, turn rules, three classes, and two-way connectors that cost nothing.

    Its link flows are unique: roads slow down with their flow, and a U-turn in a zone never saves a penalty.
    """
    rng, streets = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 4))
    ends = np.array(streets.to_directed().edges)
    ends = np.vstack([ends, ends[rng.random(len(ends)) < 0.1]])
    zones = np.arange(100, 110)
    connectors = np.column_stack([zones, rng.choice(20, len(zones))])
    is_road = np.arange(len(ends) + 2 * len(zones)) < len(ends)
    links = pd.DataFrame(np.vstack([ends, connectors, connectors[:, ::-1]]), columns=["from_node", "to_node"])
    links = links.assign(
        link_id=np.arange(len(links)) + 1,
        free_flow_time=rng.integers(1, 3, len(links)) * is_road,
        length=rng.integers(1, 3, len(links)),
        toll=(rng.random(len(links)) < 0.1) * is_road * 1.0,
        capacity=100,
        alpha=1,
        beta=rng.choice([1, 2], len(links)),
    )
    ways = links[is_road].merge(links[is_road], left_on="to_node", right_on="from_node")
    ways = ways.sample(12, random_state=seed)
    turns = pd.DataFrame({"from_link": ways.link_id_x, "to_link": ways.link_id_y, "penalty": 1.0})
    network = tca.Network(links, turns=turns if seed % 2 else None, u_turns="ban" if seed % 4 == 3 else 1.7)
    cells = rng.uniform(0, 12, (3, len(zones), len(zones))) * (rng.random((3, len(zones), len(zones))) < 0.7)
    return network, [
        tca.UserClass(tca.Demand(pd.DataFrame(own, zones, zones)), name, pce=pce, toll_weight=weight)
        for own, (name, pce, weight) in zip(
            cells, [("a", 1, 1.0), ("b", 2, 1.0), ("c", 1.5, 0.3)], strict=True
        )
    ]


def renumbered(network, classes):
    """The same study with other ids, and with the rows of every table shuffled."""

    def mixed(table, *ids):
        return table.assign(**{name: MIRROR - table[name] for name in ids}).sample(frac=1, random_state=1)

    links = mixed(network.links, "link_id", "from_node", "to_node")
    nodes = None if network.blocked is None else mixed(network.nodes, "node_id", "zone_id")
    turns = network.turns
    if turns is not None:
        ids = {
            f"{side}_link": network.links.link_id.to_numpy()[turns[f"{side}_row"]] for side in ("from", "to")
        }
        turns = mixed(turns[["penalty", "banned"]].assign(**ids), *ids)
    demands = [tca.Demand(mixed(each.demand.trips, "origin", "destination")) for each in classes]
    return tca.Network(links, nodes, turns=turns, u_turns=network.u_turns), [
        tca.UserClass(
            demand, **{key: getattr(each, key) for key in ("name", "pce", "toll_weight", "distance_weight")}
        )
        for demand, each in zip(demands, classes, strict=True)
    ]


def outputs(network, classes, selected, mirrored=False, **options):
    """Every output by name, as an array in the order of the original ids."""
    sets = {f"s{link}": [MIRROR - link if mirrored else link] for link in selected}
    result = solve(network, classes, gap=1e-10, skims=True, turn_flows=True, select_link=sets, **options)
    assert result.converged
    assert result.summary["unproportioned_trips"] < 1e-3
    tables = {
        "links": result.links.set_index("link_id").filter(regex="^flow|^select_"),
        "turns": result.turns.set_index(["from_link", "to_link"]).filter(regex="^flow"),
    }
    found = {name: table.sort_index(ascending=not mirrored).to_numpy() for name, table in tables.items()}
    for name, matrix in (result.skims | result.selected_trips).items():
        found[name] = matrix.sort_index(ascending=not mirrored).sort_index(axis=1, ascending=not mirrored)
    return found


def assert_unique(network, classes, method, tolerance):
    selected = network.links.link_id.sample(5, random_state=0).tolist()
    first, other = outputs(network, classes, selected, threads=1), renumbered(network, classes)
    for name, values in outputs(network, classes, selected, threads=3).items():
        np.testing.assert_array_equal(values, first[name], err_msg=name)
    start = solve(*other, method="frank-wolfe", max_iterations=3)
    for options in {}, {"method": method, "max_iterations": 5000}, {"warm_start": start}:
        found = outputs(*other, selected, mirrored=True, **options)
        for name, values in found.items():
            np.testing.assert_allclose(
                values, first[name], rtol=0, atol=tolerance, err_msg=f"{name} {options}"
            )


@pytest.mark.parametrize("seed", range(6))
def test_random_towns_have_one_answer(seed):
    assert_unique(*town(seed), "proximal-point", 0.01)


PUBLIC = pytest.mark.parametrize(
    ("folder", "stem", "weights"),
    [
        ("SiouxFalls", "SiouxFalls_{}.tntp", {}),
        ("Anaheim", "Anaheim_{}.tntp", {}),  # the times of some of its roads hardly depend on flow
        ("Chicago-Sketch", "ChicagoSketch_{}.tntp", {"toll_weight": 0.02, "distance_weight": 0.04}),
    ],
)


@PUBLIC
def test_public_networks_have_one_answer(data, folder, stem, weights):
    network, demand = benchmark(data, folder, stem)
    assert_unique(network, [tca.UserClass(demand, **weights)], "proximal-point", 0.5)


@pytest.mark.parametrize("method", ["truncated-newton", "proximal-point"])
def test_roads_far_below_capacity_settle_in_any_order_of_rows(data, method):
    network, demand = benchmark(data, "Anaheim", "Anaheim_{}.tntp")
    published = pd.read_csv(data / "tntp/Anaheim/Anaheim_flow.tntp", sep=r"\s+").set_index(["From", "To"])
    for seed in range(8):
        shuffled = tca.Network(network.links.sample(frac=1, random_state=seed), network.nodes)
        flow = (
            solve(shuffled, demand, gap=1e-10, method=method).links.set_index(["from_node", "to_node"]).flow
        )
        assert flow[published.index].to_numpy() == approx(published.Volume.to_numpy(), abs=0.5)


@PUBLIC
def test_the_drift_tells_how_well_turning_flows_hold_at_looser_gaps(data, folder, stem, weights):
    study, options = benchmark(data, folder, stem), weights | {"turn_flows": True}
    exact = solve(*study, gap=1e-13, **options).turns.flow
    for method, gap in (
        ("truncated-newton", 1e-4),
        ("truncated-newton", 1e-7),
        ("biconjugate-frank-wolfe", 1e-3),
    ):
        result = solve(*study, gap=gap, method=method, **options)
        assert (result.turns.flow - exact).abs().max() <= 3 * result.summary["flow_drift"]


def test_the_drift_is_the_change_since_a_gap_ten_times_as_large():
    """All 300 trips start on the first of two roads, and one Newton step moves 100 to the second."""
    assert solve(two_roads(), trips((1, 2, 300))).summary["flow_drift"] == approx(100)
    assert solve(two_roads(), trips((1, 2, 30))).summary["flow_drift"] is None


@pytest.mark.parametrize("options", [{}, {"method": "frank-wolfe"}, {"route_choice": tca.Logit(0.5)}])
@pytest.mark.parametrize(("classes", "turns"), [(1, False), (1, True), (2, True)])
def test_asking_for_one_output_changes_no_other(classes, turns, options):
    study = random_study(4, classes=classes, turns=turns)
    options = options | {"gap": 1e-4, "max_iterations": 30, "unreachable": "skip"}
    wishes = {"skims": True, "select_link": {"a": [3, 9]}, "turn_flows": True}
    every = solve(*study, **options, **wishes)
    for wish in {}, {"turn_flows": False}, *({name: value} for name, value in wishes.items()):
        one = solve(*study, **options, **wish)
        assert one.links.equals(every.links[one.links.columns])
        assert one.summary["vehicle_time"] == every.summary["vehicle_time"]
        assert all(skim.equals(every.skims[name]) for name, skim in one.skims.items())
        assert all(cells.equals(every.selected_trips[name]) for name, cells in one.selected_trips.items())
        assert one.turns is None or len(one.turns.merge(every.turns)) == len(one.turns)


@pytest.mark.parametrize("options", [{}, {"method": "frank-wolfe", "max_iterations": 4}])
@pytest.mark.parametrize("seed", range(4))
def test_turning_flows_are_those_of_the_listed_routes(seed, options):
    network, classes = random_study(seed, turns=seed > 0)
    result = solve(network, classes, turn_flows=True, unreachable="skip", **options)
    turning = dict.fromkeys(zip(result.turns.from_link, result.turns.to_link, strict=True), 0.0)
    for origin, destination, _ in classes[0].demand.trips.itertuples(index=False):
        for route in result.routes(origin, destination).itertuples():
            for turn in zip(route.links, route.links[1:], strict=False):
                turning[turn] += route.flow
    assert list(result.turns.flow) == approx(list(turning.values()), abs=1e-6)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_split_of_classes_and_turns_keeps_a_loose_gap(seed):
    study = town(seed)
    result = solve(*study, gap=1e-3)
    assert result.relative_gap > 1e-6
    assert tca.verify(*study, result)["relative_gap"] == approx(result.relative_gap, rel=1e-3)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_a_pair_with_no_trips_is_skimmed_over_all_its_tied_routes(order):
    links = roads((1, 2, 10, 0.1), (1, 2, 20, 0.1), (3, 1, 1, 0)).links.iloc[order]
    skims = solve(tca.Network(links), trips((1, 2, 300), (3, 2, 0)), skims=True).skims
    assert (skims["time"].loc[3, 2], skims["distance"].loc[3, 2]) == approx((31, 1 + 15))
