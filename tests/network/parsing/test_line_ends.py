import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, MultiLineString

from traffic_ca import InputError, Network


def ends(lines, crs=32631, nodes=None):
    links = gpd.GeoDataFrame({"time": 1.0, "capacity": [100] * len(lines)}, geometry=lines, crs=crs)
    return Network(links, nodes).links[["from_node", "to_node"]].to_numpy().tolist()


@pytest.mark.parametrize(("crs", "unit"), [(32631, 1.0), (4326, 1e-5)])
def test_ends_that_differ_by_rounding_meet_and_those_a_metre_apart_do_not(crs, unit):
    lines = [[(0, 0), (500, 0)], [(500.001, -0.001), (900, 0)], [(901, 0), (0, 0)]]
    lines = [LineString([(x * unit, y * unit) for x, y in line]) for line in lines]
    assert ends(lines, crs) == [[1, 2], [2, 3], [4, 1]]


def test_ends_take_the_ids_of_the_nodes_that_lie_on_them():
    nodes = pd.DataFrame({"node_id": [70, 5], "x": [900, 0], "y": [0, 0]})
    lines = [LineString([(0, 0), (500, 0)]), LineString([(500, 0), (900, 0)])]
    assert ends(lines, nodes=nodes) == [[5, 71], [71, 70]]


def test_a_line_in_joined_parts_is_one_link():
    joined = MultiLineString([[(300, 0), (500, 0)], [(0, 0), (300, 0)]])
    assert ends([joined, LineString([(500, 0), (0, 0)])]) == [[1, 2], [2, 1]]


@pytest.mark.parametrize("broken", [None, MultiLineString([[(0, 0), (1, 0)], [(5, 0), (9, 0)]])])
def test_a_link_with_no_clear_ends_is_refused(broken):
    with pytest.raises(InputError, match=r"row 2\) are not one unbroken line"):
        ends([LineString([(0, 0), (1, 1)]), broken])
