"""Emme's batch files, network packages (.nwp), and matrices as text or binary."""

from traffic_ca.io.emme.batch import is_batch
from traffic_ca.io.emme.matrices import is_binary_matrix, read_binary_matrix, read_text_matrix
from traffic_ca.io.emme.network import is_package, read_network, read_table

__all__ = [
    "is_batch",
    "is_binary_matrix",
    "is_package",
    "read_binary_matrix",
    "read_network",
    "read_table",
    "read_text_matrix",
]
