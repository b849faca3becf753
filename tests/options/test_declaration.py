"""One declaration gives an option its keyword, its flag, its scenario key and its name in messages."""

import inspect
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Literal, TypedDict, Unpack

import pytest
import typer
from pydantic import ValidationError
from typer.testing import CliRunner

from traffic_ca.cli.flags import Flags, with_flags
from traffic_ca.errors import InputError
from traffic_ca.options.advice import as_flag, as_key, as_keyword, setting, written_as
from traffic_ca.options.declaration import Option, completed
from traffic_ca.options.keywords import takes_options
from traffic_ca.options.values import positive
from traffic_ca.scenario.schema import keys_of


class Ferries(TypedDict, total=False):
    headway: Annotated[float, Option("Minutes between ferries.", default=30.0, check=positive)]
    season: Annotated[Literal["summer", "winter"] | None, Option("The timetable.")]
    at_night: Annotated[bool | None, Option("Whether they run at night.")]
    timetable: Annotated["Path | dict | None", Option("The departures.", written=Path)]
    on_arrival: Annotated["object | None", Option("Called as each ferry lands.")]


@takes_options
def sail(route, **options: Unpack[Ferries]):
    """Sail.

    Parameters
    ----------
    **options
        See `Ferries`.
    """
    return completed(Ferries, options, "sail()")


def test_the_keyword_has_its_default_its_check_and_its_documentation():
    assert inspect.signature(sail).parameters["headway"].default == 30
    assert "headway\n    Minutes between ferries. Default: 30.\n" in sail.__doc__
    assert sail("a", season="winter") == dict.fromkeys(Ferries.__annotations__) | {
        "headway": 30,
        "season": "winter",
    }
    with pytest.raises(
        InputError, match=r"headway is 0\. Use a number above zero.\nThere is no season 'fall'"
    ):
        sail("a", headway=0, season="fall")
    with pytest.raises(TypeError, match="Did you mean 'headway'"):
        sail("a", headways=1)


def test_the_flags_hand_over_only_what_was_given():
    app, given = typer.Typer(), []

    def command(ferries: Annotated[Ferries, Flags()]):
        given.append(ferries)

    app.command()(with_flags(command))
    for line in "", "--headway 5 --no-at-night --timetable t.csv", "--on-arrival x", "--season fall":
        CliRunner().invoke(app, line)
    assert given == [{}, {"headway": 5.0, "at_night": False, "timetable": Path("t.csv")}]


def test_the_keys_are_typed_and_can_be_taken_back(tmp_path):
    def read(**table):
        return (
            keys_of(Ferries)
            .model_validate(table, context=tmp_path)
            .model_dump(exclude_unset=True, warnings=False)
        )

    assert read(timetable="t.csv", season=False) == {
        "timetable": tmp_path.resolve() / "t.csv",
        "season": None,
    }
    for table in {"headway": "often"}, {"on_arrival": 1}, {"season": "fall"}:
        with pytest.raises(ValidationError):
            read(**table)


@pytest.mark.parametrize(
    ("name", "value", "keyword", "flag", "key"),
    [
        ("matrix", None, "`matrix=`", "--matrix", "`matrix`"),
        ("time_unit", "hours", '`time_unit="hours"`', "--time-unit hours", '`time_unit = "hours"`'),
        ("block_zones", False, "`block_zones=False`", "--no-block-zones", "`block_zones = false`"),
        ("columns", {"toll": ""}, '`columns={"toll": ""}`', "--column toll=", '`columns = { toll = "" }`'),
        ("sheet", "a b", '`sheet="a b"`', '--sheet "a b"', '`sheet = "a b"`'),
    ],
)
def test_each_front_end_writes_a_setting_its_own_way(name, value, keyword, flag, key):
    assert setting(name, value) == keyword
    for notation, text in (as_keyword, keyword), (as_flag, flag), (as_key, key):
        with written_as(notation):
            assert setting(name, value) == text


def test_the_declarations_load_no_heavy_library():
    code = "import sys, traffic_ca.cli; print(*{'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "\n"
