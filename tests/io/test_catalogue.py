import csv

import pytest

from traffic_ca import InputError
from traffic_ca.io import catalogue


@pytest.fixture(autouse=True)
def empty_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("TRAFFIC_CA_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("TRAFFIC_CA_DATA", raising=False)


def put(folder, *names):
    folder.mkdir(parents=True)
    for name in names:
        (folder / name).touch()
    return folder


@pytest.mark.parametrize("root", ["data", "data/tntp"])
@pytest.mark.parametrize("name", ["Chicago-Sketch", "ChicagoSketch", "chicago_sketch"])
def test_a_name_is_found_under_the_data_folder_with_its_published_weights(tmp_path, monkeypatch, root, name):
    folder = put(tmp_path / "data/tntp/Chicago-Sketch", "ChicagoSketch_net.tntp", "ChicagoSketch_trips.tntp")
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(tmp_path / root))
    found = catalogue.find(name)
    assert (found.network.parent, found.demand.name, found.nodes) == (
        folder,
        "ChicagoSketch_trips.tntp",
        None,
    )
    assert (found.options["toll_weight"], found.options["distance_weight"]) == (0.02, 0.04)


def test_a_whole_copy_in_the_cache_goes_before_a_partial_one(tmp_path, monkeypatch):
    put(tmp_path / "data/Munich", "munich_net.tntp")
    whole = put(tmp_path / "cache/Munich", "munich_net.tntp", "munich_trips.tntp")
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(tmp_path / "data"))
    assert catalogue.find("Munich").network.parent == whole


def test_a_folder_of_ones_own_is_found_by_name_but_no_demand_is_guessed(tmp_path, monkeypatch):
    put(tmp_path / "data/Town", "town_net.txt", "town_trips_am.txt", "town_trips_pm.txt")
    monkeypatch.setenv("TRAFFIC_CA_DATA", str(tmp_path / "data"))
    found = catalogue.find("town")
    assert (found.network.name, found.demand) == ("town_net.txt", None)
    assert catalogue.find("village") is None


def test_a_benchmark_that_is_not_here_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match="traffic-ca fetch SiouxFalls") as error:
        catalogue.find("siouxfalls")
    assert str(tmp_path / "cache/SiouxFalls") in str(error.value)


def test_the_asymmetric_networks_have_their_junction_costs(tmp_path):
    put(tmp_path / "cache/Winnipeg-Asymmetric", "Winnipeg-Asym_net.tntp")
    junctions = catalogue.find("Winnipeg-Asymmetric").options["junctions"]
    assert (junctions.period_hours, junctions.give_way_capacity) == (7, 400)


def test_the_checksums_are_the_upstream_ones(data):
    with (data / "tntp/checksums.tsv").open() as file:
        upstream = {row["path"]: row for row in csv.DictReader(file, delimiter="\t")}
    for entry in catalogue.entries():
        for name, checksum in entry.files.values():
            row = upstream[f"{entry.name}/{name}"]
            assert checksum in (f"sha256:{row['sha256']}", f"git:{row['git_blob_sha1']}")
    assert {path.split("/")[0] for path in upstream} == {entry.name for entry in catalogue.entries()}
