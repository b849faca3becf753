import pandas as pd
import pytest

import traffic_ca as tca
from tests.roads import solve, trips

# A chain 1 - 2 - 3 - 4 - 5 of two-way links, of 1, 10, 10 and 2 minutes.
CHAIN = pd.DataFrame({"from_node": [1, 2, 3, 4], "to_node": [2, 3, 4, 5], "free_flow_time": [1, 10, 10, 2]})
CHAIN = CHAIN.assign(direction=0, capacity=100, alpha=0)


def chain(zone_id, **columns):
    return tca.Network(CHAIN, pd.DataFrame({"node_id": range(1, 6), "zone_id": zone_id, **columns}))


@pytest.mark.parametrize("names", [(7, 8), ("west", "east"), (7.0, 8.0), (4, 1)])
@pytest.mark.parametrize("options", [{}, {"route_choice": tca.Logit(20.0)}, {"method": "frank-wolfe"}])
def test_trips_start_and_end_at_the_best_of_their_zones_nodes(names, options):
    west, east = names
    network = chain([west, west, None, east, east], x=[0, 1, 11, 21, 23], y=0)
    network = network if names != (4, 1) else network.replace(block_zones=True)
    result = solve(network, trips((west, east, 100), (west, west, 5)), skims=True, **options)
    assert result.skims["cost"].loc[west, east] == pytest.approx(20)
    assert result.summary["vehicle_time"] == pytest.approx(2000)
    assert result.warnings == []


@pytest.mark.parametrize("block_zones", [None, True, False])
def test_a_zone_is_no_shortcut_between_its_nodes(block_zones):
    network = chain([10, 20, None, 20, 30])
    result = solve(network, trips((10, 30, 1), (20, 30, 1)), block_zones=block_zones)
    assert result.summary["vehicle_time"] == pytest.approx(23 + 2)


def test_the_nodes_of_a_zone_share_its_trips_in_equilibrium():
    links = pd.DataFrame(
        {"from_node": [1, 2], "to_node": 3, "free_flow_time": [10, 20], "capacity": [100, 200]}
    )
    nodes = pd.DataFrame({"node_id": [1, 2, 3], "zone_id": [7, 7, 8]})
    result = solve(tca.Network(links.assign(alpha=1, beta=1), nodes), trips((7, 8, 300)))
    assert list(result.links["flow"][:2]) == pytest.approx([200, 100])  # 10 + 0.1v = 20 + 0.1(300 - v)


def test_several_centroids_of_one_zone_still_let_no_route_through():
    network = chain([10, 20, None, 20, 30], is_centroid=[1, 1, 0, 1, 1])
    assert solve(network, trips((10, 20, 1), (20, 30, 1))).summary["vehicle_time"] == pytest.approx(1 + 2)
    with pytest.raises(tca.InputError, match="no route"):
        solve(network, trips((10, 30, 1)))


def test_a_zone_without_a_centroid_may_own_nodes_beside_one_with():
    network = chain([10, None, 20, 20, None], is_centroid=[1, 0, 0, 0, 0])
    assert solve(network, trips((10, 20, 1))).summary["vehicle_time"] == pytest.approx(11)


@pytest.mark.parametrize("ordinary", [[10, 10, 30], [9999] * 3, [0] * 3])
def test_beside_centroids_an_area_or_a_filler_makes_no_zone(ordinary):
    network = chain([10, *ordinary, 30], is_centroid=[1, 0, 0, 0, 1])
    assert (list(network.zones), len(network.links)) == ([10, 30], 8)


def test_zones_named_after_one_of_their_nodes_are_in_doubt_until_the_user_says():
    nodes = pd.DataFrame({"node_id": range(1, 6), "zone_id": [1, 1, None, 5, 5]})
    as_nodes, owning = tca.Network(CHAIN, nodes), tca.Network(CHAIN, nodes, columns={"zone_id": "zone_id"})
    assert 'columns={"zone_id": "zone_id"}' in as_nodes.warnings[0]
    assert [solve(n, trips((1, 5, 1))).summary["vehicle_time"] for n in (as_nodes, owning)] == [23, 20]
    assert owning.warnings == ()


def test_zones_keep_their_order_and_links_their_ids():
    nodes = pd.DataFrame({"node_id": ["1.0", "2.0", "3.0", "4.0"], "zone_id": [7, 7, None, 8]})
    network = tca.Network(CHAIN[:3], nodes)
    assert (list(network.zones), network.links["from_node"].dtype) == ([7, 8], "int64")


@pytest.mark.parametrize(("back", "conserves"), [(30, True), (0, False)])
def test_another_tools_flows_are_verified_without_the_zones_connectors(tmp_path, back, conserves):
    flows = pd.DataFrame({"from": [1, 2, 2, 3, 3, 4, 4, 5], "to": [2, 1, 3, 2, 4, 3, 5, 4]})
    flows.assign(flow=[0, 0, 70 + back, back, 70 + back, back, 0, 0]).to_csv(tmp_path / "flows.csv")
    found = tca.verify(chain([7, 7, None, 8, 8]), trips((7, 8, 100), (8, 7, 30)), tmp_path / "flows.csv")
    assert found["conserves_demand"] == conserves
    assert (found["relative_gap"] == pytest.approx(0)) == conserves


def test_flows_that_lack_timed_connectors_are_refused_in_one_line(tmp_path):
    zones = pd.DataFrame({"zone": [7, 8], "x": [0, 5], "y": 1})
    network = chain(None, x=range(5), y=0).with_connectors(zones)
    network.links[:8].assign(flow=0).to_csv(tmp_path / "flows.csv")
    with pytest.raises(tca.InputError, match=r"^flows.csv has no flows for 8 connectors.*convert`\.$"):
        tca.verify(network, trips((7, 8, 1)), tmp_path / "flows.csv")
