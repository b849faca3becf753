import bz2
import gzip
import sys

import osmium
import pandas as pd
import pytest

import traffic_ca as tca
from tests.io.other_tools import KM, OSM, OSM_NODES, OSM_WAYS, STREET, osm_text, turn, zipped
from tests.refusals import fault_of
from tests.saving import saved

TOWN_NODES = {10 * row + column: (column * KM, row * KM) for row in range(1, 4) for column in range(1, 5)}
TOWN = osm_text(
    TOWN_NODES,
    {
        1: (
            [11, 12, 13, 14],
            {"highway": "primary", "lanes": "3", "lanes:forward": "2", "maxspeed": "DE:urban"},
        ),
        2: ([21, 22, 23, 24], {"highway": "secondary", "oneway": "-1", "lanes": "2", "maxspeed": "30 mph"}),
        3: ([11, 21, 31], {"highway": "residential", "maxspeed:backward": "20"}),
        4: ([14, 24, 34], {"highway": "tertiary", "junction": "roundabout"}),
        5: ([12, 22], {"railway": "rail"}),
        6: ([13, 23], {"highway": "construction"}),
        7: ([31, 32], {"highway": "primary", "access": "no"}),
        8: ([32, 33], {"highway": "primary", "access": "no", "motor_vehicle": "yes"}),
        9: ([33, 34], {"waterway": "river"}),
    },
)


def read(tmp_path, nodes=OSM_NODES, ways=OSM_WAYS, relations=(), **options):
    return tca.read_network(saved(tmp_path, osm_text(nodes, ways, relations), "a.osm"), **options)


def bans(network):
    if network.turns is None:
        return []
    ways, turns = network.links["osmid"].to_numpy(), network.turns.query("banned")
    return sorted(zip(ways[turns["from_row"]], ways[turns["to_row"]], strict=True))


def as_pbf(folder):
    with osmium.SimpleWriter(str(folder / "a.osm.pbf")) as writer:
        osmium.apply(str(saved(folder, OSM, "a.osm")), writer)
    return (folder / "a.osm.pbf").read_bytes()


def test_every_packing_gives_the_same_network_whatever_the_files_name(tmp_path):
    plain = tca.read_network(saved(tmp_path, OSM))
    assert plain.links["length"].tolist() == pytest.approx([1000, 1000, 1000, 2000], rel=1e-5)
    assert (plain.crs, bans(plain)) == ("EPSG:4326", [(12, 23)])
    assert bans(tca.read_network(saved(tmp_path, OSM, encoding="utf-16"))) == bans(plain)
    archive = zipped(tmp_path / "a.zip", {"a.osm": OSM}).read_bytes()
    for content in (gzip.compress(OSM.encode()), bz2.compress(OSM.encode()), as_pbf(tmp_path), archive):
        network = tca.read_network(saved(tmp_path, content))
        pd.testing.assert_frame_equal(network.links, plain.links)
        assert bans(network) == bans(plain)
        assert "links.csv" in fault_of(tca.read_network, saved(tmp_path, content[:-20]))


def test_a_pbf_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("traffic_ca.io.files.opening.MOST_BYTES", 100_000)
    with osmium.SimpleWriter(str(tmp_path / "a.osm.pbf")) as writer:
        for node in range(1, 200):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(0, 0), tags={"a": f"{node:>999}"}))
    assert "unpacks to more than" in fault_of(tca.read_network, tmp_path / "a.osm.pbf")


def test_tags_give_directions_lanes_and_speeds(tmp_path):
    links = tca.read_network(saved(tmp_path, TOWN)).links.set_index(["from_node", "to_node"])
    assert {ends: (row.capacity, round(row.speed)) for ends, row in links.iterrows()} == {
        **{(11, 14): (2400, 50), (14, 11): (1200, 50), (24, 21): (2000, 48), (14, 24): (800, 40)},
        **{(24, 34): (800, 40), (11, 21): (600, 30), (21, 11): (600, 20), (21, 31): (600, 30)},
        **{(31, 21): (600, 20), (32, 33): (1200, 60), (33, 32): (1200, 60)},
    }


@pytest.mark.parametrize("simplify", [False, True])
def test_osmnx_makes_the_same_roads_of_the_same_file(tmp_path, monkeypatch, simplify):
    osmnx = pytest.importorskip("osmnx")
    tags = [*osmnx.settings.useful_tags_way, "lanes:forward", "maxspeed:backward", "motor_vehicle"]
    monkeypatch.setattr(osmnx.settings, "useful_tags_way", tags)
    path = saved(tmp_path, TOWN, "a.osm")
    graph = osmnx.graph_from_xml(path, simplify=False, retain_all=True)
    if simplify:
        graph = osmnx.simplify_graph(graph, edge_attrs_differ=["osmid"])
    totals = [
        network.links[network.is_open].groupby(["link_type", "capacity"])[["length", "free_flow_time"]].sum()
        for network in (tca.Network.from_networkx(graph), tca.read_network(path))
    ]
    pd.testing.assert_frame_equal(*totals, rtol=1e-6, check_index_type=False)


@pytest.mark.parametrize(
    ("members", "tags", "expected"),
    [
        (turn(12, 2, 24), {"restriction": "only_left_turn"}, [(12, 23)]),
        (turn(12, 2, 24), {"restriction:motorcar": "no_left_turn"}, [(12, 24)]),
        (turn(12, 2, 24), {"restriction": "no_left_turn", "except": "psv;motorcar"}, []),
        (turn(12, 2, 24), {"restriction:hgv": "no_left_turn"}, []),
        (turn(12, 2, 99), {"restriction": "only_left_turn"}, []),  # it leaves the extract
        (turn(12, 2, 24), {"restriction:conditional": "no_left_turn @ (7:00-9:00)"}, None),
        ([("from", "way", 12), ("via", "way", 24), ("to", "way", 43)], {"restriction": "no_u_turn"}, None),
    ],
)
def test_a_restriction_is_applied_or_said_to_be_unused(tmp_path, members, tags, expected):
    network = read(tmp_path, relations=[(members, tags)])
    assert bans(network) == (expected or [])
    assert any("1 turn restrictions" in warning for warning in network.warnings) == (expected is None)


def test_a_bollard_cuts_its_road(tmp_path):
    assert bans(read(tmp_path, OSM_NODES | {5: (*OSM_NODES[5], {"barrier": "bollard"})})) == [(43, 43)]


def test_a_way_is_cut_where_it_leaves_the_extract_and_an_editors_new_nodes_are_found(tmp_path):
    links = read(tmp_path, OSM_NODES | {-1: (0, KM)}, {7: ([1, 2, 99, 3, 5, 4, -1], STREET)}).links
    assert links[["from_node", "to_node"]].to_numpy().tolist() == [[1, 2], [3, -1]]
    assert links["length"].tolist() == pytest.approx([1000, 3000], rel=1e-5)


def test_the_users_defaults_go_before_ours_and_tags_before_both(tmp_path):
    ways = {1: ([1, 2], STREET | {"lanes": "2"}), 2: ([2, 3], {"highway": "service", "oneway": "yes"})}
    defaults = pd.DataFrame(
        {"highway": ["primary", "service"], "lane_capacity": [500, None], "speed": [9, 10]}
    )
    network = read(tmp_path, ways=ways, link_defaults=defaults)
    assert network.links[["capacity", "speed"]].to_numpy().tolist() == [[1000, 60], [300, 10]]
    assert network.warnings[0].startswith("1 links of a.osm have no capacity")


def test_a_file_with_no_roads_and_a_missing_library_are_explained(tmp_path, monkeypatch):
    assert "has no roads for cars" in fault_of(read, tmp_path, ways={})
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert "pip install osmium" in fault_of(read, tmp_path)
