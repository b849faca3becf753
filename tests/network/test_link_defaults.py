import pandas as pd
import pytest

import traffic_ca as tca
from tests.refusals import fault_of

LINKS = pd.DataFrame(
    {
        "a": [1, 2, 3, 4],
        "b": [2, 3, 4, 1],
        "time": 1,
        "FACTYPE": ["Local", "arterial", "arterial", "connector"],
        "area": [1, 1, 2, 1],
        "lanes": [1, 2, 3, 0],
    }
)
BY_CLASS = pd.DataFrame(
    {"factype": ["local", "arterial", "connector"], "lane_capacity": [400, 900, 5000], "lanes": [9, 9, 1]}
)


def capacities(links, **options):
    network = tca.Network(links, **options)
    assert network.warnings == ()
    return network.links["capacity"].tolist()


def test_defaults_fill_only_empty_or_zero_values():
    assert capacities(LINKS, link_defaults=BY_CLASS) == [400, 1800, 2700, 5000]
    assert capacities(LINKS, link_defaults=BY_CLASS.assign(Notes="HCM")) == [400, 1800, 2700, 5000]
    own = LINKS.assign(capacity=[0, None, 77, 0], lane_capacity=[None, 10, 10, None])
    assert capacities(own, link_defaults=BY_CLASS) == [400, 20, 77, 5000]


def test_an_empty_key_matches_any_link_and_the_row_with_most_keys_holds():
    rows = {"FACTYPE": [None, "arterial", "arterial"], "area": [None, 2.0, None], "capacity": [1, 3, 2]}
    assert capacities(LINKS, link_defaults=pd.DataFrame(rows)) == [1, 2, 3, 1]


def test_a_default_speed_gives_times_in_the_links_units():
    links = LINKS.drop(columns="time").assign(length=2, speed=[30, 0, None, 60], capacity=9000)
    defaults = pd.DataFrame({"speed (m/s)": [10], "alpha": [0.5]})
    network = tca.Network(links, link_defaults=defaults, length_unit="km", speed_unit="km/h")
    assert network.links["free_flow_time"].tolist() == pytest.approx([4, 10 / 3, 10 / 3, 2])
    assert network.links["alpha"].tolist() == [0.5] * 4


@pytest.mark.parametrize("links", [LINKS, LINKS.assign(capacity=0)])
def test_without_capacities_the_refusal_shows_the_table_to_write(links):
    message = fault_of(tca.Network, links)
    assert "`link_defaults=" in message
    assert "FACTYPE,lane_capacity\n  Local,\n  arterial,\n  connector,\nAdd a column lanes" in message


@pytest.mark.parametrize(
    ("defaults", "words"),
    [
        (BY_CLASS.rename(columns={"lanes": "lnes"}), "Did you mean 'lanes'?"),
        (BY_CLASS.assign(lane_capacity=[1, -1, 1]), "row 2: lane_capacity is -1"),
        (pd.concat([BY_CLASS, BY_CLASS[:1].assign(lanes=2)]), "row 4 gives other values than an earlier row"),
        (BY_CLASS[["factype"]], "gives no defaults"),
        (BY_CLASS[1:], "a row for the FACTYPE 'Local'"),
        (BY_CLASS.drop(columns="lanes"), "row 4 (link 4): lanes is 0"),
    ],
)
def test_faulty_or_incomplete_defaults_are_refused(defaults, words):
    assert words in fault_of(tca.Network, LINKS, link_defaults=defaults)


def test_capacity_is_for_all_lanes_unless_it_is_said_to_be_per_lane():
    links = LINKS[:3].assign(capacity=1000)
    assert capacities(links, capacity_per="lane") == [1000, 2000, 3000]
    assert capacities(links, capacity_per="link") == [1000, 1000, 1000]
    assert capacities(links.rename(columns={"capacity": "Cap per lane"})) == [1000, 2000, 3000]
    assert capacities(links.assign(capacity=[900, 1800, 2700])) == [900, 1800, 2700]
    assert 'capacity_per="lane"' in tca.Network(links).warnings[0]
    assert "so LANES_AM is not used" in tca.Network(links.rename(columns={"lanes": "LANES_AM"})).warnings[0]


def test_a_scenarios_edits_may_supply_the_capacities(tmp_path):
    LINKS.assign(capacity=None).to_csv(tmp_path / "links.csv", index=False)
    (tmp_path / "od.csv").write_text("origin,destination,trips\n1,2,600\n")
    start = '[network]\nlinks = "links.csv"\n[[classes]]\ndemand = "od.csv"\n'
    edit = "[[edits]]\nwhere = {{ area = {} }}\nset = {{ capacity = 600 }}\n".format
    (tmp_path / "all.toml").write_text(start + edit(1) + edit(2))
    (tmp_path / "some.toml").write_text(start + edit(1))
    assert tca.run_scenario(tmp_path / "all.toml").summary["vehicle_time"] == pytest.approx(600 * 1.15)
    assert "line 4 (link 3): capacity is empty" in fault_of(tca.run_scenario, tmp_path / "some.toml")


def test_roanoke_has_the_same_links_in_gmns_and_from_cube(data):
    agency, units = data / "agency", {"length_unit": "mi", "speed_unit": "mph"}
    gmns = tca.read_network(agency / "roanoke-gmns", link_defaults=agency / "roanoke-study/link_defaults.csv")
    assert (len(gmns.links), gmns.is_open.sum()) == (8863, 8850)
    defaults = pd.DataFrame({"capacity": [900], "speed": [25]})
    columns = {"link_id": None, "length": "DISTANCE"}
    cube = tca.read_network(
        agency / "roanoke-cube/links_shape.shp", link_defaults=defaults, columns=columns, **units
    )
    same = ["from_node", "to_node", "length"]
    assert cube.links[same].to_numpy() == pytest.approx(gmns.links[same].to_numpy())


@pytest.mark.parametrize("heading", ["lanes", "NumLanes"])
def test_a_table_by_class_and_lanes_chooses_by_both(heading):
    rows = [("arterial", 2, 1700), ("arterial", 3, 2400), ("local", 1, 500), (None, None, 9000)]
    table = pd.DataFrame(rows, columns=["factype", heading, "capacity"])
    assert capacities(LINKS, link_defaults=table) == [500, 1700, 2400, 9000]


def test_capacity_per_lane_does_not_pass_over_a_default_capacity_in_silence():
    network = tca.Network(LINKS, link_defaults=pd.DataFrame({"capacity": [900]}), capacity_per="lane")
    assert set(network.links["capacity"]) == {900} and "name that column lane_capacity" in network.warnings[0]


def test_a_missing_speed_is_a_fault_and_makes_no_implausible_time():
    links = LINKS.drop(columns="time").assign(length_km=1, speed_kmh=[60, 60, None, 60], capacity=900)
    with pytest.raises(tca.InputError, match="speed_kmh is empty") as refusal:
        tca.Network(links)
    assert refusal.value.draft.links["free_flow_time"].tolist() == pytest.approx([1] * 4)


def test_missing_units_are_a_fault_and_leave_the_times_in_proportion():
    with pytest.raises(tca.InputError, match="state their units") as refusal:
        tca.Network(LINKS.drop(columns="time").assign(length=[1, 2, 40, 80], speed=60, capacity=900))
    assert refusal.value.draft.links["free_flow_time"].tolist() == pytest.approx([1, 2, 40, 80])
