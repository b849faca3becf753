"""A file-size limit stands in for a full disk. It needs a process of its own."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("resource")


def test_a_matrix_that_does_not_fit_ends_in_a_message_and_leaves_nothing(tmp_path):
    zones = range(1, 101)
    pd.DataFrame(np.random.default_rng(0).random((100, 100)), zones, zones).to_csv(tmp_path / "trips.csv")
    program = (
        "import resource, traffic_ca.cli\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "traffic_ca.cli.main(['convert', 'trips.csv', '--to', 'omx', '--out', 'out'])"
    )
    ended = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 1
    assert ended.stderr == "error: Could not write out: File too large. Its files are as they were.\n"
    assert [file.name for file in tmp_path.iterdir()] == ["trips.csv"]
