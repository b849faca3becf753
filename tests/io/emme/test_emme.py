import gzip
import zipfile

import pytest

import traffic_ca as tca
from tests.io.other_tools import EMME_BASE, EMME_FIELDS, EMME_MATRIX, EMME_TURNS, emme_binary, emme_package
from tests.refusals import fault_of
from tests.saving import saved


def bans(network):
    names, turns = network.links["link_id"].to_numpy(), network.turns.query("banned")
    return sorted(zip(names[turns["from_row"]], names[turns["to_row"]], strict=True))


def test_a_package_brings_centroids_turns_shapes_and_extra_attributes(tmp_path):
    extras = "   inode,   jnode,   @toll, @time\n       4,       3,2.5,9\n       1,       2,0,9\n"
    package = emme_package(tmp_path, **{"exatt_links.241": extras})
    zipfile.ZipFile(package).extractall(tmp_path / "folder")
    for path in (package, tmp_path / "folder"):
        network = tca.read_network(path, **EMME_FIELDS)
        links = network.links[network.is_open]  # C is not c
        assert links["free_flow_time"].tolist() == [1, 1, 1, 1, 2] and links["capacity"].tolist() == [900] * 5
        assert links["toll"].tolist() == [0, 0, 0, 0, 2.5] and network.zones.tolist() == [1, 3]
        assert list(links["geometry"][4].coords) == [(1000, 1000), (1500, 1000), (2000, 500), (2000, 0)]
        assert bans(network) == [("1-2", "2-3"), ("4-2", "2-4")]  # a U-turn is banned unless it is listed
        assert network.length_unit is None and "1 delay functions" in network.warnings[0]


def test_the_user_must_choose_the_fields_and_is_shown_the_evidence(tmp_path):
    fault = fault_of(tca.read_network, emme_package(tmp_path))
    assert 'suggest `columns={"speed": "ul2", "capacity": "ul3"}` `capacity_per="lane"`' in fault
    other = emme_package(
        tmp_path, **{"functions.411": "t functions\na fd1 = ul1 * (1 + (volau / @cap) ^ 4)\n"}
    )
    assert '{"free_flow_time": "ul1", "capacity": "@cap"}` `capacity_per="link"`' in fault_of(
        tca.read_network, other
    )
    assert "ul2 is 0 to 60, ul3 is 0 to 900" in fault_of(tca.read_network, saved(tmp_path, EMME_BASE))


def test_the_car_is_the_mode_of_type_one(tmp_path):
    package = emme_package(tmp_path, **{"modes.201": "t modes\na c 'Coach  ' 2 1\na b 'Bil' 1 1\n"})
    assert tca.read_network(package, **EMME_FIELDS).is_open.tolist() == [
        True,
        True,
        False,
        False,
        False,
        False,
    ]


def test_records_may_be_modified_deleted_and_given_by_keyword_or_with_commas(tmp_path):
    changes = "m 1 2 ul2=30\nd 2 3\nm 2 4 mod=-c\n"
    changes += "a,3,4,2.0,c,1,1,1,ul2=60,700\na= 1 4 3 c 1 1 1 0 60 800 / both ways\n"
    network = tca.read_network(saved(tmp_path, EMME_BASE + changes), **EMME_FIELDS, length_unit="mi")
    links = network.links[network.is_open].set_index("link_id")
    assert links["free_flow_time"].round(9).to_dict() == {
        "1-2": 2,
        "4-2": 1,
        "4-3": 2,
        "3-4": 2,
        "1-4": 3,
        "4-1": 3,
    }
    assert links["capacity"]["3-4"] == 700 and network.length_unit == "mi"


def test_turns_may_come_in_a_file_of_their_own_with_a_field_as_their_penalty(tmp_path):
    base, turns = saved(tmp_path, EMME_BASE, "a"), saved(tmp_path, EMME_TURNS + "a 4 2 3 1 0.5\n", "b")
    network = tca.read_network(base, turns=turns, **EMME_FIELDS)
    assert bans(network) == [("1-2", "2-3")] and "1 turns have a penalty function" in network.warnings[0]
    fields = EMME_FIELDS | {"columns": EMME_FIELDS["columns"] | {"penalty": "up1"}}
    network = tca.read_network(base, turns=turns, **fields)
    assert network.turns["penalty"].tolist() == [0, 0, 0.5] and not network.warnings


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a 1 2 1 c", "line 15 names the link 1-2, which line 9 has added"),
        ("m 7 8 ul1=3", "which no earlier line adds"),
        ("a 3 4 1", "line 15 is incomplete"),
        ("a 3 4 1 c foo=2", "'foo' is no field"),
        ("x 3 4", "line 15 starts with 'x'"),
        ("a 3 4 far c 1 1 1 0 60 900", "line 15 (link 3-4): length is 'far'"),
    ],
)
def test_a_faulty_record_is_refused(tmp_path, line, words):
    assert words in fault_of(tca.read_network, saved(tmp_path, EMME_BASE + line), **EMME_FIELDS)


def test_a_text_matrix_is_chosen_by_number_or_name(tmp_path):
    more = "a matrix=mo1 rows 0\n 1 all: 5\na matrix=mf2 name=vans default=0 descr=x\n all all: 0\n1 2 7\n"
    path = saved(tmp_path, EMME_MATRIX + more)
    assert "mf01 (auto), mf02 (vans). Choose" in fault_of(tca.read_demand, path)
    assert [tca.read_demand(path, matrix=name).total for name in ("mf01", "mf2", "vans")] == [150, 7, 7]


def test_a_cell_that_is_listed_again_takes_its_last_value(tmp_path):
    demand = tca.read_demand(saved(tmp_path, EMME_MATRIX + " 1 2:10\n"))
    assert demand.total == 59.5 and "last value counts" in demand.warnings[0]


def test_trips_for_zones_that_a_matrix_does_not_name_are_refused(tmp_path):
    for text in (EMME_MATRIX.replace("auto 0", "auto 0.5"), EMME_MATRIX + " all 2: 5\n"):
        assert "Export the matrix from Emme" in fault_of(tca.read_demand, saved(tmp_path, text))


@pytest.mark.parametrize(("kind", "dtype"), [(1, "<f4"), (2, "<f8"), (3, "<i4"), (4, "<u4")])
def test_a_binary_matrix_has_its_own_zones_down_and_across(tmp_path, kind, dtype):
    content = emme_binary([[1, 2, 0], [0, 3, 4]], (7, 5, 5, 7, 9), kind, dtype)
    for each in (content, gzip.compress(content)):
        trips = tca.read_demand(saved(tmp_path, each)).trips.to_numpy().tolist()
        assert sorted(trips) == [[5, 7, 3], [5, 9, 4], [7, 5, 1], [7, 7, 2]]
    assert "cut short" in fault_of(tca.read_demand, saved(tmp_path, content[:-1]))


def test_a_real_package_and_matrix(data):
    folder = data / "agency" / "emme-frabitztown"
    network = tca.read_network(folder / "test.nwp", **EMME_FIELDS)
    assert (len(network.links), network.is_open.sum(), len(network.zones)) == (408, 350, 40)
    assert tca.read_demand(folder / "Test0.25.mtx").total == 40 * 40 * 0.25


def test_link_defaults_may_give_speeds_and_capacities_and_turns_left_out_are_named(tmp_path):
    defaults = saved(tmp_path, "link_type,speed,lane_capacity\n1,30,500\n2,90,700\n", "defaults.csv")
    saved(tmp_path, EMME_TURNS, "turns.231")
    network = tca.read_network(saved(tmp_path, EMME_BASE, "base.211"), link_defaults=defaults)
    links = network.links[network.is_open]
    assert links["free_flow_time"].tolist() == [2, 2, 2, 2, 1]
    assert links["capacity"].tolist() == [1000, 500, 500, 500, 700]
    assert network.warnings[0].startswith("turns.231 is not read unless")
