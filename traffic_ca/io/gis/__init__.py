"""GIS layers: GeoPackage, Shapefile and GeoJSON."""

from traffic_ca.io.gis.reading import read_demand, read_network, read_table, recognises
from traffic_ca.io.gis.writing import write

__all__ = ["read_demand", "read_network", "read_table", "recognises", "write"]
