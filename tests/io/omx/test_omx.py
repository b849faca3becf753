import h5py
import numpy as np
import openmatrix
import pandas as pd
import pytest

from tests.refusals import fault_of
from tests.saving import saved
from traffic_ca import read_demand, read_network
from traffic_ca.io.omx.matrices import read_matrices
from traffic_ca.io.omx.writing import write_matrices
from traffic_ca.tables.text import infer_types

TRIPS = np.array([[0, 1, 2], [3, 0, 0], [0, 0, 0]], float)


def written_by_openmatrix(folder, matrices, **lookups):
    with openmatrix.open_file(str(folder / "trips.mtx"), "w") as file:
        for name, values in matrices.items():
            file[name] = values
        for name, zones in lookups.items():
            file.create_mapping(name, zones)
    return folder / "trips.mtx"


def test_zones_are_those_of_the_lookup_in_its_order(tmp_path):
    demand = read_demand(written_by_openmatrix(tmp_path, {"cars": TRIPS}, taz=[900, 5, 17]))
    assert demand.zones.tolist() == [900, 5, 17] and demand.warnings == ()
    assert demand.trips.to_numpy().tolist() == [[900, 5, 1], [900, 17, 2], [5, 900, 3]]


def test_without_a_lookup_zones_count_from_one_with_a_warning(tmp_path):
    demand = read_demand(written_by_openmatrix(tmp_path, {"cars": TRIPS}))
    assert demand.zones.tolist() == [1, 2, 3] and "no lookup" in demand.warnings[0]


def test_the_code_for_no_value_is_not_taken_for_trips(tmp_path):
    path = written_by_openmatrix(tmp_path, {"cars": np.where(TRIPS == 2, 99999, TRIPS)})
    with h5py.File(path, "a") as file:
        file["data/cars"].attrs["NA"] = 99999
    assert "(1 → 3): trips is nan" in fault_of(read_demand, path)


def test_several_matrices_or_lookups_need_a_choice(tmp_path):
    path = written_by_openmatrix(tmp_path, {"cars": TRIPS, "vans": 2 * TRIPS}, old=[1, 2, 3], new=[4, 5, 6])
    assert "the matrices cars, vans. Choose one with `matrix=" in fault_of(read_demand, path)
    assert "Did you mean 'vans'?" in fault_of(read_demand, path, matrix="van")
    assert "Choose one with `lookup=" in fault_of(read_demand, path, matrix="vans")
    demand = read_demand(path, matrix="vans", lookup="new")
    assert demand.total == 12 and demand.zones.tolist() == [4, 5, 6]


def test_faulty_matrices(tmp_path):
    gap = np.where(TRIPS == 3, np.nan, TRIPS)
    assert "(5 → 900): trips is nan" in fault_of(
        read_demand, written_by_openmatrix(tmp_path, {"m": gap}, taz=[900, 5, 17])
    )
    assert "not a square" in fault_of(read_demand, written_by_openmatrix(tmp_path, {"m": TRIPS[:2]}))
    path = written_by_openmatrix(tmp_path, {"m": TRIPS}, taz=[1, 2, 1])
    assert "its own id" in fault_of(read_demand, path)
    assert "Give the network first" in fault_of(read_network, path)
    assert "cannot be read as OMX" in fault_of(read_demand, saved(tmp_path, path.read_bytes()[:900]))


def test_a_matrix_that_is_only_claimed_is_refused(tmp_path):
    with h5py.File(tmp_path / "hollow.omx", "w") as file:
        file.create_dataset("data/m", (90_000, 90_000), float, chunks=(100, 100))
    assert "unpacks to more than" in fault_of(read_demand, tmp_path / "hollow.omx")


def test_a_large_matrix_is_read_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr("traffic_ca.io.omx.matrices._CELLS_AT_ONCE", 100)
    trips = np.random.default_rng(1).integers(0, 3, (200, 200)).astype(float)
    demand = read_demand(written_by_openmatrix(tmp_path, {"m": trips}))
    assert demand.total == trips.sum() and (trips[demand.origin, demand.destination] == demand.volume).all()


@pytest.mark.parametrize("zones", [[5414342274, 5, 17], ["007", "N-12", "Zürich"]])
def test_what_we_write_is_read_by_us_and_by_openmatrix(tmp_path, zones):
    labels = infer_types(pd.Index(zones))
    cost = pd.DataFrame(np.where(TRIPS == 3, np.inf, TRIPS), labels, labels)
    write_matrices(tmp_path / "skims.omx", {"time": cost, "cost_a/b": cost / 3})
    read = read_matrices(tmp_path / "skims.omx")
    assert list(read) == ["time", "cost_a/b"]
    pd.testing.assert_frame_equal(read["cost_a/b"], cost / 3, check_names=False, check_exact=True)
    with openmatrix.open_file(str(tmp_path / "skims.omx")) as file:
        assert "time" in file.list_matrices() and file.list_mappings() == ["zone"] and file.shape() == (3, 3)
        assert (file["time"][:] == cost.to_numpy()).all()


def test_public_files(data):
    published = read_demand(data / "tntp/SiouxFalls/SiouxFalls_trips.tntp").trips
    pd.testing.assert_frame_equal(read_demand(data / "omx/SiouxFalls_demand.omx").trips, published)
    assert read_demand(data / "omx/visum_skims.omx", matrix="FARE").zones[0] == 4071
    assert read_demand(data / "omx/no_lookup.omx", matrix="m1").zones.tolist() == list(range(1, 11))
