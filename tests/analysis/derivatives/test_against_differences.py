"""Derivatives against central differences of whole runs, on seeded random networks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import solve

STEP, ZONES = 1e-4, 5


def own_function(flow, capacity, free_flow_time):
    return free_flow_time * (1 + (flow / capacity) ** 2) + flow / capacity**1.5


MODELS = {
    "plain": {},
    "classes": {},
    "turns": {},
    "conical": {"delay": tca.Delay("conical", alpha=4)},
    "akcelik": {"delay": tca.Delay("akcelik", alpha=0.8), "period_hours": 2},
    "table": {"delay": tca.Delay("table", points=[[0, 1], [0.6, 1.2], [1, 2], [2, 7]])},
    "own": {"delay": tca.Delay(own_function), "period_hours": 0.5},
    "system": {"objective": "system"},
    "system akcelik": {"objective": "system", "delay": tca.Delay("akcelik", alpha=0.8)},
    "power": {"elastic": tca.Elastic("power", elasticity=-0.6, reference_cost=12)},
    "linear": {"elastic": tca.Elastic("linear", intercept=60, slope=3)},
    "exponential system classes": {
        "objective": "system",
        "elastic": tca.Elastic("exponential", sensitivity=0.05, reference_cost=15),
    },
}


def study(name, seed):
    """A network with tolls, preload, constant and closed links; its classes; and the options of the run."""
    rng, options = np.random.default_rng(seed), dict(MODELS[name])
    ring = np.column_stack([np.arange(12), np.roll(np.arange(12), 1)])
    ends = np.vstack([ring, ring[:, ::-1], [rng.choice(12, 2, replace=False) for _ in range(20)]])
    size = len(ends)
    links = pd.DataFrame({
        "link_id": np.arange(size),
        "from_node": ends[:, 0],
        "to_node": ends[:, 1],
        "free_flow_time": rng.uniform(1, 6, size),
        "capacity": np.where(rng.random(size) < 0.1, np.inf, rng.uniform(30, 90, size)),
        "alpha": rng.uniform(0.2, 1, size),
        "beta": rng.choice([1, 2, 4], size),
        "preload": rng.uniform(0, 20, size) * (rng.random(size) < 0.3),
        "closed": np.arange(size) >= size - 2,
        "toll": rng.uniform(0.1, 1, size),
        "truck_toll": rng.uniform(0.1, 3, size),
    })  # fmt: skip
    kept = {key: options.pop(key) for key in ("delay", "period_hours") if key in options}
    if name == "turns":
        ways = links.merge(links, left_on="to_node", right_on="from_node").sample(frac=0.4, random_state=seed)
        rules = pd.DataFrame({"from_link": ways.link_id_x, "to_link": ways.link_id_y})
        kept["turns"] = rules.assign(
            penalty=rng.uniform(0.1, 1, len(rules)),
            banned=rng.random(len(rules)) < 0.1,
            capacity=rng.choice([20, np.inf], len(rules)),
        )

    def demand():
        return tca.Demand(
            pd.DataFrame(rng.uniform(10, 60, (ZONES, ZONES)) * (rng.random((ZONES, ZONES)) < 0.8))
        )

    classes = [tca.UserClass(demand(), "car", toll_weight=1)]
    if "classes" in name:
        classes.append(tca.UserClass(demand(), "truck", pce=2.5, toll_weight=1, toll_column="truck_toll"))
    return tca.Network(links, **kept), classes, options


def difference(changed, options):
    """Of the flows and of vehicle time. `changed` gives the network and the classes for a step."""
    more, less = (solve(*changed(step), gap=1e-14, max_iterations=60, **options) for step in (STEP, -STEP))
    time = more.summary["vehicle_time"] - less.summary["vehicle_time"]
    return (more.links.flow - less.links.flow).to_numpy() / (2 * STEP), time / (2 * STEP)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(MODELS)))
def test_derivatives_by_links(seed, name):
    network, classes, options = study(name, seed)
    result = solve(network, classes, gap=1e-4, sensitivities=True, **options)
    links, rng = network.links, np.random.default_rng(seed)
    weights = rng.normal(size=len(links))
    gradient = result.gradient(weights).links
    for by in "capacity", "free_flow_time", "charge":
        change = rng.normal(size=len(links)) * (10 if by == "capacity" else 0.3)

        def changed(step, columns=["toll", "truck_toll"] if by == "charge" else [by], change=change):
            return network.replace(
                links=links.assign(**{c: links[c] + step * change for c in columns})
            ), classes

        flows, time = difference(changed, options)
        np.testing.assert_allclose(result.response(**{by: change}), flows, atol=2e-4 * np.abs(flows).max())
        assert gradient[by] @ change == pytest.approx(weights @ flows, rel=1e-3)
        assert result.links[f"d_vehicle_time_d_{by}"] @ change == pytest.approx(time, rel=1e-3)


@pytest.mark.parametrize(("seed", "name"), [(k, name) for k, name in enumerate(MODELS) if name != "linear"])
def test_derivatives_by_trips(seed, name):
    """Under fixed demand, pairs without trips gain some too: the difference is taken just above zero."""
    network, classes, options = study(name, seed)
    last, rng = classes[-1], np.random.default_rng(seed)
    cells = np.zeros((ZONES, ZONES))
    cells[last.demand.origin, last.demand.destination] = last.demand.volume
    change = pd.DataFrame(rng.uniform(0, 1, cells.shape) * ((cells > 0) | ("elastic" not in options)))

    def changed(step):
        return network, [*classes[:-1], replace(last, demand=tca.Demand(cells + (step + STEP) * change))]

    result, (flows, _) = solve(network, classes, **options), difference(changed, options)
    np.testing.assert_allclose(result.response(trips={last.name: change}), flows, atol=1e-3)
    weights = rng.normal(size=len(flows))
    by_trips = result.gradient(weights).trips.iloc[-ZONES:].to_numpy()
    assert (by_trips * change.to_numpy()).sum() == pytest.approx(weights @ flows, abs=2e-3)
