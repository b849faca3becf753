"""A diff tells noise from change. The truth is arithmetic, or the same diff at a gap of 1e-12."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.report.samples import TOWN, TWO_ROADS, solved
from tests.roads import roads, solve, trips
from traffic_ca.report.bands import bands_of
from traffic_ca.report.diff_content import diff_content

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


def narrowed(network, row, factor):
    capacity = network.links.capacity.astype(float)
    return network.replace(
        links=network.links.assign(capacity=capacity.mask(capacity.index == row, factor * capacity))
    )


def runs(networks, demand, **options):
    return [tca.assign(network, demand, **options) for network in networks]


@pytest.mark.filterwarnings("ignore::traffic_ca.ConvergenceWarning")
def test_the_noise_covers_a_known_error_and_little_more():
    rough = solved(method="msa", max_iterations=1)
    error = abs(rough.links.flow[0] - 200)
    changes = tca.diff(solved(), rough)
    assert error > 1
    assert changes.links.flow_noise.between(error, 1.5 * error).all()
    assert (changes.summary["links_within_noise"], changes.summary["largest_real_change"]) == (2, 0)
    assert any("Convergence noise reaches" in text for text in changes.warnings)
    assert not bands_of(changes).size.any()


@pytest.mark.parametrize("factor", [0.98, 0.6, 0.5])
@pytest.mark.parametrize(
    "model",
    [{}, {"objective": "system"}, {"elastic": tca.Elastic("power", elasticity=-0.5)}],
    ids=["user", "system", "elastic"],
)
def test_the_error_on_the_town_is_within_the_noise(factor, model):
    network, demand = tca.read_network(TOWN / "links.csv"), tca.read_demand(TOWN / "demand.csv")
    busiest = tca.assign(network, demand).links.volume_capacity.idxmax()
    networks = network, narrowed(network, busiest, factor)
    true = tca.diff(*runs(networks, demand, gap=1e-12, **model)).links.flow_change
    a, b = runs(networks, demand, gap=1e-5, **model)
    links = tca.diff(a, b).links
    assert ((links.flow_change - true).abs() > links.flow_noise).mean() <= 0.01
    assert true[links.flow_change.abs() > links.flow_noise].abs().sum() > 0.5 * true.abs().sum()

    bare = tca.diff(replace(a, _routes=None), replace(b, _routes=None))
    assert bare.summary["noise_method_a"] == "gap"
    assert ((links.flow_change - true).abs() > bare.links.flow_noise).mean() <= 0.01


def test_anaheim_shows_no_change_that_is_not_there(data, tmp_path):
    network = tca.read_network(data / "tntp/Anaheim/Anaheim_net.tntp")
    demand = tca.read_demand(data / "tntp/Anaheim/Anaheim_trips.tntp")
    networks = network, narrowed(network, 298, 0.8)
    for name, run in zip("ab", runs(networks, demand), strict=True):
        run.save(tmp_path / name)
    changes = tca.diff(tmp_path / "a", tmp_path / "b")
    true = tca.diff(*runs(networks, demand, gap=1e-12)).links.flow_change
    assert true.abs().max() == pytest.approx(59, abs=1)
    assert true[824] == pytest.approx(0, abs=0.01)

    assert ((changes.links.flow_change - true).abs() <= changes.links.flow_noise).all()
    drawn = bands_of(changes).size
    assert drawn[824] == 0
    assert drawn[true.abs().idxmax()] == pytest.approx(59, abs=10)
    for table in diff_content(changes).tables:
        if table.title.startswith("Largest"):
            assert (true[table.cells.index].abs() > 1).all()
    settled = tca.diff(*runs(networks, demand, gap=changes.summary["settling_gap"]))
    assert np.abs(settled.links.flow_change - true).max() < 0.01 * 59 + 1e-4 * settled.links.flow_b.max()


def test_sensitivities_are_not_carried_as_if_they_were_input():
    run = solved(TWO_ROADS.assign(derivative_range="mine"), sensitivities=True)
    links = tca.diff(run, run).links
    assert [name for name in links if "deriv" in name or "d_vehicle" in name] == ["input_derivative_range"]


def test_the_connectors_of_a_zone_of_several_nodes_are_no_noisier_than_the_roads():
    links = (1, 2, 10, 0.1), (1, 3, 10, 0.05), (2, 4, 10, 0.07), (3, 4, 10, 0.035)
    network = roads(*links, nodes=pd.DataFrame({"node_id": [1, 2, 3, 4], "zone_id": list("xaay")}))
    network = network.replace(links=network.links.assign(beta=1.5))
    demand = trips(("x", "a", 150), ("a", "y", 150), ("x", "y", 150))
    diff = tca.diff(*(solve(each, demand, gap=1e-6) for each in (network, narrowed(network, 0, 0.9))))
    assert diff.links.flow_noise.max() < 0.01
    assert not diff.warnings
