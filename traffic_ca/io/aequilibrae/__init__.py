"""AequilibraE's projects, as folders or zipped, and its matrix files (.aem). Nothing in them is changed."""

from traffic_ca.io.aequilibrae.matrices import is_matrix, own_demand, read_demand, read_matrix
from traffic_ca.io.aequilibrae.network import read_network
from traffic_ca.io.aequilibrae.project import recognises

__all__ = ["is_matrix", "own_demand", "read_demand", "read_matrix", "read_network", "recognises"]
