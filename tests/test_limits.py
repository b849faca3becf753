"""The table of limits in docs/input.md agrees with the code, and leaves none out."""

import ast
import re
from importlib import import_module
from pathlib import Path

from traffic_ca.tables import limits

PROJECT = Path(__file__).parents[1]

# The start of each row, and the constants that its numbers stand for.
ROWS = {
    "Links": "tables.limits:MOST_LINKS",
    "Points on the roads": "tables.limits:10 * MOST_LINKS",
    "Zones": "tables.limits:MOST_ZONES",
    "Pairs": "tables.limits:MOST_PAIRS",
    "Columns of a square": "tables.limits:MOST_COLUMNS",
    "Columns of any other": "tables.limits:MOST_FIELDS",
    "Columns of a GeoPackage": "io.gis.geopackage:MOST_LAYER_COLUMNS",
    "A coordinate": "tables.limits:FARTHEST",
    "Bytes in a file": "tables.limits:MOST_BYTES",
    "Bytes that": "tables.limits:ALWAYS_UNPACKED, MOST_PACKING",
    "Characters in a line": "tables.limits:LONGEST_LINE",
    "Cells": "tables.limits:MOST_SHEET_CELLS",
    "Empty rows": "io.tabular.excel:_MOST_EMPTY_ROWS",
    "Levels of nesting in GeoJSON": "io.gis.geojson:MOST_NESTING",
    "Levels of nesting in XML": "io.files.xml:DEEPEST",
    "Bytes in a block": "io.osm.packing:_LARGEST_BLOCK",
    "Files of Shapefiles": "io.gis.gdal_paths:_MOST_PARTS",
    "Bytes in a scenario": "scenario.read:MOST_BYTES",
    "Keys, lists": "scenario.toml_text:MOST_ENTRIES",
    "Parts of a": "scenario.toml_text:MOST_LEVELS",
    "Bases": "scenario.read:MOST_BASES",
    "Sweeps": "scenario.batch.sweeps:MOST_SWEEPS",
    "Cases": "scenario.batch.sweeps:MOST_CASES",
    "Threads": "equilibrium.options:MOST_THREADS",
    "Characters in an output": "io.files.system:LONGEST_WINDOWS_PATH",
}
POWERS = {"": 1, " million": 10**6, " billion": 10**9, "e15": 10**15}


def test_each_row_has_the_codes_number():
    page = (PROJECT / "docs" / "input.md").read_text("utf-8")
    table = page.partition("| Limit | |\n|---|--:|\n")[2].partition("\n\n")[0]
    rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
    assert len(rows) == len(ROWS)
    for start, home in ROWS.items():
        [stated] = [value for label, value in rows if label.startswith(start)]
        numbers = re.findall(r"(\d[\d,]*)( million| billion|e15|)", stated)
        module, names = home.split(":")
        expected = [eval(name, vars(import_module(f"traffic_ca.{module}"))) for name in names.split(", ")]
        assert [int(digits.replace(",", "")) * POWERS[power] for digits, power in numbers] == expected, start


def test_every_limit_has_a_row():
    enforced = {name for name in vars(limits) if name.isupper()}
    for file in (PROJECT / "traffic_ca").rglob("*.py"):
        if "check_size(" in (source := file.read_text("utf-8")):
            calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
            enforced |= {
                ast.unparse(call.args[2]) for call in calls if ast.unparse(call.func) == "check_size"
            }
    assert enforced <= {name for home in ROWS.values() for name in home.partition(":")[2].split(", ")}
