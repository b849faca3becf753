"""The docs name only files and objects that exist. Their links are checked when the site is built."""

import re
from pathlib import Path

import pytest

import traffic_ca as tca

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "traffic_ca"


def code_in(page):
    return set(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8")))


def test_the_architecture_names_every_package_and_only_paths_that_exist():
    paths = {code for code in code_in("architecture.md") if re.fullmatch(r"(\w+/)+(\w+\.py)?", code)}
    assert {path for path in paths if not (PACKAGE / path).exists()} == {"traffic_ca/"}
    assert {f"{file.parent.name}/" for file in PACKAGE.glob("*/__init__.py")} <= paths


@pytest.mark.parametrize(("page", "module"), [("api.md", tca), ("api-ca.md", tca.ca)])
def test_the_reference_lists_every_exported_name(page, module):
    assert set(module.__all__) - code_in(page) <= {"ca"}
