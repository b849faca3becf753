"""GMNS folders: the specification, and the GMNS-Plus and Path4GMNS dialects."""

from traffic_ca.io.gmns.files import own_demand, recognises
from traffic_ca.io.gmns.reading import read_network, with_its_folder
from traffic_ca.io.gmns.writing import write

__all__ = ["own_demand", "read_network", "recognises", "with_its_folder", "write"]
