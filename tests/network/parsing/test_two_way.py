import pandas as pd
import pytest

from tests.refusals import faults_of
from traffic_ca import Network

MIRRORED = pd.DataFrame({"A": [1, 2, 2, 3, 3], "B": [2, 1, 3, 2, 1], "time": 1, "capacity": 9})
ROAD = {"a": [1], "b": [2], "dir": [0], "time": [10]}


@pytest.mark.parametrize("flag", [{"DIR": 0}, {"directed": False}, {"dir": [0, 0, 0, 0, 1]}])
def test_rows_that_are_already_one_per_direction_are_not_doubled(flag):
    links = Network(MIRRORED.assign(**flag)).links
    assert links[["from_node", "to_node"]].to_numpy().tolist() == MIRRORED[["A", "B"]].to_numpy().tolist()


def test_the_user_settles_what_a_direction_of_zero_means():
    links = MIRRORED.assign(DIR=0)
    assert 'columns={"direction": ""}' in Network(links).warnings[0]
    assert Network(links, columns={"direction": None}).warnings == ()
    assert len(Network(links, columns={"direction": "DIR"}).links) == 10


@pytest.mark.parametrize(
    ("ab", "ba", "named"),
    [
        ("CAP_AB_AM", "CAP_BA_AM", "CAP_AB_AM"),
        ("CAP_AB_AM", "CAP_BA_AM", "CAP_AM"),
        ("AB_AMCAP", "BA_AMCAP", "AB_AMCAP"),
        ("capacity_a", "capacity_b", "capacity_a"),
        ("capacity_a", "capacity_b", None),
        ("ABCAPACITY", "BACAPACITY", None),
        ("cap_fwd", "cap_bwd", None),
        ("FT_Cap", "TF_Cap", None),
    ],
)
def test_each_direction_gets_its_own_value(ab, ba, named):
    network = Network(pd.DataFrame(ROAD | {ab: 2000, ba: 500}), columns={"capacity": named} if named else {})
    assert (network.links["capacity"].tolist(), network.warnings) == ([2000, 500], ())


def test_two_names_that_a_shapefile_has_cut_short_are_a_pair_only_beside_another():
    cut = pd.DataFrame(ROAD | {"travel_t_1": 20}).rename(columns={"time": "travel_tim"})
    paired, alone = Network(cut.assign(capacity_a=1, capacity_b=1)), Network(cut.assign(capacity=1))
    assert [n.links["free_flow_time"].tolist() for n in (paired, alone)] == [[10, 20], [10, 10]]
    assert "cut short" in paired.warnings[0] and "travel_t_1 is not" in alone.warnings[0]


def test_an_unused_column_for_the_other_direction_is_pointed_out():
    (warning,) = Network(pd.DataFrame(ROAD | {"capacity": 2000, "R_CAPACITY": 500})).warnings
    assert "capacity is used, and R_CAPACITY is not" in warning


def test_only_the_two_directions_of_one_road_may_share_an_id():
    network = Network(MIRRORED.assign(link_id=[7, 7, 8, 9, 10]))
    assert network.links["direction"].tolist() == [1, -1, 1, 1, 1]
    assert "link_id is 7" in faults_of(Network, MIRRORED.assign(link_id=[7, 8, 7, 9, 10]))[0]
