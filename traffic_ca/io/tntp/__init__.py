"""The TNTP text formats: networks, trips, nodes and flows, in their several dialects."""

from traffic_ca.io.tntp.kinds import recognises
from traffic_ca.io.tntp.network import read_network, read_table
from traffic_ca.io.tntp.trips import read_demand
from traffic_ca.io.tntp.writing import write

__all__ = ["read_demand", "read_network", "read_table", "recognises", "write"]
