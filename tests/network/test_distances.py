import geopandas as gpd
import numpy as np
import pytest
from pyproj import Geod
from shapely import LineString, MultiLineString

from traffic_ca.network.distances import shape_lengths


@pytest.mark.parametrize("crs", [4326, 3857, 3735])  # degrees, Web Mercator, and Ohio's feet
def test_lengths_are_those_on_the_ground_in_any_system(crs):
    line = LineString([(-84.1, 40.7), (-84.0, 40.7), (-84.0, 40.8)])
    parts = MultiLineString([[(-84.1, 40.7), (-84.0, 40.7)], [(-83.0, 40.0), (-83.0, 40.1)]])
    shapes = gpd.GeoSeries([line, None, parts], crs=4326).to_crs(crs).to_numpy()
    on_ground = Geod(ellps="WGS84").geometry_length
    expected = [on_ground(line), np.nan, on_ground(parts)]
    assert shape_lengths(shapes, crs) == pytest.approx(expected, rel=0.003, nan_ok=True)
