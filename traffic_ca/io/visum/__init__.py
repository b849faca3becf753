"""PTV Visum's text files: networks (.net), demand (.dmd), and matrices in the $V, $O and $E formats."""

from traffic_ca.io.visum.demand import read_demand
from traffic_ca.io.visum.matrix import is_matrix, read_matrix
from traffic_ca.io.visum.network import read_network
from traffic_ca.io.visum.tables import recognises

__all__ = ["is_matrix", "read_demand", "read_matrix", "read_network", "recognises"]
