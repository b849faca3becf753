"""OpenStreetMap extracts: .osm, also packed with gzip or bzip2, and .osm.pbf. Osmium reads them."""

from traffic_ca.io.osm.network import read_network
from traffic_ca.io.osm.packing import is_pbf_or_bzip2, is_xml

__all__ = ["is_pbf_or_bzip2", "is_xml", "read_network"]
