"""The command's first and last moments: closed streams, narrow encodings and an early Ctrl-C."""

import os
import subprocess
import sys

import pandas as pd
import pytest

from tests.scenario import studies
from tests.systems import posix

MODULE = [sys.executable, "-m", "traffic_ca"]


@posix
def test_closed_streams_cost_no_results(two_roads, tmp_path):
    line = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *MODULE, "assign", *two_roads, "--out", tmp_path / "run"]
    assert subprocess.run(line).returncode == 0
    assert list(pd.read_csv(tmp_path / "run" / "links.csv")["flow"]) == pytest.approx([200, 100])


def test_a_pipe_with_no_reader_costs_no_results(tmp_path):
    study, (reader, writer) = studies.two_roads(tmp_path), os.pipe()
    os.close(reader)
    ended = subprocess.run([*MODULE, "run", study.today, "--out", study.out], stdout=writer, stderr=writer)
    os.close(writer)
    assert ended.returncode == 0
    assert list(pd.read_csv(study.out / "comparison.csv")["status"]) == ["converged"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_help_and_errors_survive_the_encodings_of_windows(encoding):
    for arguments, status in (["assign", "--help"], 0), (["--道"], 2):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        ended = subprocess.run([*MODULE, *arguments], capture_output=True, env=environment)
        assert (ended.returncode, b"Traceback" in ended.stderr) == (status, False)


@pytest.mark.parametrize(
    ("module", "error"),
    [("typer", "interrupt"), ("traffic_ca.cli.flags", "interrupt"), ("numpy", "ImportError('it failed')")],
)
def test_ctrl_c_during_the_first_imports_is_no_traceback(module, error):
    program = f"""
import sys
def press(event, details):
    if event == "import" and details[0] == {module!r}:
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            raise {error}
sys.addaudithook(press)
from traffic_ca.__main__ import main
main()
"""
    ended = subprocess.run([sys.executable, "-c", program, "check", "x"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (130, "Interrupted.\n")
