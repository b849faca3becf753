"""docs/methods.md is true: its examples run, and its map leads to code and tests that exist."""

import re
from pathlib import Path

from traffic_ca import ca
from traffic_ca.equilibrium.methods import METHODS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")


def test_the_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) >= 3
    exec("\n".join(examples), {})


def test_the_map_names_code_and_tests_that_exist():
    section = PAGE.partition("## From the paper to the code")[2].partition("\n## ")[0]
    tests = "".join(file.read_text(encoding="utf-8") for file in Path(__file__).parent.glob("test_*.py"))
    rows = [line.split("|")[3:5] for line in section.splitlines() if line.startswith("|")][2:]
    assert rows
    for code, keywords in rows:
        for name, file in re.findall(r"(?:`(\w+)` in )?`(\w+\.py)`", code):
            assert re.search(rf"(def|class) {name}", (ROOT / "traffic_ca" / "ca" / file).read_text("utf-8"))
        for keyword in re.findall(r"`(\w+)`", keywords):
            assert re.search(rf'def test_\w*{keyword}|"{keyword}":', tests), keyword


def test_every_public_name_is_described():
    assert [name for name in ca.__all__ if not re.search(rf"[`.]{name}\b", PAGE)] == []


def test_the_table_of_traffic_methods_agrees_with_the_presets():
    rows = {
        cells[0]: cells[1:]
        for line in PAGE.partition("## The general solver")[0].splitlines()
        if (cells := re.findall(r"`([\w-]+)`", line)) and line.startswith("| `")
    }
    for name, method in METHODS.items():
        assert rows[name] == [method.step, *method.parameters]
