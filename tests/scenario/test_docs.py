"""The reference names every key, and its examples work."""

import re
import tomllib
from pathlib import Path

from traffic_ca.scenario import schema
from traffic_ca.scenario.examples import write_study
from traffic_ca.scenario.validation import validated

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "scenarios.md").read_text(encoding="utf-8")


def blocks(page):
    """The language, file name and text of each block of code."""
    return re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page, re.MULTILINE | re.DOTALL)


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
