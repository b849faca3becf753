"""Modes, turn capacities, two-way links and zones of several nodes at once, judged by listing every route."""

from collections import Counter
from itertools import pairwise, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

import traffic_ca as tca
from tests.roads import solve, trips
from traffic_ca import ca

ZONES = {"north": [0, 1], "south": [7, 8], "east": [5], "west": [6]}
STREETS = 24  # the first rows of the links: twelve, each way
PCE = {"car": 1, "truck": 2}


def town(seed):
    """A grid of two-way streets. Some streets and turns are for cars only, and some turns have a capacity."""
    rng, grid = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    links = pd.DataFrame(grid.edges, columns=["from_node", "to_node"]).assign(
        link_id=np.arange(12) + 1,
        two_way=True,
        free_flow_time=rng.uniform(1, 1.5, 12),
        capacity=rng.uniform(60, 120, 12),
        alpha=1,
        beta=1,
        length=rng.uniform(1, 2, 12),
        modes=rng.permutation(["car"] + 11 * ["car;truck"]),
    )
    ways = [(a, via, b) for via in grid for a, b in permutations(grid[via], 2)]
    turns = pd.DataFrame(rng.permutation(ways)[:10], columns=["from_node", "via_node", "to_node"]).assign(
        penalty=[0, 0, 0.1, 0.1, *rng.uniform(0.05, 0.2, 6)],
        capacity=[None] * 4 + [20] * 6,
        alpha=1,
        beta=1,
        modes=["car", "truck", "car", None, "car", *[None] * 5],
    )
    zone = {node: name for name, nodes in ZONES.items() for node in nodes}
    nodes = pd.DataFrame({"node_id": list(grid), "zone_id": map(zone.get, grid)})
    classes = [
        tca.UserClass(
            trips(*((*ends, rng.uniform(30, 90) / pce) for ends in permutations(ZONES, 2))), name, pce=pce
        )
        for name, pce in PCE.items()
    ]
    return tca.Network(links, nodes, turns=turns, u_turns="ban"), classes, turns


def legal_routes(result, turns, name, origin, destination):
    """Every route of a class that uses no link twice and makes no U-turn, as its nodes."""
    links = result.links
    is_open = [not isinstance(modes, str) or name in modes for modes in links.modes]
    graph = nx.DiGraph(list(zip(links.from_node[is_open], links.to_node[is_open], strict=True)))
    shut = {tuple(turn[:3]) for turn in turns.to_numpy() if isinstance(turn[-1], str) and name != turn[-1]}
    first, last = (centroid(result, zone) for zone in (origin, destination))
    pending = [(first,)]
    while pending:
        if (route := pending.pop())[-1] == last:
            yield route
        elif len(route) < 10 and (len(route) == 1 or route[-1] in range(9)):
            for node in graph[route[-1]]:
                is_u_turn = len(route) > 1 and node == route[-2]
                if not (is_u_turn or (*route[-2:], node) in shut or (route[-1], node) in pairwise(route)):
                    pending.append((*route, node))


def centroid(result, zone):
    if len(ZONES[zone]) == 1:
        return ZONES[zone][0]
    links = result.links
    return next(node for node in links.from_node[links.to_node == ZONES[zone][0]] if node not in range(9))


def parts(route):
    """The links and the turns of a route."""
    return [*pairwise(route), *zip(route, route[1:], route[2:], strict=False)]


def turn_flows(result, column="flow"):
    links = result.links.set_index(["link_id", "direction"])
    return {
        (
            links.from_node[t.from_link, t.from_direction],
            t.via_node,
            links.to_node[t.to_link, t.to_direction],
        ): getattr(t, column)
        for t in result.turns.itertuples()
    }


def costs(result, turns):
    """Of links and ruled turns: the times, the costs that routes go by, and the flows that a split keeps."""
    factor, links = 2 if result.summary["options"]["objective"] == "system" else 1, result.links
    keys = list(zip(links.from_node, links.to_node, strict=True))
    flow = dict(zip(keys[:STREETS], links.flow, strict=False))  # the connectors' flows follow from the routes
    free = dict(zip(keys, links.free_flow_time, strict=True))
    delay = dict(zip(keys, (links.free_flow_time * links.flow / links.capacity).fillna(0), strict=True))
    turning = turn_flows(result)
    for turn in turns.itertuples(index=False):
        free[turn[:3]], delay[turn[:3]] = turn.penalty, 0
        if turn.capacity == 20:
            flow[turn[:3]] = turning[turn[:3]]
            delay[turn[:3]] = turn.penalty * turning[turn[:3]] / 20
    time = Counter({key: free[key] + delay[key] for key in free})
    return time, Counter({key: free[key] + factor * delay[key] for key in free}), flow


def likeliest_routes(result, turns, volumes):
    """{(class, origin, destination): {route: vehicles}}, of most entropy among all the tied routes."""
    _, cost, flow = costs(result, turns)
    wanted, tied = np.array(list(flow.values())), {}
    for pair in volumes:
        routes = {route: sum(cost[p] for p in parts(route)) for route in legal_routes(result, turns, *pair)}
        tied[pair] = [route for route, own in routes.items() if own < min(routes.values()) + 1e-6]
    uses = {pair: np.array([[key in parts(r) for key in flow] for r in tied[pair]], float) for pair in tied}

    def loading(weight):
        return {pair: np.exp(uses[pair] @ weight) for pair in tied}

    def dual(weight):
        value, gradient = -weight @ wanted, -wanted
        for pair, odds in loading(weight).items():
            value += volumes[pair] * PCE[pair[0]] * np.log(odds.sum())
            gradient = gradient + volumes[pair] * PCE[pair[0]] * odds @ uses[pair] / odds.sum()
        return value, gradient

    found = minimize(dual, 0 * wanted, jac=True, method="BFGS")
    assert np.abs(found.jac).max() < 1e-3, "the cheapest routes cannot carry these flows"
    return {
        pair: dict(zip(tied[pair], volumes[pair] * odds / odds.sum(), strict=True))
        for pair, odds in loading(found.x).items()
    }


def study(seed, model):
    network, classes, turns = town(seed)
    options = {
        "system": {"objective": "system"},
        "elastic": {"elastic": tca.Elastic("exponential", sensitivity=0.1, reference_cost=5)},
        "phi": {"phi": ca.ScaledIdentity(200), "step": ca.Armijo()},
    }.get(model, {})
    if model == "gravity":
        ends = pd.DataFrame({"zone": list(ZONES), "productions": [200, 150, 100, 150], "attractions": 150})
        classes[0] = tca.UserClass(tca.Gravity(ends, beta=0.2), "car")
    return network, classes, turns, options


def volumes_of(result, classes, model):
    demands = result.demand or {each.name: each.demand for each in classes}
    given = {(name, a, b): n for name in PCE for a, b, n in demands[name].trips.itertuples(index=False)}
    if model != "elastic":
        return given
    return {
        (k, a, b): n * np.exp(-0.1 * (result.skims[f"cost_{k}"].loc[a, b] - 5))
        for (k, a, b), n in given.items()
    }


@pytest.mark.parametrize("model", ["user", "system", "elastic", "gravity", "phi"])
def test_every_output_comes_from_the_likeliest_of_the_cheapest_legal_routes(model, tmp_path):
    network, classes, turns, options = study(0, model)
    options |= {"skims": True, "turn_flows": True, "select_link": {"middle": [6]}}
    first = solve(network, classes, **options)
    first.save(tmp_path / "run")
    result, again = (
        tca.read_result(tmp_path / "run"),
        solve(network, classes, **options, warm_start=tmp_path / "run"),
    )
    assert first.converged
    assert again.summary["iterations"] <= 2 or model == "gravity"  # whose first matrix ignores turns' delays
    assert list(again.links.flow) == approx(list(first.links.flow), abs=1e-4)

    time, loaded, total = costs(result, turns)[0], {name: Counter() for name in PCE}, 0
    middle = result.links[result.links.link_id == 6]
    selected, street = (
        0 * result.selected_trips["middle"],
        set(zip(middle.from_node, middle.to_node, strict=True)),
    )
    for (name, *ends), routes in likeliest_routes(result, turns, volumes_of(result, classes, model)).items():
        listed = result.routes(*ends).query("`class` == @name")
        flows, spent = dict(zip(map(tuple, listed.nodes), listed.flow, strict=True)), 0
        assert [flows.get(route, 0) for route in routes] == approx(list(routes.values()), abs=0.01)
        assert list(listed.cost) == approx([sum(time[p] for p in parts(route)) for route in flows])
        for route, flow in routes.items():
            loaded[name].update(dict.fromkeys(parts(route), flow))
            spent += flow * sum(time[p] for p in parts(route))
            selected.loc[*ends] += PCE[name] * flow * bool(street & set(parts(route)))
        assert result.skims[f"time_{name}"].loc[*ends] == approx(spent / sum(routes.values()), abs=1e-4)
        total += spent
    assert result.summary["vehicle_time"] == approx(total)
    np.testing.assert_allclose(result.selected_trips["middle"], selected, atol=0.01)
    for name in PCE:
        found = turn_flows(result, f"flow_{name}")
        found |= dict(result.links.set_index(["from_node", "to_node"])[f"flow_{name}"].items())
        assert list(found.values()) == approx([loaded[name][key] for key in found], abs=0.01)


@pytest.mark.parametrize("model", ["user", "system", "elastic"])
def test_the_response_to_more_capacity_is_that_of_two_runs(model):
    network, classes, _, options = study(0, model)
    result, links = solve(network, classes, **options), network.links
    is_street = (links.link_id <= 12).to_numpy()
    change = np.random.default_rng(0).normal(size=len(links)) * is_street
    more, less = (
        solve(
            network.replace(links=links.assign(capacity=links.capacity + step * change)), classes, **options
        ).links.flow
        for step in (1e-3, -1e-3)
    )
    assert list(result.response(capacity=change)[is_street]) == approx(
        list((more - less)[is_street] / 2e-3), abs=1e-3
    )


def test_logit_keeps_each_class_to_its_mode_and_tends_to_the_equilibrium():
    network, classes, turns = town(0)
    result = solve(network, classes, route_choice=tca.Logit(200, routes="equilibrium"), gap=1e-8)
    assert result.converged
    assert list(result.links.flow[:STREETS]) == approx(
        list(solve(network, classes).links.flow[:STREETS]), abs=1.5
    )
    for name, ends in product(PCE, permutations(ZONES, 2)):
        listed = result.routes(*ends).query("`class` == @name and flow > 1e-6")
        assert set(map(tuple, listed.nodes)) <= set(legal_routes(result, turns, name, *ends))
