import sqlite3
from contextlib import closing

import pytest

import traffic_ca as tca
from tests.io.other_tools import aem, aequilibrae_project, zipped
from tests.refusals import fault_of
from tests.saving import saved

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")


@pytest.fixture
def project(tmp_path):
    return aequilibrae_project(tmp_path / "a project?")


def contents(folder):
    return {
        path: (path.is_file() and path.read_bytes(), path.stat().st_mtime_ns)
        for path in [folder, *folder.rglob("*")]
    }


def test_a_folder_its_database_and_its_archive_are_the_same_and_stay_unchanged(project, tmp_path):
    before = contents(project)
    members = {
        f"inner/{path.relative_to(project).as_posix()}": data for path, (data, _) in before.items() if data
    }
    for path in (project, project / "project_database.sqlite", zipped(tmp_path / "a.zip", members)):
        network = tca.read_network(path)
        links = network.links.loc[network.is_open, ["from_node", "to_node", "free_flow_time", "capacity"]]
        assert links.to_numpy().tolist() == [
            [1, 2, 1, 900],
            [2, 1, 2, 800],
            [3, 2, 1, 800],
            [2, 4, 1, 900],
            [4, 3, 2, 900],
        ]
        assert (network.crs, network.length_unit, network.zones.tolist()) == ("EPSG:32631", "m", [1, 3])
        assert network.links["name"][0] == "Main" and network.links["geometry"][1].coords[0] == (1000, 0)
        assert "taken to be in km/h" in network.warnings[0] and tca.read_demand(path).total == 100
    assert contents(project) == before


def test_changes_that_are_still_in_the_log_are_read_and_the_log_is_left_alone(project):
    with closing(sqlite3.connect(project / "project_database.sqlite")) as database:
        database.executescript("update links set travel_time_ab = 7, travel_time_ba = 8")
        before = contents(project)
        network = tca.read_network(project)
        assert network.links["free_flow_time"][:2].tolist() == [7, 8] and not network.warnings
        assert contents(project) == before


def test_a_view_is_never_run(project):
    with closing(sqlite3.connect(project / "project_database.sqlite")) as database:
        database.executescript("alter table links rename to old; create view links as select * from old")
    assert "no table of links" in fault_of(tca.read_network, project)


def test_a_matrix_is_chosen_by_its_file_and_its_core(project):
    path = saved(project / "matrices", aem(vans=[[0, 2], [3, 0]], buses=[[0, 1], [0, 0]]), "goods.aem")
    assert "goods.aem beside demand.aem" in tca.read_demand(project).warnings[0]
    assert '`matrix="goods.aem/vans"`' in fault_of(tca.read_demand, project, matrix="goods")
    assert tca.read_demand(project, matrix="goods/vans").volume.tolist() == [2, 3]
    assert tca.read_demand(path, matrix="buses").total == 1


@pytest.mark.parametrize("matrix", [None, "demand.aem"])
def test_sioux_falls_gives_the_published_equilibrium(data, matrix):
    path = data / "agency" / "aequilibrae-siouxfalls" / "sioux_falls.zip"
    result = tca.assign(tca.read_network(path), tca.read_demand(path, matrix=matrix), gap=1e-10)
    assert result.objective == pytest.approx(4231335.28710744, rel=1e-9)
