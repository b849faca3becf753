"""Our OMX files as the format's own libraries see them."""

import h5py
import openmatrix
import pandas as pd
import pytest
from openmatrix import validator

from traffic_ca.io.omx.matrices import read_matrices
from traffic_ca.io.omx.writing import write_matrices


def written(folder, zones=(900, 5), names=("time",)):
    matrix = pd.DataFrame([[0, 1.5], [2.5, 0]], list(zones), list(zones))
    write_matrices(folder / "m.omx", dict.fromkeys(names, matrix))
    return str(folder / "m.omx")


def test_the_reference_validator_passes_it(tmp_path, capsys):
    validator.run_checks(written(tmp_path))
    assert "Overall :  Pass" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("zones", "kind"),
    [([900, 5], "int32"), ([2**31 - 1, -1], "int32"), ([1.0, 10.0], "int32"), ([2**31, 5], "int64")],
)
def test_the_lookup_has_32_bits_where_ids_fit_and_a_chunk_is_a_row(tmp_path, zones, kind):
    with openmatrix.open_file(written(tmp_path, zones)) as file:
        assert (list(file.map_entries("zone")), file["time"][0, 1]) == (zones, 1.5)
    with h5py.File(tmp_path / "m.omx") as file:
        assert (file["lookup/zone"].dtype, file["data/time"].chunks) == (kind, (1, 2))


def test_names_are_kept_unless_they_have_a_slash_or_look_escaped(tmp_path):
    names = ["time_EV 50%", "Zoné", "car/van", "car%2Fvan", "50%25"]
    with openmatrix.open_file(written(tmp_path, names=names)) as file:
        assert set(names[:2]) < set(file.list_matrices())
    assert list(read_matrices(tmp_path / "m.omx")) == names
