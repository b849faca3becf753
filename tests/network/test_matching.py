"""Turn rules stay on their links when a network's rows move."""

import pandas as pd
import pytest

import traffic_ca as tca

LINKS = pd.DataFrame(
    {
        "link_id": ["quick", "slow", "on", "spare"],
        "from_node": [1, 1, 2, 3],
        "to_node": [2, 2, 3, 1],
        "free_flow_time": [1, 5, 1, 1],
        "capacity": 1000,
    }
)
BAN = pd.DataFrame({"from_link": ["quick"], "to_link": ["on"], "banned": [True]})
TRIPS = tca.Demand(pd.DataFrame({"origin": [1], "destination": [3], "trips": [10]}))


@pytest.mark.parametrize("rows", [[1, 0, 2, 3], [3, 2, 1, 0], [2, 0, 1], [1, 2, 3]])
def test_a_ban_follows_its_links_when_rows_move_or_go(rows):
    network = tca.Network(LINKS, turns=BAN)
    flows = tca.assign(network.replace(links=network.links.iloc[rows]), TRIPS).links.set_index("link_id")[
        "flow"
    ]
    assert (flows["slow"], flows.get("quick", 0)) == (10, 0)


def test_a_ban_stays_in_its_rows_when_the_links_get_other_ids():
    network = tca.Network(LINKS, turns=BAN)
    renamed = network.replace(links=network.links.assign(link_id=[4, 3, 2, 1]))
    assert list(tca.assign(renamed, TRIPS).links["flow"]) == [0, 10, 10, 0]
