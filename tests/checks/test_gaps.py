import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString

import traffic_ca as tca
from traffic_ca.checks import doubts

# Three sides of a square, and the first half of the fourth.
AROUND = [[(0, 0), (0, 900)], [(0, 900), (2000, 900)], [(2000, 900), (2000, 0)], [(0, 0), (1000, 0)]]


def gaps(*lines, crs=32631, nodes=None):
    shapes = gpd.GeoSeries([LineString(line) for line in [*AROUND, *lines]], crs=32631).translate(5e5, 6e6)
    shapes = shapes.to_crs(crs) if crs else shapes.set_crs(None, allow_override=True)
    links = gpd.GeoDataFrame({"time": 1, "capacity": 900, "dir": 0}, shapes.index, geometry=shapes)
    return [finding for finding in doubts(tca.Network(links, nodes)) if finding.kind == "near misses"]


@pytest.mark.parametrize("crs", [32631, 4326, 2263, None])
def test_a_gap_between_two_roads_is_found_once_with_its_place(crs):
    (finding,) = gaps([(1000.05, 0), (2000, 0)], crs=crs)
    assert finding.message.startswith("1 gap between") and len(finding.nodes) == 2
    assert crs != 32631 or "at (501000, 6000000) is 0.05 m from links table row 5" in finding.message


@pytest.mark.parametrize(
    "lines",
    [
        [[(500, 500), (500, 0.3)]],
        [[(500, 500), (500, 0)]],
        [[(500, 500), (500, -0.3)]],
        [[(0.1, 900.1), (500, 500)], [(0.1, 900.1), (-500, 500)]],
    ],
    ids=["undershoot", "unsplit", "overshoot", "junction drawn twice"],
)
def test_other_ways_to_miss_a_road(lines):
    assert len(gaps(*lines)) == 1


@pytest.mark.parametrize(
    "lines",
    [
        [],
        [[(1000, 0), (2000, 0)]],
        [[(1005, 0), (2000, 0)]],
        [[(500, 500), (500, -500)]],
        [[(1000, 0), (1000.1, 0)]],
    ],
    ids=["cul-de-sac", "joined", "barrier", "bridge", "stub"],
)
def test_sound_roads_raise_no_doubt(lines):
    assert gaps(*lines) == []


def test_a_gap_between_roads_that_start_at_centroids_is_found_too():
    nodes = pd.DataFrame({"node_id": [1, 2], "x": [5e5, 502_000], "y": 6e6, "is_centroid": True})
    assert len(gaps([(1000.05, 0), (2000, 0)], nodes=nodes)) == 1
