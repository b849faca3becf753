"""A format that follows the recipe in io/formats.py gets every option and every check for nothing."""

import inspect
import json

import pandas as pd
import pytest

from tests.refusals import fault_of
from tests.saving import saved
from traffic_ca import InputError, read_demand, read_network
from traffic_ca.cli.convert import convert
from traffic_ca.io import formats
from traffic_ca.io.convert import WRITABLE
from traffic_ca.io.files.opening import checksums
from traffic_ca.io.parts import DemandParts, NetworkParts, Unused
from traffic_ca.io.readers import read_inputs
from traffic_ca.io.supplied import read_supplied
from traffic_ca.tables.faults import Source
from traffic_ca.tables.table import Table

MODEL = {
    "links": {"link_id": [1, 2, 3], "from_node": [1, 2, 2], "to_node": [2, 3, 4], "free_flow_time": 6}
    | {"capacity": 100, "peak": 80},
    "nodes": {"node_id": [1, 2, 3, 4], "x": 1.0, "y": 2.0},
    "turns": {"from_link": [1, 1], "to_link": [2, 3], "penalty": [5, 7]},
    "trips": {"origin": [1], "destination": [3], "trips": 40},
}


def table(file, name):
    frame = pd.DataFrame(json.loads(file.text.head.removeprefix("TOY"))[name])
    return Table(frame, Source(f"{file.name} {name}"), checksums=checksums(file.path))


def toy_network(file, faults):
    if "damaged" in file.text.head:
        faults.add(f"{file.name} is damaged.")
    return NetworkParts(
        *(table(file, name) for name in ("links", "nodes", "turns")),
        options={"time_unit": "seconds", "length_unit": "m"},
        unused=(Unused("2 delay functions"),),
    )


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Saves a model, with these changes, in a format that is added to the table."""
    added = formats.Format(
        "a toy model",
        lambda file: file.start.startswith(b"TOY"),
        read_network=toy_network,
        read_demand=lambda file: DemandParts(table(file, "trips"), unused=(Unused("a skim"),)),
        own_demand=lambda file: file.path,
    )
    monkeypatch.setattr(formats, "FORMATS", (added, *formats.FORMATS))
    return lambda **changes: saved(tmp_path, "TOY" + json.dumps(MODEL | changes), "model")


def test_a_new_format_brings_its_tables_units_and_demand_and_says_what_is_unused(toy):
    network, demand = read_inputs(toy())
    assert (network.time_unit, network.length_unit, demand.total) == ("seconds", "m", 40)
    assert network.turns["penalty"].tolist() == [5, 7] and network.nodes["x"].tolist() == [1] * 4
    assert network.warnings == ("model also holds 2 delay functions, which is not read.",)
    assert demand.warnings == ("model also holds a skim, which is not read.",)
    assert list(network.checksums) == ["model"]
    assert read_supplied(str(toy()), None)[1].total == 40


def test_the_users_options_are_laid_over_a_new_formats(toy):
    network = read_network(
        toy(),
        nodes=pd.DataFrame(MODEL["nodes"] | {"x": 9.0}),
        turns=pd.DataFrame({"from_link": [1], "to_link": [3], "wait": 30}),
        columns={"capacity": "peak", "penalty": "wait"},
        length_unit="ft",
    )
    assert (network.time_unit, network.length_unit) == ("seconds", "ft")
    assert network.links["capacity"].tolist() == [80] * 3 and network.nodes["x"].tolist() == [9] * 4
    assert dict(zip(network.turns["to_row"], network.turns["penalty"], strict=True)) == {1: 5, 2: 30}


def test_the_faults_of_a_reader_its_links_and_its_turns_come_at_once_with_a_draft(toy):
    links, turns = MODEL["links"] | {"capacity": [100, -1, 100]}, MODEL["turns"] | {"to_link": [2, 9]}
    with pytest.raises(InputError) as error:
        read_network(toy(damaged=True, links=links, turns=turns))
    assert [fault.message.split()[1] for fault in error.value.faults] == ["is", "links", "turns"]
    assert len(error.value.draft.links) == 3


def test_a_choice_that_a_format_does_not_offer_is_refused(toy):
    assert "has no sheets or layers" in fault_of(read_network, toy(), layer="roads")
    assert "has no matrices" in fault_of(read_demand, toy(), matrix="cars")
    assert "has no lookups" in fault_of(read_demand, toy(), lookup="taz")


def test_a_refused_format_is_named_inside_a_gmns_folder_too(tmp_path):
    saved(tmp_path, "version https://git-lfs.github.com/spec/v1\n", "link.csv")
    assert fault_of(read_network, tmp_path).startswith("link.csv is a Git LFS pointer")


def test_the_help_of_convert_names_every_format_that_is_written():
    words = inspect.signature(convert).parameters["to"].annotation.__metadata__[0].help
    assert [name for name in WRITABLE if name not in words] == []
