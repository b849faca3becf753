import json

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca
from tests.io.other_tools import VISUM_DMD, VISUM_NET, VISUM_O, VISUM_V
from tests.refusals import fault_of
from tests.saving import saved

pytestmark = pytest.mark.filterwarnings("ignore::traffic_ca.InputWarning")

GERMAN = {
    **{";ENG": ";DEU", "$TSYS:": "$VSYS:", "$NODE:": "$KNOTEN:", "$ZONE:": "$BEZIRK:", "$LINK:": "$STRECKE:"},
    **{"$LINKTYPE": "$STRECKENTYP", "$LINKPOLY": "$STRECKENPOLY", "$TURN": "$ABBIEGER"},
    **{"$CONNECTOR": "$ANBINDUNG", "FROMNODENO": "VONKNOTNR", "VIANODENO": "UEBERKNOTNR"},
    **{"TONODENO": "NACHKNOTNR", "NODENO": "KNOTNR", "ZONENO": "BEZNR", "TYPENO": "TYPNR", ":NO;": ":NR;"},
    **{"TSYSSET": "VSYSSET", "LENGTH": "LAENGE", "NUMLANES": "ANZFAHRSTREIFEN", "CAPPRT": "KAPIV"},
    **{"V0PRT": "V0IV", "T0PRT": "T0IV", "T0_TSYS": "T0-VSYS", "VMAX_PRTSYS": "VMAX-IVSYS", "COORD": "KOORD"},
    **{"DIRECTION": "RICHTUNG", ";O;": ";Q;", ";D;": ";Z;", ";TYPE\n": ";TYP\n", "PrT": "IV", "PuT": "OV"},
}


@pytest.fixture
def read(tmp_path):
    """Reads the sample with some of its text replaced."""

    def reading(changes=None, **options):
        text = VISUM_NET
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        return tca.read_network(saved(tmp_path, text, "model.net"), **options)

    return reading


def minutes(network, trips=1e-6):
    """The time of each trip from zone 1 to zone 2."""
    demand = tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [trips]}))
    return tca.assign(network, demand).summary["vehicle_time"] / trips


def test_zones_become_centroids_apart_from_the_nodes_that_have_their_numbers(read):
    network = read()
    assert network.nodes["node_id"].tolist() == [1, 2, 3, 4, 11, 12] and network.zones.tolist() == [1, 2]
    ties = network.links[network.links["link_type"] == "connector"]
    assert ties[["from_node", "to_node", "free_flow_time"]].to_numpy().tolist() == [
        [11, 1, 0.5],
        [1, 11, 0.5],
        [3, 12, 1.5],
    ]
    assert network.is_open.tolist() == [True, False, True, True, True, True, False, True, True, True]
    assert network.warnings == () and network.length_unit == "km"


def test_roads_congest_at_their_capacity_for_all_lanes_and_connectors_never(read):
    assert minutes(read(), 900) == pytest.approx(2 + 4 * 1.15)


def test_another_system_has_its_own_turns_top_speeds_and_connector_times(read):
    assert minutes(read(mode="h")) == pytest.approx(1 + 2 + 2 + 1)


def test_german_files_and_small_letters_are_read_as_english_ones(read):
    headings = {line: line.lower() for line in VISUM_NET.splitlines() if line.startswith("$")}
    for changes in (GERMAN, headings, {";": "\t"}):
        network = read(changes)
        pd.testing.assert_frame_equal(network.links, read().links)
        assert minutes(network) == pytest.approx(6)


def test_a_shape_is_given_once_for_both_directions(read):
    there, back = read().links.query("link_id == 4")["geometry"]
    assert (
        list(there.coords) == [(1000, 1000), (1500, 1000), (2000, 500), (2000, 0)] == list(back.coords)[::-1]
    )


def test_units_are_converted(read):
    miles = read({";KM": ";MI", "km/h": "mph", "0km": "0mi"})
    assert miles.length_unit == "mi" and minutes(miles) == pytest.approx(6)
    assert minutes(read({"1.500km": "1500m", "45km/h": "45"})) == pytest.approx(6)
    network = read(time_unit="seconds", length_unit="m")
    assert minutes(network) == pytest.approx(360) and network.links["length"][0] == 1000


def test_a_turns_capacity_counts_unless_it_is_the_default(read):
    roads = 2 + 4 * 1.15
    assert minutes(read({"C,H;99999;0s": "C,H;450;30s"}), 900) == pytest.approx(
        roads + 0.5 * (1 + 0.15 * 2**4)
    )
    network = read({"C,H;99999;0s": "C,H;99999;30s"})
    assert minutes(network, 900) == pytest.approx(roads + 0.5)
    assert network.turns.get("capacity", pd.Series()).isna().all()
    assert "capacity has no effect" in read({"C,H;99999;0s": "C,H;450;0s"}).warnings[0]


def test_a_turn_with_no_system_is_banned(read):
    assert minutes(read({"3;B,H;": "3;;"}, mode="H")) == pytest.approx(1 + 2 + 2 + 3 + 1)


def test_the_user_may_choose_any_of_the_links_columns(read):
    network = read(columns={"capacity": "NumLanes", "speed": "V0PRT"}, mode="H")
    assert network.links["capacity"].tolist() == [2, 0, 1, 1, 1, 1, 0, np.inf, np.inf, np.inf]
    assert minutes(network) == pytest.approx(4)  # with no top speed


def test_a_links_type_gives_what_the_links_have_no_column_for(read):
    assert minutes(read({";V0PRT": ";OTHER", "VMAX_PRTSYS(H)": "V0PRT"})) == pytest.approx(2 + 2 + 2 + 3)


def test_the_record_of_the_reading_has_the_files_own_names_and_the_top_speed(read):
    demand = tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [1]}))
    record = json.dumps(tca.assign(read(GERMAN, mode="H"), demand).summary["reading"])
    assert all(words in record for words in ('"KAPIV"', '"V0IV"', "top speed for H on 5 links"))


def test_a_quoted_name_may_hold_the_separator(read):
    assert read({"High Street": '"High; Low"'}).links["name"][0] == "High; Low"


def test_what_is_not_used_is_said(read):
    more = {"$TURN:": "$MAINTURN:A;B\n1;2\n$TURN:", "$ZONE:NO;XCOORD": "$ZONE:NO;SHAREPRTORIG"}
    turns, shares = read(more).warnings
    assert "main turns" in turns and "connectors of 1 zones" in shares


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"C;Car": "X;Van", "(C)": "(X)"},
            'systems X (Van), H (Lorry). Choose the one to assign, as in `mode="X"`',
        ),
        ({"1.000km;2": "1.000kg;2"}, "line 26: LENGTH is '1.000kg'. Use a length"),
        ({"1min 30s;60s\n": "1m"}, "line 45 has 6 values, but its table has 7"),
        ({"LENGTH;NUM": "OTHER;NUM"}, "LINK has no LENGTH"),
        ({";Net;": ";Trans;"}, "transfer file"),
        ({"ENG": "FRA", "\n$": "\n$X", "$XVERSION": "$VERSION"}, "language FRA"),
        ({"4;3;4;;": "4;3;2;;"}, "link_id"),
    ],
)
def test_a_faulty_network_is_refused(read, changes, words):
    assert words in fault_of(read, changes)


def test_a_matrix_is_chosen_by_number_code_or_name(tmp_path):
    path = saved(tmp_path, VISUM_DMD.replace("Skim", "Demand"), "a.dmd")
    assert "1 (Morning), 2 (Times). Choose one" in fault_of(tca.read_demand, path)
    assert [tca.read_demand(path, matrix=name).total for name in ("1", "am", "Times")] == [150, 150, 6]


def test_a_german_demand_file_is_read(tmp_path):
    text = "$VISION\n$MATRIXWERT:MATRIXNR;VONNR;NACHNR;WERT\n7;1;2;1,5\n"
    assert tca.read_demand(saved(tmp_path, text)).total == 1.5


@pytest.mark.parametrize(
    "text", ["$ON\n1 2 100\n2 1 50\n", "$E;D1\n- -\n2\n1 1 0 2 50\n2 1 25\n", "$VNR\n2 1 2 0 100 50 0"]
)
def test_the_letters_of_a_matrix_say_what_its_header_has(tmp_path, text):
    assert tca.read_demand(saved(tmp_path, text)).volume.tolist() == [100, 50]


def test_a_matrix_keeps_its_named_zones_and_tells_of_its_period(tmp_path):
    demand = tca.read_demand(saved(tmp_path, VISUM_O.replace("8.00", "9.30") + '7 "C"\n'))
    assert demand.zones.tolist() == [1, 2, 7] and "period_hours=2.5" in demand.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VISUM_V.removesuffix("-\n"), "has 2 zones, but 5 numbers follow"),
        (VISUM_V.replace("1 2", "2 2"), "zone 2 twice"),
        (VISUM_O.replace("495.0", "x"), "line 7: 'x' is not a number"),
        (VISUM_O.replace("495.0", "-4"), "line 7: trips is -4"),
        (VISUM_O.replace(" 495.0", ""), "line 7 has 2 numbers"),
        ("$O\n1 2 100\n2 1 50\n", "lacks the lines with its period"),
        (VISUM_NET, "holds a network"),
    ],
)
def test_a_faulty_matrix_is_refused(tmp_path, text, words):
    assert words in fault_of(tca.read_demand, saved(tmp_path, text))


def test_a_real_model_gives_its_known_total_time(data):
    folder = data / "agency" / "visum-momm"
    network = tca.read_network(folder / "MOMM_net.net", columns={"speed": "V0PRT"})
    demand = tca.read_demand(folder / "MOMM_full_dmd.dmd", matrix="1002")
    assert (network.is_open & (network.links["link_type"] != "connector")).sum() == 1363
    found = tca.assign(network, demand, gap=1e-10).summary["vehicle_time"]
    assert found == pytest.approx(15883.39, abs=0.5)  # from plain tables, solved to a gap of 1e-6


def test_real_matrices_agree_in_all_their_formats(data):
    folder = data / "agency" / "visum-matrices"
    exact, full = (tca.read_demand(folder / f"matrix_{kind}_format.mtx") for kind in ("o", "v"))
    assert exact.volume.round().tolist() == full.volume.tolist() and full.total == 69 + 56 + 63 + 69


def test_a_class_is_told_that_it_lacks_its_own_systems_speeds(read):
    demand = tca.Demand(pd.DataFrame({"origin": [1], "destination": [2], "trips": [1]}))
    classes = [tca.UserClass(demand, "cars"), tca.UserClass(demand, "lorries", mode="H")]
    (warning,) = tca.assign(read(), classes).warnings
    assert "gives H its own top speeds" in warning and "class 'lorries'" in warning
    assert tca.assign(read(mode="H"), classes[1:]).warnings == []


@pytest.mark.parametrize("mode", ["car", "truck", "B"])
def test_a_mode_that_is_no_private_systems_code_is_refused(read, mode):
    assert "C (Car), H (Lorry). Choose the one to assign" in fault_of(read, mode=mode)
