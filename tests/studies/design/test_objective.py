"""A design's value and gradient against whole runs, on seeded random networks."""

from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.derivatives.test_against_differences import MODELS, study
from tests.roads import solve
from traffic_ca.studies.design.choices import Choice, variables_of
from traffic_ca.studies.design.objective import Objective
from traffic_ca.studies.design.search import new_clock

STEP = 1e-4


@pytest.mark.parametrize("name", ["plain", "turns", "akcelik", "power", "linear"])
def test_classes_that_weigh_tolls_differently(name):
    seed = list(MODELS).index(name)
    (network, (cars,), options), rng = study(name, seed), np.random.default_rng(seed)
    classes = [
        cars,
        replace(study(name, seed + 20)[1][0], name="van", toll_weight=3),
        replace(study(name, seed + 40)[1][0], name="truck", toll_weight=0.5, toll_column="truck_toll"),
    ]
    model, chosen = solve(network, classes, **options)._model, np.isfinite(network.links["capacity"])
    where = {"link_id": network.links["link_id"][chosen].tolist()}
    tables = [
        {"where": where, "change": "capacity", "max": 20, "cost": "alpha", "cost_power": 1.5},
        {"change": "toll", "max": 1, "by": "from_node"},
        {"change": "truck_toll", "max": 1},
    ]
    variables = variables_of([Choice(table, str) for table in tables], network, classes, model.model)
    objective, design = (
        Objective(model.formulate(), variables, new_clock()),
        rng.uniform(0.1, variables.upper),
    )

    def by_a_run(design):
        changed = network.replace(links=network.links.assign(**variables.columns(network, design)))
        run = solve(changed, classes, gap=1e-14, max_iterations=60, **options)
        return run.summary["vehicle_time"] + variables.investments(design).sum()

    trial = objective(design)
    assert trial.objective == pytest.approx(by_a_run(design), rel=1e-7)
    for kind in variables.is_toll, ~variables.is_toll:
        change = rng.normal(size=len(design)) * variables.upper * kind
        difference = (by_a_run(design + STEP * change) - by_a_run(design - STEP * change)) / (2 * STEP)
        assert objective.gradient(trial) @ change == pytest.approx(difference, rel=2e-3)
