import runpy

import pytest

import traffic_ca as tca
from tests.report.samples import NETWORKS, TOWN, town


def test_the_town_has_one_equilibrium_as_tables_and_as_tntp():
    network = tca.read_network(TOWN / "town_net.tntp", nodes=TOWN / "town_node.tntp")
    result = tca.assign(network, tca.read_demand(TOWN / "town_trips.tntp"), gap=1e-10)
    assert result.objective == pytest.approx(town().objective, rel=1e-9)
    assert result.warnings == town().warnings == []


def test_the_script_makes_the_town_that_is_shipped(tmp_path):
    runpy.run_path(str(NETWORKS / "make_town.py"))["make_town"](tmp_path)
    for file in [*TOWN.glob("*.csv"), *TOWN.glob("*.tntp")]:
        assert (tmp_path / file.name).read_text() == file.read_text(), file.name
