import pytest

import traffic_ca as tca
from tests.io.other_tools import MATSIM
from tests.refusals import fault_of
from tests.saving import saved


def test_links_come_with_their_units_types_modes_and_crs(tmp_path):
    network = tca.read_network(saved(tmp_path, MATSIM))
    links = network.links[network.is_open]
    assert links["free_flow_time"].tolist() == [1, 1, 1, 2] and links["capacity"].tolist() == [900] * 4
    assert (network.crs, network.length_unit, links["link_type"][0]) == ("EPSG:25832", "m", "primary")
    assert not network.warnings
    assert tca.read_network(saved(tmp_path, MATSIM.replace("EPSG:25832", "Atlantis"))).crs is None


@pytest.mark.parametrize(("period", "capacity"), [("12:00:00", 75), ("00:30", 1800), ("7200", 450)])
def test_capacities_become_those_of_one_hour(tmp_path, period, capacity):
    network = tca.read_network(saved(tmp_path, MATSIM.replace("01:00:00", period)))
    assert (
        network.links["capacity"][0] == capacity and f"period_hours={900 / capacity}" in network.warnings[0]
    )


def test_a_ban_holds_for_its_own_mode(tmp_path):
    demand = tca.read_demand(saved(tmp_path, "o,d,trips\n1,3,1\n", "od.csv"))
    flows = {
        mode: tca.assign(tca.read_network(saved(tmp_path, MATSIM), mode=mode), demand).links["flow"].tolist()
        for mode in ("car", "bus")
    }
    assert flows == {"car": [1, 0, 1, 1, 0], "bus": [1, 1, 0, 0, 0]}


def test_a_ban_on_a_longer_sequence_is_said_to_be_unused(tmp_path):
    network = tca.read_network(saved(tmp_path, MATSIM.replace('["b"]', '["c", "d"]')))
    assert network.turns is None and "1 bans on sequences" in network.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</network>", "", "is not valid XML"),
        ('"1800.0"', '"far"', "line 16 (link d): length is 'far'"),
        ("01:00:00", "soon", "capperiod is 'soon'"),
        ('[["b"]]', "[" * 5000, "line 10: disallowedNextLinks is"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_network_is_refused(tmp_path, old, new, words):
    assert words in fault_of(tca.read_network, saved(tmp_path, MATSIM.replace(old, new)))


def test_a_real_network(data):
    network = tca.read_network(data / "agency" / "matsim-siouxfalls" / "network.xml")
    assert network.links[["free_flow_time", "capacity"]].iloc[0].tolist() == pytest.approx(
        [3.6, 25900.20064 / 12]
    )
