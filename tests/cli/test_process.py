"""What only a real process shows: signals, a full disk, a terminal, and what gets imported."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import traffic_ca as tca
from tests.scenario import studies
from traffic_ca.cli import COMMANDS

TOWN = [Path(__file__).parents[2] / "networks" / "town" / name for name in ("links.csv", "demand.csv")]
ENDLESS = ["--method", "msa", "--gap", "1e-14", "--max-iterations", "1000000000", "--max-seconds", "120"]

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, file size limits and terminals")


def command(*arguments, first=""):
    """The command line that runs the statements `first`, and then traffic-ca."""
    return [sys.executable, "-c", f"{first}\nfrom traffic_ca.cli import main; main()", *map(str, arguments)]


def run(*arguments, first="", **options):
    return subprocess.run(
        command(*arguments, first=first), capture_output=True, text=True, timeout=300, **options
    )


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def earlier(cli, two_roads, tmp_path):
    """The folder of an earlier run."""
    assert cli("assign", *two_roads, "--out", tmp_path / "runs" / "run").status == 0
    return tmp_path / "runs" / "run"


@pytest.mark.parametrize("arguments", [["--help"], ["assign", "--help"], ["--version"]])
def test_help_loads_no_heavy_library(arguments):
    heavy = {"numba", "geopandas", "pandas", "numpy", "scipy", "matplotlib"}
    ended = run(
        *arguments, first=f"import atexit, sys; atexit.register(lambda: print({heavy} & set(sys.modules)))"
    )
    assert ended.returncode == 0
    assert ended.stdout.splitlines()[-1] == "set()"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    status, printed, _ = cli(name, "--help")
    assert status == 0
    assert f"traffic-ca {name}" in re.sub(r"\x1b\[[\d;]*m", "", printed)


def test_the_version_is_printed_by_the_module_too():
    printed = subprocess.check_output([sys.executable, "-m", "traffic_ca", "--version"], text=True)
    assert printed == f"traffic-ca {tca.__version__}\n"


@posix
def test_ctrl_c_saves_the_flows_so_far(cli, tmp_path):
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    line = command("assign", *TOWN, "--out", tmp_path, *ENDLESS, first=listen)
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("iteration"))
        process.send_signal(signal.SIGINT)
        printed, log = process.communicate(timeout=200)
    assert process.returncode == 3
    assert "Not converged: interrupted" in printed
    assert "Traceback" not in log
    result = tca.read_result(tmp_path)
    found = json.loads(cli("verify", *TOWN, tmp_path / "links.csv", "--json").out)
    assert (result.converged, found["conserves_demand"]) == (False, True)
    assert found["relative_gap"] == pytest.approx(result.relative_gap, rel=1e-6)


@posix
@pytest.mark.parametrize("room", [1_000, 120_000])  # the first stops a CSV file, the second the GeoPackage
def test_a_full_disk_exits_1_and_leaves_the_earlier_run(cli, earlier, tmp_path, room):
    cli("assign", *TOWN, "--out", tmp_path / "compiled")
    before = snapshot(earlier)
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    ended = run("assign", *TOWN, "--out", earlier, first=limit)
    assert ended.returncode == 1
    if room == 1_000:
        assert f"error: Could not write {earlier}" in ended.stderr
        assert not (earlier / "rescued").exists()
    else:
        assert "error: Could not write links.gpkg" in ended.stderr
        assert f"The rest of the run is in {earlier / 'rescued'}." in ended.stderr
        flows = [tca.read_result(run).links["flow"] for run in (earlier / "rescued", tmp_path / "compiled")]
        assert list(flows[0]) == list(flows[1])
    assert "Traceback" not in ended.stderr
    assert snapshot(earlier) == before
    assert list(earlier.parent.iterdir()) == [earlier]


@posix
def test_a_kill_while_writing_leaves_the_earlier_run_and_the_next_run_tidies_up(cli, earlier):
    before = snapshot(earlier)
    kill = (
        "import os, sys\n"
        "def kill(event, details):\n"
        "    if event == 'open' and str(details[0]).endswith('routes.npz'): os.kill(os.getpid(), 9)\n"
        "sys.addaudithook(kill)"
    )
    assert run("assign", *TOWN, "--out", earlier, first=kill).returncode == -signal.SIGKILL
    assert snapshot(earlier) == before
    assert cli("assign", *TOWN, "--out", earlier).status == 0
    assert list(earlier.parent.iterdir()) == [earlier]


@posix
def test_a_terminal_gets_one_live_line_and_users_text_as_it_is(two_roads, tmp_path):
    import pty

    demand = two_roads[1].rename(tmp_path / "[bold]:smile:.csv")
    demand.write_text("origin,destination,trips\n1,2,100\n1,2,200\n")
    screen, terminal = pty.openpty()
    line = command("assign", two_roads[0], demand, "--out", tmp_path / "run")
    shown = b""
    with subprocess.Popen(
        line, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
            while chunk := stream.read(4096):
                shown += chunk
    assert process.returncode == 0
    assert re.search(rb"\riteration +0 +gap 5.00e-01 +[\d.]+ s\r(?!\n)", shown)
    assert b"[bold]:smile:.csv" in shown


@posix
def test_a_log_that_has_gone_away_does_not_cost_the_results(two_roads, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        command("assign", *two_roads, "--out", tmp_path / "run"), stderr=writer, stdout=subprocess.DEVNULL
    )
    os.close(writer)
    assert ended.returncode == 0
    assert list(pd.read_csv(tmp_path / "run" / "links.csv")["flow"]) == pytest.approx([200, 100])


def test_only_the_first_run_says_that_it_is_compiling_and_only_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    study = studies.two_roads(tmp_path)
    arguments = ["run", study.today, study.closing("a"), "--out", study.out, "--force"]
    first, second = (run(*arguments, env=environment) for _ in range(2))
    assert (first.returncode, first.stderr.count("Compiling")) == (0, 1)
    assert (second.returncode, second.stderr.count("Compiling")) == (0, 0)
