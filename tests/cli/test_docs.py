"""docs/commands.md, docs/results.md and the help are true."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer

from traffic_ca import read_result
from traffic_ca.cli import COMMANDS, program
from traffic_ca.equilibrium.methods import METHODS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")


def parameters(command):
    return typer.main.get_command(program()).commands[command].params


def test_the_examples_run(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "networks", tmp_path / "networks")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```sh\ntraffic-ca (.*?)\n```", PAGE, re.DOTALL)
    assert [cli(*shlex.split(line.replace("\\\n", ""))).status for line in examples] == [0, 0, 0]


def test_every_command_is_listed():
    assert re.findall(r"^\| `traffic-ca (\w+)", PAGE, re.MULTILINE) == COMMANDS


@pytest.mark.parametrize("command", ["assign", "verify", "compare"])
def test_every_option_is_described(command):
    flags = {
        flag
        for each in parameters(command)
        for flag in each.opts + each.secondary_opts
        if flag.startswith("--")
    }
    assert flags - set(re.findall(r"--[a-z-]+", PAGE)) == set()


def test_the_help_lists_every_method():
    [method] = (each for each in parameters("assign") if each.name == "method")
    assert set(METHODS) <= set(re.findall(r"[a-z-]+", method.help))


def test_every_file_column_and_key_of_a_run_is_described(cli, two_roads, tmp_path):
    (tmp_path / "counts.csv").write_text("link_id,count\na,190\n")
    outputs = ["--skims", "--select-link", "a", "--turn-flows", "all", "--counts", tmp_path / "counts.csv"]
    assert cli("assign", *two_roads, *outputs, "--objective", "system", "--out", tmp_path / "run").status == 0
    run = read_result(tmp_path / "run")
    names = {
        *run.summary,
        *run.convergence,
        *run.skims,
        *(file.name for file in (tmp_path / "run").iterdir()),
    }
    names |= set(run.links) - set(pd.read_csv(two_roads[0]))
    assert names - set(re.findall(r"`([\w.-]+)`", (ROOT / "docs" / "results.md").read_text("utf-8"))) == set()
