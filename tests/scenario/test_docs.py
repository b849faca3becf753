"""The tutorial runs as it is printed, and the reference names every key."""

import re
import shlex
import tomllib
from pathlib import Path

import matplotlib
import pytest

import traffic_ca as tca
from traffic_ca.cli import main
from traffic_ca.scenario import schema
from traffic_ca.scenario.examples import write_study
from traffic_ca.scenario.validation import validated

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "scenarios.md").read_text(encoding="utf-8")


def blocks(page):
    """The language, file name and text of each block of code."""
    return re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page, re.MULTILINE | re.DOTALL)


def test_the_tutorial_leads_from_files_to_a_map(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for language, file, text in blocks((DOCS / "tutorial.md").read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(text, names)
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                with pytest.raises(SystemExit) as ending:
                    main(arguments)
                complaints = re.findall("(?:error|warning|doubt):.*", "".join(capsys.readouterr()))
                assert (program, ending.value.code, complaints) == ("traffic-ca", 0, [])

    for file in "first/report.html", "change/report.html", "change.png":
        assert Path(file).stat().st_size > 5000
    flows = names["after"].groupby("name")["flow"].sum()
    assert (flows["Old Bridge"], flows["New Bridge"]) == (0, pytest.approx(1400 + 900 + 300 + 200))
    assert tca.read_result("first").objective == pytest.approx(tca.read_result("runs/today").objective)
    assert names["result"].converged


def test_the_reference_names_every_key():
    tables = [
        kind for kind in vars(schema).values() if isinstance(kind, type) and issubclass(kind, schema.Section)
    ]
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", REFERENCE))))
    assert {key for table in tables for key in table.model_fields} - code == set()


def test_the_reference_s_examples_work(tmp_path, monkeypatch):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path / "scenarios")
    names = {}
    for language, _, text in blocks(REFERENCE):
        if language == "toml":
            assert validated(tomllib.loads(text), tmp_path, str).keys() == tomllib.loads(text).keys()
        elif language == "python":
            exec(text, names)
    assert set(names["table"]["status"]) == {"converged"}
    assert (~names["closed"].is_open).sum() == 2
