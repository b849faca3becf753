"""Small runs to draw and compare."""

import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import traffic_ca as tca

NETWORKS = Path(__file__).parents[2] / "networks"
TOWN, BRAESS = NETWORKS / "town", NETWORKS / "braess"
HOSTILE = "</script><img src=x onerror=alert(1)> $\\frac{$ {{7*7}} <!-- 橋\x07"

# Their times are 10 + 0.1v and 20 + 0.1v, so 300 trips split into 200 and 100.
TWO_ROADS = pd.DataFrame(
    {"link_id": ["a", "b"], "from_node": 1, "to_node": 2, "free_flow_time": [10, 20], "capacity": [100, 200]}
).assign(alpha=1, beta=1, length=[1, 3])
# 1 lies west of 2.
NODES = pd.DataFrame({"node_id": [1, 2], "x": [500_000, 501_000], "y": 6_000_000})


def trips(east=300, west=0):
    return tca.Demand(pd.DataFrame({"origin": [1, 2], "destination": [2, 1], "trips": [east, west]}))


def solved(links=TWO_ROADS, demand=None, nodes=None, crs=None, time_unit="minutes", **options):
    network = tca.Network(links, nodes, crs=crs, time_unit=time_unit)
    with warnings.catch_warnings(action="ignore", category=tca.InputWarning):  # they stay in the summary
        return tca.assign(network, demand or trips(), **{"gap": 1e-12} | options)


def street(name="High Street", east=1200, west=300, **options):
    """One two-way street, with a capacity of 1,000 each way."""
    links = pd.DataFrame({"link_id": [7, 8], "from_node": [1, 2], "to_node": [2, 1], "name": name})
    links = links.assign(free_flow_time=1, capacity=1000)
    return solved(links, trips(east, west), **{"nodes": NODES, "crs": "EPSG:32631"} | options)


@cache
def town():
    network = tca.read_network(TOWN / "links.csv", nodes=TOWN / "nodes.csv", crs="EPSG:32631")
    counts = pd.read_csv(TOWN / "counts.csv")
    return tca.assign(network, tca.read_demand(TOWN / "demand.csv"), gap=1e-10, counts=counts)
