"""GMNS folders: the specification, and the GMNS-Plus and Path4GMNS dialects."""

from traffic_ca.io.gmns.files import demand_file, folder_of, is_gmns
from traffic_ca.io.gmns.reading import read_network

__all__ = ["demand_file", "folder_of", "is_gmns", "read_network"]
